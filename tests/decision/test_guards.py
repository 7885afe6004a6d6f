"""Equipment, interference, open eyes and sleep must never read as disease."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import erpscreen
from erpscreen import Options
from erpscreen.analysis.rest.confounds import Confound
from erpscreen.appliance.simulation.offline import simulated_visit
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.findings import Code, Severity
from erpscreen.recording.electrodes import MONTAGE_8
from support import codes, figures, person
from support.signals import measure, recording, scalp_eeg

RATE_HZ = 95
T = np.arange(120 * RATE_HZ) / RATE_HZ


def eight_channels(data, number):
    run = erpscreen.read_recording(person(data, number))
    labels = [channel.electrode for channel in run.channels]
    return run.to_array()[: len(T), [labels.index(name) for name in MONTAGE_8]]


def screened(bundle, x, rate_hz=RATE_HZ):
    return erpscreen.screen(recording(x, rate_hz), model=bundle)


def hum(frequency_hz, size_uv, harmonics=3, wander_hz=0.12):
    phase = 2 * np.pi * np.cumsum(frequency_hz + wander_hz * np.sin(T / 6)) / RATE_HZ
    wave = sum(np.sin(k * phase + k * k) / k**0.5 for k in range(1, harmonics + 1))
    return size_uv * np.outer(wave, [2, 0.3, 1, 0.1, 1.6, 0.5, 2.5, 0.8])


@pytest.mark.parametrize("number", [1, 42])
@pytest.mark.parametrize(("frequency_hz", "size_uv"), [(4.2, 8), (5.0, 40), (5.8, 15), (7.5, 20)])
def test_a_line_is_subtracted_and_named(data, bundle, number, frequency_hz, size_uv):
    x = eight_channels(data, number)
    clean, spoiled = screened(bundle, x), screened(bundle, x + hum(frequency_hz, size_uv))
    assert not clean.rest.interference
    assert spoiled.rest.interference[0].frequency_hz == pytest.approx(frequency_hz, abs=0.1)
    assert (spoiled.outcome, spoiled.score) == (clean.outcome, pytest.approx(clean.score, abs=0.06))
    assert spoiled.has(Code.INTERFERENCE_SUBTRACTED)


def test_a_comb_is_one_line(data, bundle):
    x = eight_channels(data, 42)
    spoiled = screened(bundle, x + hum(1, 12, harmonics=40, wander_hz=0))
    assert [round(line.frequency_hz, 2) for line in spoiled.rest.interference] == [1]
    assert spoiled.score == pytest.approx(screened(bundle, x).score, abs=0.06)


def test_more_lines_than_can_be_subtracted_give_no_result(bundle):
    frequencies_hz = (3.1, 5.3, 7.7, 11.9, 14.3, 17.3, 19.9, 22.7, 25.1, 28.3)
    lines = sum(hum(hz, 20, harmonics=1, wander_hz=0) for hz in frequencies_hz)
    result = screened(bundle, scalp_eeg(120, RATE_HZ) + lines)
    assert result.outcome == "no_result"
    assert result.has(Code.TOO_MANY_LINES)


@pytest.mark.parametrize("number", [2, 6, 25, 37, 62, 80])
@pytest.mark.parametrize("speed", [1, 0.76])
def test_the_sharpest_real_rhythms_are_no_lines_even_slowed_to_a_patients(
    data, bundle, number, speed
):
    assert not screened(bundle, eight_channels(data, number), RATE_HZ * speed).rest.interference


def test_open_eyes_are_seldom_referred_and_closing_them_raises_alpha(data, bundle):
    runs = sorted(data.glob("healthy/bissau/*/eeg/*eyesopen_eeg.edf"))
    results = [erpscreen.screen(r, model=bundle, options=Options(assume_rest=True)) for r in runs]
    assert len(results) == 23
    assert sum(result.outcome == "refer" for result in results) <= 2
    withheld = [
        r for r in results if r.outcome == "inconclusive" and r.score > r.model.inconclusive[1]
    ]
    assert withheld
    assert all(result.has(Code.REFERRAL_WITHHELD) for result in withheld)
    visits = erpscreen.screen_folder(data / "healthy/bissau", model=bundle)
    assert np.median([visit.rest.alpha_reactivity for visit in visits]) > 2


@pytest.mark.parametrize("seed", range(4))
def test_a_background_without_a_rhythm_neither_refers_nor_clears(bundle, seed):
    x = np.cumsum(scalp_eeg(90, 128, alpha_hz=None, seed=seed), axis=0) * 0.02 * seed
    x += scalp_eeg(90, 128, alpha_hz=None, seed=seed + 9)
    assert screened(bundle, x, 128).outcome == "inconclusive"
    recipe = bundle.manifest.design.analysis
    assert measure(recording(x, 128), recipe=recipe).resting.confounds == (Confound.NO_RHYTHM,)


@pytest.mark.parametrize("number", [42, 48, 58])
def test_a_spliced_in_slow_stretch_is_left_out_as_drowsy(data, bundle, number):
    x = eight_channels(data, number)
    spliced, slow = x.copy(), slice(30 * RATE_HZ, 90 * RATE_HZ)
    spliced[slow] = eight_channels(data, 24)[slow]
    clean, found = screened(bundle, x), screened(bundle, spliced)
    assert found.rest.drowsy_share == pytest.approx(0.5 + clean.rest.drowsy_share / 2, abs=0.12)
    assert (found.outcome, found.score) == ("no_referral", pytest.approx(clean.score, abs=0.1))
    assert Code.DROWSY in codes(found, Severity.WARNING)  # with the stretch, there would be a sign


def test_drowsiness_that_cannot_have_changed_the_outcome_is_a_note_and_no_warning(bundle):
    run = simulated_visit(Profile(dozes_s=(40, 55)), stimuli=0, rest_s=120, seed=1)
    result = erpscreen.screen(run, model=bundle)
    assert (result.outcome, result.warnings) == ("no_referral", [])
    assert Code.DROWSY in codes(result, Severity.NOTE)


def test_a_simulated_doze_is_measured_and_one_that_lasts_throughout_cannot_refer(bundle):
    def visit(profile):
        return simulated_visit(profile, stimuli=0, rest_s=120, seed=1)

    awake, dozing = (
        erpscreen.screen(visit(Profile(dozes_s=d)), model=bundle) for d in (None, (40, 80))
    )
    assert awake.rest.drowsy_share == 0
    assert dozing.rest.drowsy_share == pytest.approx(1 / 3, abs=0.07)
    assert dozing.score == pytest.approx(awake.score, abs=0.08)
    slow = Profile(alpha_size=0.6, theta_size=0.35)
    assert erpscreen.screen(visit(slow), model=bundle).outcome == "refer"
    asleep = erpscreen.screen(visit(replace(slow, dozes_s=(-5, 999))), model=bundle)
    assert asleep.outcome == "inconclusive"
    assert figures(asleep, Code.REFERRAL_WITHHELD) == {"doubt": Code.ROLLING_EYES}


@pytest.mark.parametrize("number", [4, 42])
def test_any_swap_of_two_leads_keeps_the_score_or_is_refused(data, bundle, number):
    x = eight_channels(data, number)[: 60 * RATE_HZ]
    clean, scored = screened(bundle, x), 0
    for pair in itertools.combinations(range(8), 2):
        swapped = x.copy()
        swapped[:, pair] = x[:, pair[::-1]]
        result = screened(bundle, swapped)
        if result.score is None:
            assert result.has(Code.UNLIKE_A_SCALP)
        else:
            assert result.score == pytest.approx(clean.score, abs=0.04)
            scored += 1
    assert scored >= 18


def test_a_montage_without_the_back_of_the_head_is_refused(data, bundle):
    options = Options(channels="Fp1,Fp2,F3,Fz,F4,C3,Cz,C4")
    result = erpscreen.screen(person(data, 1), model=bundle, options=options)
    assert result.outcome == "no_result"
    assert codes(result)[0] is Code.MONTAGE_LACKS_POSTERIOR
