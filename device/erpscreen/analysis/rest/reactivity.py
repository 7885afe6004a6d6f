"""How far alpha rises when the eyes close."""

import numpy as np

from erpscreen.analysis.quantiles import median
from erpscreen.analysis.rest.windows import Rest, band
from erpscreen.recording.electrodes import is_posterior
from erpscreen_core.spectra import band_power

_LEAST_WINDOWS = 5


def alpha_reactivity(closed: Rest, opened: Rest) -> float | None:
    """Return 8-13 Hz power with closed eyes over that with open ones, at the back of the head.

    Both are of the same electrodes. None if too little of either is clean.
    """
    closed_power, closed_count = _alpha(closed)
    open_power, open_count = _alpha(opened)
    back = np.array([is_posterior(name) for name in closed.electrodes])
    usable = back & (np.minimum(closed_count, open_count) >= _LEAST_WINDOWS) & (open_power > 0)
    if not usable.any():
        return None
    return median(closed_power[usable] / open_power[usable])


def _alpha(rest: Rest) -> tuple[np.ndarray, np.ndarray]:
    """Return each electrode's mean alpha power, and its number of clean windows."""
    spectra, clean = rest.average_referenced
    count = clean.sum(axis=0)
    return band_power(spectra, band(8, 13)).sum(axis=0) / np.maximum(count, 1), count
