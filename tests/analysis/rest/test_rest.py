from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import erpscreen
from erpscreen import Event, Options
from erpscreen.analysis.features.registry import feature_set
from erpscreen.analysis.recipe import AnalysisRecipe, RestRecipe
from erpscreen.analysis.rest.measures import RestMeasures
from erpscreen.analysis.rest.summary import summarise_rest
from erpscreen.findings import Code
from erpscreen.recording.electrodes import MONTAGE_8
from support import figures, person
from support.signals import bump, measure, oddball, recording, scalp_eeg


def test_band_power_and_correlation_match_scipy():
    x = scalp_eeg(rate_hz=128)
    measures = measure(recording(x, 128), recipe=AnalysisRecipe(rest=RestRecipe(block_s=0)))
    assert not measures.rest.faults.any()
    group = x[:, 1:4] - x[:, 1:4].mean(axis=1, keepdims=True)
    hz, cross = signal.csd(group[:, :, None], group[:, None], fs=128, nperseg=256, axis=0)
    edges = measures.recipe.rest.band_edges_hz
    bands = np.array(
        [cross.real[(hz >= a) & (hz < b)].sum(0) for a, b in np.c_[edges[:-1], edges[1:]]]
    )
    power = np.einsum("bii->bi", bands)
    ours = feature_set("power:Fz,Cz,Pz").values(measures)
    np.testing.assert_allclose(ours, np.log(power / power.sum(0)).ravel(), atol=0.03)
    ours = feature_set("correlation:Fz,Cz,Pz").values(measures).reshape(-1, 3)[:, 0]
    np.testing.assert_allclose(
        np.tanh(ours), bands[:, 0, 1] / np.sqrt(power[:, 0] * power[:, 1]), atol=0.02
    )


def test_the_published_measures_of_a_pure_alpha_derivation():
    x = scalp_eeg()
    x[:, 4] += 100 * np.sin(2 * np.pi * 10 * np.arange(len(x)) / 256)
    measures = measure(recording(x))
    unjudged = replace(measures.rest, problems={}, faults=0 * measures.rest.faults)
    measures = replace(measures, resting=RestMeasures(rest=unjudged))
    values = feature_set("published:P3,P7").values(measures)
    assert values[:5].sum() == pytest.approx(1)
    assert values[2] > 0.95
    assert values[5] == pytest.approx(values[2] / values[:2].mean())
    assert values[7] == pytest.approx(1, abs=0.05)
    assert values[8] == pytest.approx(2 * np.sin(np.pi * 10 / 128), rel=0.05)


@pytest.mark.parametrize("alpha_hz", [7.2, 9.0, 11.3])
def test_the_alpha_peak_is_found(alpha_hz):
    summary = summarise_rest(measure(recording(scalp_eeg(120, alpha_hz=alpha_hz))).resting)
    assert summary.peak_alpha_hz == pytest.approx(alpha_hz, abs=0.3)


def test_no_alpha_peak_is_invented():
    assert (
        summarise_rest(measure(recording(scalp_eeg(alpha_hz=None))).resting).peak_alpha_hz is None
    )


@pytest.mark.parametrize("number", [3, 50])
def test_reference_and_gain_do_not_change_the_result(data, bundle, number):
    run = erpscreen.read_recording(person(data, number))
    x, labels = run.to_array()[:9000], [channel.label for channel in run.channels]
    first, *others = (
        erpscreen.screen(recording(variant, 95, labels), model=bundle)
        for variant in (
            x,
            x * 7,
            x / 9,
            x - x.mean(1, keepdims=True),
            x - x[:, [labels.index("Cz")]],
        )
    )
    for other in others:
        assert other.score == pytest.approx(first.score, abs=1e-3)
        assert other.rest.theta_alpha_ratio == pytest.approx(first.rest.theta_alpha_ratio, rel=1e-3)


