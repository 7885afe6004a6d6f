"""How a recording was made never changes the answer in silence. The people are real."""

import os
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import signal

import erpscreen
from erpscreen import Event, InputError
from erpscreen.analysis.erp.shape import high_passed
from erpscreen.cli.text import result_text
from erpscreen.findings import Code, Severity
from erpscreen.recording.conditions import Passband, Reference
from support import codes, figures
from support.conditions import RATE, filtered, moved, oddball_of, rest_of, screened, with_heartbeat

pytestmark = pytest.mark.usefixtures("data")
DRAWS = int(os.environ.get("ERPSCREEN_DRAWS", 120))
CONTROL, PATIENT = 10, 3


def task(number=CONTROL):
    """Without the ears' channels."""
    labels, samples, marks = oddball_of(number)
    return labels[:7], samples[:, :7], marks


def is_like(result, twin, within=0.03):
    return result.outcome == twin.outcome and result.score == pytest.approx(twin.score, abs=within)


def is_held_back(result, cause):
    is_blamed = any(each.problem for each in result.quality.values())
    return result.score is None and cause in codes(result, Severity.REFUSAL) and not is_blamed


@pytest.mark.parametrize("is_stated", [True, False])
@pytest.mark.parametrize("band", [(3, 40), (2, None), (1, 20), (None, 15)])
def test_a_filter_inside_the_band_holds_the_rest_back_whether_or_not_it_is_stated(band, is_stated):
    labels, samples = rest_of(47)
    result = screened(labels, filtered(samples, *band), stated=band if is_stated else (None, None))
    assert is_held_back(result, Code.REST_FILTERED)
    assert figures(result, Code.REST_FILTERED)["kind"].endswith("stated" if is_stated else "seen")
    assert result.norms == {}


@pytest.mark.parametrize("number", [1, 2, 47, 57])
@pytest.mark.parametrize(("order", "both_ways"), [(1, False), (2, True), (4, True)])
def test_ordinary_clinical_filters_still_give_the_rests_result(number, order, both_ways):
    labels, samples = rest_of(number)
    result = screened(labels, filtered(samples, 1, 30, order, both_ways), stated=(1, 30))
    assert result.score == pytest.approx(screened(labels, samples).score, abs=0.15)


def test_an_erp_through_1_hz_is_scored_with_a_warning_and_through_2_hz_is_not():
    labels, samples, marks = task()
    mild = screened(labels, filtered(samples, 1, 30, 1, False), marks, stated=(1, 30))
    assert (mild.score is not None, mild.has(Code.ERP_HIGH_PASSED)) == (True, True)
    for stated in ((2, None), (None, None)):
        assert is_held_back(
            screened(labels, filtered(samples, 2), marks, stated), Code.ERP_FILTERED
        )


@pytest.mark.parametrize("suffix", ["", "-AVG", "-Cz"])
@pytest.mark.parametrize("number", [CONTROL, PATIENT])
def test_an_erp_is_put_against_the_files_ears(number, suffix):
    labels, samples, marks = oddball_of(number)
    reference = samples.mean(axis=1, keepdims=True) if suffix == "-AVG" else samples[:, [1]]
    kept = [i for i, name in enumerate(labels) if f"-{name}" != suffix]
    result = screened([labels[i] + suffix for i in kept], (samples - reference)[:, kept], marks)
    assert is_like(result, screened(*task(number)), within=1e-3)
    assert figures(result, Code.ERP_REREFERENCED) == {"electrodes": ["M1", "M2"]}
    assert result.quality["Cz"].problem is None


def test_an_erp_against_one_ear_is_scored_and_says_so():
    one, both = (
        screened(*task(), reference=kind) for kind in (Reference.ONE_EAR, Reference.LINKED)
    )
    assert one.score == both.score
    assert (one.has(Code.ERP_ONE_EAR), both.has(Code.ERP_ONE_EAR)) == (True, False)


