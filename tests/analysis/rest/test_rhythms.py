import warnings

import numpy as np
import pytest
from scipy import signal

from erpscreen import Event
from erpscreen.analysis.rest.aperiodic import Background
from erpscreen.analysis.rest.rhythms import HZ, rhythm_errors, rhythms_of
from support.signals import coloured, measure, recording, scalp_eeg


@pytest.mark.parametrize("seed", range(12))
def test_background_and_rhythm_agree_with_specparam(seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from specparam import SpectralModel

        rng = np.random.default_rng(seed)
        exponent, peak_hz, height = rng.uniform(0.6, 2), rng.uniform(6.5, 11), rng.uniform(0.5, 1.5)
        log_power = 1 - exponent * np.log10(HZ) + height * np.exp(-0.5 * (HZ - peak_hz) ** 2)
        log_power += rng.normal(0, 0.02, len(HZ))
        oracle = SpectralModel(peak_width_limits=(1, 8), max_n_peaks=2, verbose=False)
        oracle.fit(HZ, 10**log_power)
    level, slope = oracle.get_params("aperiodic")
    theirs = max(np.atleast_2d(oracle.get_params("periodic")), key=lambda peak: peak[1])
    background, ours = Background.under(HZ, 10 * log_power), rhythms_of(10 * log_power)
    assert background.exponent == pytest.approx(slope, abs=0.05)
    assert background.level_db == pytest.approx(10 * level, abs=0.6)
    assert ours.centre_hz == pytest.approx(theirs[0], abs=0.15)
    assert ours.peak_db == pytest.approx(10 * theirs[1], abs=0.8)


def test_electrode_noise_moves_band_shares_but_not_the_rhythms():
    clean = scalp_eeg(240, 128)
    noisy = clean + 8 * coloured(np.random.default_rng(1), len(clean), 8, 128)

    def alpha_over_theta_db(x):
        hz, power = signal.welch(x - x.mean(1, keepdims=True), 128, nperseg=256, axis=0)
        return 10 * np.log10(power[hz == 10].mean() / power[hz == 5].mean())

    before, after = (measure(recording(x, 128)).resting.rhythms for x in (clean, noisy))
    assert alpha_over_theta_db(clean) - alpha_over_theta_db(noisy) > 2
    assert after.rise_db == pytest.approx(before.rise_db, abs=0.7)
    assert after.centre_hz == pytest.approx(before.centre_hz, abs=0.1)


def test_the_standard_errors_match_the_scatter_between_recordings():
    found = [measure(recording(scalp_eeg(60, 128, seed=seed), 128)) for seed in range(24)]
    for name in ("slow_db", "centre_hz"):
        scatter = np.std([getattr(m.resting.rhythms, name) for m in found])
        stated = np.median([getattr(rhythm_errors(m.rest), name) for m in found])
        assert 0.6 < stated / scatter < 1.6


def test_alpha_reactivity_matches_scipy():
    opened, closed = scalp_eeg(30, 128, alpha_hz=None), 2 * scalp_eeg(60, 128, seed=1)
    events = [Event(0, "eyes open"), Event(30, "eyes closed")]

    def alpha(x):
        hz, power = signal.welch(x - x.mean(1, keepdims=True), 128, nperseg=256, axis=0)
        return power[(hz >= 8) & (hz < 13), 3:].sum(axis=0)

    found = measure(recording(np.vstack((opened, closed)), 128, events=events))
    assert found.resting.alpha_reactivity == pytest.approx(
        np.median(alpha(closed) / alpha(opened)), rel=0.1
    )
    assert measure(recording(closed, 128)).resting.alpha_reactivity is None