def test_blinks_and_muscle_are_counted_and_left_out():
    clean = scalp_eeg(90)
    x, t = clean.copy(), np.arange(len(clean)) / 256
    for at in (10, 20, 30, 40, 50):
        x += bump(t, at, 0.07)[:, None] * [250, 80, 25, 10, 10, 10, 5, 5]
    for at in (60, 70):
        x[at * 256 : (at + 1) * 256, 6:] += np.random.default_rng(at).normal(0, 60, (256, 2))
    before, after = measure(recording(clean)), measure(recording(x))
    summary = summarise_rest(after.resting)
    assert (summary.blinks, summary.muscle_bursts) == (5, 2)
    power = feature_set("power:Fz,P7")
    np.testing.assert_allclose(power.values(after), power.values(before), atol=0.15)


@pytest.mark.parametrize(
    ("problem", "spoil"),
    [
        ("flat", lambda x, t: 0 * t),
        ("gaps", lambda x, t: np.nan * t),
        ("noisy", lambda x, t: 30 * x[::-1, 4]),
        ("mains", lambda x, t: x[:, 4] + 2000 * np.sin(2 * np.pi * 50 * t)),
    ],
)
def test_one_bad_electrode_is_named_and_the_rest_decide(data, bundle, problem, spoil):
    run = erpscreen.read_recording(person(data, 1))
    labels = [channel.electrode for channel in run.channels]
    x = signal.resample_poly(run.to_array()[:9500, [labels.index(e) for e in MONTAGE_8]], 50, 19)
    x[:, 4] = spoil(x, np.arange(len(x)) / 250)
    result = erpscreen.screen(recording(x, 250), model=bundle)
    assert {name: q.problem for name, q in result.quality.items() if q.problem} == {"P3": problem}
    assert result.outcome == "refer"
    others = [name for name in MONTAGE_8 if name != "P3"]
    without = erpscreen.screen(recording(x, 250), model=bundle, options=Options(channels=others))
    assert result.score == pytest.approx(without.score, abs=1e-3)


def test_two_electrodes_with_one_signal_are_shorted():
    x = scalp_eeg()
    x[:, 4] = x[:, 3]
    assert measure(recording(x)).rest.problems == {"Pz": "shorted", "P3": "shorted"}


@pytest.mark.parametrize(
    ("events", "options", "seconds"),
    [
        ([], {}, 60),
        ([Event(5, "Eyes Closed"), Event(25, "eyes open"), Event(50, "EC")], {}, 30),
        ([Event(5, "eyes_closed", 12), Event(10, "eyes_closed", 12)], {}, 17),
        ([Event(5, "relax"), Event(20, "Photic 10 Hz")], {"rest": ["relax"]}, 15),
        ([Event(0, "eyes open")], {}, None),
        ([Event(i, "S 7") for i in range(30)], {}, None),
        ([Event(i, "S 7") for i in range(30)], {"assume_rest": True}, 60),
    ],
)
def test_rest_is_taken_only_from_where_it_may_be(events, options, seconds):
    measures = measure(recording(scalp_eeg(), events=events), **options)
    assert (measures.rest and len(measures.rest.seconds)) == seconds
    assert bool(measures.resting.objection) == (seconds is None)


def test_a_task_is_never_silently_rest(bundle):
    x, events = oddball(noise=1)
    coded = [Event(e.onset_s, {"standard": "S 1", "target": "S 2"}[e.label]) for e in events]
    result = erpscreen.screen(recording(x, events=coded), model=bundle)
    assert result.outcome == "no_result"
    assert figures(result, Code.UNKNOWN_LABELS)["labels"] == [["S 1", 120], ["S 2", 30]]
    assert "--target" in result.warnings[0]
    options = Options(standard=["s1"], target="S 2")
    assert erpscreen.screen(recording(x, events=coded), model=bundle, options=options).erp
    with pytest.raises(erpscreen.InputError, match=r"'S 1' \(120\)"):
        erpscreen.screen(recording(x, events=coded), model=bundle, options=Options(target=["9"]))