def test_biosemis_a1_and_a2_are_not_ears():
    labels, samples, marks = task()
    banks = np.column_stack([samples, samples[:, [1] * 5] + 1])
    run = erpscreen.Recording.from_array(
        banks, labels=[*labels, "A1", "A2", "A3", "B1", "B2"], sample_rate_hz=RATE, events=marks
    )
    named = [replace(c, electrode=c.label if c.label in labels else None) for c in run.channels]
    options = erpscreen.Options(protocol="outpatient")
    result = erpscreen.screen(replace(run, channels=tuple(named)), options=options)
    assert not result.has(Code.ERP_REREFERENCED)
    assert is_like(result, screened(*task()), within=1e-6)


def test_an_ear_that_fell_off_is_not_taken_as_the_reference():
    labels, samples, marks = oddball_of(CONTROL)
    loose = samples.copy()
    loose[:, 7:] = np.random.default_rng(0).normal(0, 400, (len(loose), 2))
    assert is_like(screened(labels, loose, marks), screened(*task()), within=1e-6)


def test_an_erp_against_the_scalp_without_ears_is_held_back_however_that_shows():
    labels, samples, marks = task()
    for result in (
        screened(labels, samples - samples[:, [1]], marks),
        screened(labels, samples - samples[:, :2].mean(axis=1, keepdims=True), marks),
        screened(labels, samples - samples.mean(axis=1, keepdims=True), marks),
        screened([f"{name}-FCz" for name in labels], samples, marks),
        screened(labels, samples, marks, reference=Reference.AVERAGE),
    ):
        assert is_held_back(result, Code.ERP_OTHER_REFERENCE)
        assert result.erp_norms_source is None


@pytest.mark.parametrize("late_ms", [-50, 50, 200])
def test_late_sounds_are_held_back_until_their_delay_is_given(late_ms):
    labels, samples, marks = task()
    twin, result = (
        screened(labels, samples, marks),
        screened(labels, samples, moved(marks, late_ms)),
    )
    assert is_held_back(result, Code.ERP_MISTIMED)
    true_ms = twin.erp["Cz"].components["N100"].latency_ms
    assert figures(result, Code.ERP_MISTIMED)["found_ms"] == pytest.approx(
        true_ms + late_ms, abs=10
    )
    assert is_like(screened(labels, samples, moved(marks, late_ms), delay_ms=late_ms), twin, 1e-3)


def test_a_delay_also_moves_averages_and_one_past_the_limit_is_refused(data):
    (path,) = (data / "erp-alzheimers" / "sub-erp010").rglob("*.fif")
    plain, early = (
        erpscreen.screen(path, options=erpscreen.Options(delay_ms=ms)) for ms in (0, 16)
    )
    latencies = [each.erp["Cz"].components["N100"].latency_ms for each in (plain, early)]
    assert latencies[0] - latencies[1] == pytest.approx(16, abs=2)
    with pytest.raises(InputError, match="within 1000"):
        erpscreen.Options(delay_ms=float("nan"))
    with pytest.raises(InputError, match="give 200"):
        erpscreen.Options(delay_ms=0.2)


@pytest.mark.parametrize("drift", [-6e-4, 0.0019])
def test_drifting_marks_are_held_back_with_their_drift(drift):
    labels, samples, marks = task()
    result = screened(labels, samples, moved(marks, drift=drift))
    assert is_held_back(result, Code.ERP_DRIFTING)
    true_ms = 1000 * abs(drift) * (marks[-1].onset_s - marks[0].onset_s)
    assert figures(result, Code.ERP_DRIFTING)["drift_ms"] == pytest.approx(true_ms, rel=0.15)


@pytest.mark.parametrize("echoes_s", [[0.004], [0.002, 0.011, 0.03], [0.2], [0.41], [0.7]])
def test_a_mark_that_doubles_or_bounces_is_one_sound(echoes_s):
    labels, samples, marks = task()
    presses = [Event(mark.onset_s + 0.45, "button") for mark in marks if mark.label == "target"]
    echoes = [replace(mark, onset_s=mark.onset_s + at) for mark in marks for at in echoes_s]
    result = screened(labels, samples, [*marks, *presses, *echoes])
    assert is_like(result, screened(labels, samples, [*marks, *presses]), within=1e-6)
    assert (result.behaviour.hits, result.behaviour.targets) == (40, 40)
    assert figures(result, Code.MARKS_DOUBLED)["count"] == len(echoes)


