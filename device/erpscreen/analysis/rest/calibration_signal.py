"""Find a recorder's test wave: it is the same at every electrode, and has no EEG under it."""

import numpy as np

from erpscreen.analysis.quality.spatial import LEAST_ELECTRODES
from erpscreen.analysis.rest.windows import Rest, band
from erpscreen.recording.types import Mask

_LEAST_WINDOWS = 8  # fewer may be a jolt at the reference
_MOST_GAIN_SPREAD = 0.25
_MOST_RESIDUAL = 0.15  # of the EEG's size elsewhere


def calibration_windows(rest: Rest) -> Mask:
    spectra = rest.spectra[:, band(1, 20)]
    common = spectra.mean(axis=2, keepdims=True)
    common_power, residual_power = _power(common), _power(spectra - common)
    is_raw_clean = (rest.faults == 0).mean(axis=1) > 0.5
    is_alike = is_raw_clean & (residual_power < _MOST_GAIN_SPREAD**2 * common_power)
    if len(rest.electrodes) < LEAST_ELECTRODES or not is_alike.any():
        return np.zeros(len(spectra), bool)
    # A noisy reference is alike everywhere too, but leaves the EEG when it is taken away.
    alike, wave = spectra[is_alike], common[is_alike]
    gains = (alike * wave.conj()).real.sum(axis=1) / common_power[is_alike, None]
    residual_power[is_alike] = _power(alike - gains[:, None] * wave)
    usual = np.sort(residual_power[is_raw_clean])[is_raw_clean.sum() * 9 // 10]
    is_wave = is_alike & (residual_power < _MOST_RESIDUAL**2 * usual)
    return np.asarray(is_wave & (is_wave.sum() >= _LEAST_WINDOWS))


def _power(spectra: np.ndarray) -> np.ndarray:
    """Return each window's power, averaged over the electrodes."""
    return np.asarray((spectra.real**2 + spectra.imag**2).sum(axis=(1, 2)) / spectra.shape[2])