def test_two_kinds_at_once_are_dropped_and_codes_that_change_midway_are_named():
    labels, samples, marks = task()
    first = next(mark for mark in marks if mark.label == "standard")
    result = screened(labels, samples, [*marks, Event(first.onset_s + 0.008, "target")])
    assert {k: v.played for k, v in result.quality["Pz"].trials.items()} == {
        "standard": 149,
        "target": 40,
        "novel": 30,
    }
    changed = [*marks[:150], *(replace(mark, label="257") for mark in marks[150:])]
    assert figures(screened(labels, samples, changed), Code.LABELS_UNUSED)["labels"] == [
        ["257", 70]
    ]
    auxiliary = [*marks, *(Event(mark.onset_s + 0.3, "trial end") for mark in marks)]
    assert not screened(labels, samples, auxiliary).has(Code.LABELS_UNUSED)


def test_the_shapes_high_pass_is_scipys():
    times_ms = (np.arange(257) - 51) * 1000 / 256
    wave = 8 * np.exp(-(((times_ms - 350) / 90) ** 2))
    expected = signal.lfilter(*signal.butter(1, 0.25, "high", fs=256), wave)
    np.testing.assert_allclose(high_passed(wave, times_ms, 0.25), expected, atol=0.03)


def test_an_amplifier_without_the_studys_high_pass_gives_the_scores_of_one_with_it():
    matched, unmatched = [], []
    for number in range(0, 141, 12):
        labels, samples, marks = task(number)
        theirs = screened(labels, filtered(samples, 0.3, None, 1, False), marks, (0.3, None)).score
        matched.append(screened(labels, samples, marks).score - theirs)
        unmatched.append(screened(labels, samples, marks, (0.3, None)).score - theirs)
    print(np.mean(matched), np.mean(unmatched))
    assert abs(np.mean(matched)) < 0.015 < abs(np.mean(unmatched))


@pytest.mark.parametrize(
    ("per_minute", "spread_s"), [(48, 0.04), (70, 0.04), (115, 0.02), (80, 0.15)]
)
@pytest.mark.parametrize("number", [46, 1])
def test_a_heartbeat_is_subtracted_without_an_ecg_channel(number, per_minute, spread_s):
    labels, samples = rest_of(number)
    result = screened(labels, with_heartbeat(labels, samples, 30, per_minute, spread_s))
    assert result.score == pytest.approx(screened(labels, samples).score, abs=0.04)
    assert figures(result, Code.HEARTBEAT)["size_uv"] == pytest.approx(28, abs=8)


def test_a_brains_periodic_discharges_are_not_taken_for_a_heartbeat():
    labels, samples = rest_of(1)
    phase_s = np.arange(len(samples)) / RATE % 0.9 - 0.45
    wave = 120 * np.exp(-((phase_s / 0.03) ** 2) / 2)
    assert not screened(labels, samples + np.outer(wave, np.linspace(1, -0.3, 19))).has(
        Code.HEARTBEAT
    )


@pytest.mark.parametrize("seconds", [(0, 200), (100, 100)])
def test_a_recorders_filler_says_nothing_of_the_electrodes(seconds):
    labels, samples = rest_of(57)
    padded = np.pad(samples, (np.multiply(seconds, RATE), (0, 0)))
    assert is_like(screened(labels, padded), screened(labels, samples))


def test_an_electrode_is_judged_on_what_is_scored():
    labels, samples = rest_of(57)
    longer = np.tile(samples, (3, 1))
    longer[len(samples) :, :10] = 0
    result = screened(labels, longer, [Event(0, "eyes closed"), Event(90, "eyes open")])
    assert is_like(result, screened(labels, samples))
    assert not any(each.problem for each in result.quality.values())


@pytest.mark.parametrize("seconds", [30, 150])
def test_a_calibration_wave_is_left_out_and_is_not_drowsiness(seconds):
    labels, samples = rest_of(61)
    wave = 50 * signal.square(np.pi * np.arange(seconds * RATE) / RATE)[:, None]
    wave = wave + np.random.default_rng(0).normal(0, 0.3, (len(wave), 19))
    result, twin = screened(labels, np.vstack([wave, samples])), screened(labels, samples)
    assert is_like(result, twin)
    assert figures(result, Code.CALIBRATION_LEFT_OUT)["seconds"] == pytest.approx(seconds, abs=2)
    assert result.has(Code.DROWSY) == twin.has(Code.DROWSY)


@pytest.mark.parametrize("gain_spread", [0, 0.05, 0.1])
@pytest.mark.parametrize("number", [4, 60])
def test_a_long_calibration_sine_is_not_scored_as_alpha(number, gain_spread):
    labels, samples = rest_of(number)
    rng, sine = np.random.default_rng(0), 50 * np.sin(20 * np.pi * np.arange(100 * RATE) / RATE)
    wave = np.outer(sine, rng.normal(1, gain_spread, 19)) + rng.normal(0, 0.5, (len(sine), 19))
    result = screened(labels, np.vstack([wave, samples]))
    assert is_like(result, screened(labels, samples))
    assert figures(result, Code.CALIBRATION_LEFT_OUT)["seconds"] == pytest.approx(100, abs=2)


def test_a_noisy_reference_is_not_a_calibration_wave():
    labels, samples = rest_of(60)
    noise = np.random.default_rng(0).normal(0, 150, (len(samples), 1))
    noise[len(noise) // 2 :] = 0
    assert not screened(labels, samples + noise).has(Code.CALIBRATION_LEFT_OUT)


@pytest.mark.parametrize("delay_ms", [200, 1000])
def test_a_wrong_delay_does_not_turn_answers_into_misses(delay_ms):
    labels, samples, marks = task()
    targets = [mark for mark in marks if mark.label == "target"]
    presses = [Event(t.onset_s + 0.22 + 0.005 * n, "button") for n, t in enumerate(targets)]
    result = screened(labels, samples, [*marks, *presses], delay_ms=delay_ms)
    assert result.behaviour.hits >= 39
    assert {Code.PRESSES_EARLY, Code.DELAY_APPLIED} <= set(codes(result, Severity.WARNING))


def test_presses_at_random_are_not_taken_for_early_answers():
    labels, samples, marks = task()
    presses = [Event(at_s, "button") for at_s in np.random.default_rng(0).uniform(2, 280, 60)]
    assert not screened(labels, samples, [*marks, *presses]).has(Code.PRESSES_EARLY)


def test_a_rest_that_is_held_back_is_named_and_the_erp_cannot_give_usual_care(data):
    labels, samples = rest_of(3)
    rest = erpscreen.Recording.from_array(samples, labels=labels, sample_rate_hz=RATE)
    cut = replace(rest, name="cut", passband=Passband(high_pass_hz=1.6))
    (path,) = (data / "erp-alzheimers" / "sub-erp000").rglob("*.fif")
    result = erpscreen.screen(rest, cut, erpscreen.read_recording(path))
    assert result.outcome == "no_referral"
    assert figures(result, Code.REST_FILTERED)["name"] == "cut"
    assert result.advice_causes() == {"rest_not_scored"}


def test_a_report_warns_against_the_figures_of_what_was_held_back():
    labels, samples, marks = task()
    for result in (
        screened(labels, samples, moved(marks, 200)),
        screened(*rest_of(3), stated=(3, 40)),
    ):
        text = result_text(result)
        assert "Do not read these figures" in text
        assert ("controls " in text.split("Do not read")[1].split("Model ")[0], "p = " in text) == (
            False,
            False,
        )


@pytest.mark.parametrize("bad_s", [75, 90])
def test_a_rest_that_is_mostly_marked_bad_blames_the_marks(bad_s):
    labels, samples = rest_of(57)
    result = screened(labels, samples, [Event(0, "BAD_muscle", bad_s)])
    assert (result.score, result.has(Code.MOSTLY_MARKED_BAD)) == (None, True)
    assert not any(each.problem for each in result.quality.values())


def test_chains_across_the_head_are_held_back_and_those_along_it_are_scored():
    labels, samples = rest_of(46)

    def bipolar(*chains):
        pairs = [pair for chain in map(str.split, chains) for pair in pairwise(chain)]
        columns = [samples[:, labels.index(a)] - samples[:, labels.index(b)] for a, b in pairs]
        return screened(["-".join(pair) for pair in pairs], np.column_stack(columns))

    assert is_held_back(
        bipolar("F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8", "P7 P3 Pz P4 P8"), Code.CHAINS_ACROSS
    )
    assert bipolar("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2").score


def any_filter(rng, samples):
    """The samples, what the header says of them, and whether the filter is an ordinary one."""
    band = rng.choice([0, 0.3, 0.53, 1, 1.6, 2, 3]), rng.choice([0, 45, 35, 30, 25, 20, 15])
    samples = filtered(samples, *band, order=rng.choice([1, 2, 4]), both_ways=rng.random() < 0.5)
    stated = tuple(hz or None for hz in band) if rng.random() < 0.5 else (None, None)
    return samples, stated, band[0] <= 1 and not 0 < band[1] < 30


def any_rest(rng):
    labels, samples = rest_of(rng.integers(1, 66))
    changed, stated, is_ordinary = any_filter(rng, samples)
    reference = rng.choice([0, 1]) * changed[
        :, rng.choice(19, rng.choice([1, 2, 19]), replace=False)
    ].mean(axis=1)
    result = screened(labels, changed - reference[:, None], stated=stated)
    return result, screened(labels, samples), is_ordinary, {Code.REST_FILTERED}


def any_task(rng):
    number = rng.integers(141)
    labels, samples, marks = oddball_of(number)
    stated, is_ordinary, causes = (None, None), True, set()
    if rng.random() < 0.5:
        samples, stated, is_ordinary = any_filter(rng, samples)
        causes |= {Code.ERP_FILTERED, Code.ERP_HIGH_PASSED}
    if rng.random() < 0.4:
        references = ([0], [1], [0, 1], [7], list(range(7)), list(range(9)))
        samples = samples - samples[:, references[rng.integers(6)]].mean(axis=1, keepdims=True)
        is_ordinary, causes = False, causes | {Code.ERP_OTHER_REFERENCE}
    if rng.random() < 0.4:
        drift = rng.choice([0, 0, 1e-4, -3e-4, 0.002])
        marks = moved(marks, rng.choice([rng.uniform(-60, 60), rng.uniform(60, 300)]), drift)
        is_ordinary, causes = False, causes | {Code.ERP_MISTIMED, Code.ERP_DRIFTING}
    if rng.random() < 0.3:  # some marks are lost, and some bounce
        marks = [mark for mark in marks if rng.random() > 0.05]
        marks += [
            replace(m, onset_s=m.onset_s + rng.uniform(0.002, 0.05))
            for m in marks[:: rng.integers(1, 4)]
        ]
    kept = rng.choice([7, 9])
    result = screened(labels[:kept], samples[:, :kept], marks, stated)
    return result, screened(*task(number)), is_ordinary, causes


@pytest.mark.parametrize("any_visit", [any_rest, any_task])
@pytest.mark.slow
def test_random_conditions_seldom_reverse_an_outcome_in_silence(any_visit):
    rng, tally = np.random.default_rng(22), Counter()
    for _ in range(DRAWS):
        result, twin, is_ordinary, causes = any_visit(rng)
        if twin.score is None:
            continue
        is_reversed = {result.outcome, twin.outcome} == {"refer", "no_referral"}
        tally["decided"] += twin.outcome != "inconclusive"
        tally["silent"] += is_reversed and not causes & set(codes(result))
        tally["held back"] += result.score is None
        tally["ordinary"] += is_ordinary
        tally["ordinary, held back"] += is_ordinary and result.score is None
    print(dict(tally))
    assert min(tally["decided"], 3 * tally["ordinary"], 2 * tally["held back"]) > DRAWS / 4
    assert tally["silent"] <= 0.02 * tally["decided"]
    assert tally["ordinary, held back"] <= 0.02 * tally["ordinary"]
