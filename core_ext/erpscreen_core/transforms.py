"""The discrete wavelet transform and Hjorth's parameters."""

import numpy as np
from numpy.typing import ArrayLike

from erpscreen_core import _kernels
from erpscreen_core._arrays import Float32, Float64, check_signal


def wavedec(signal: Float64, low: ArrayLike, high: ArrayLike, *, levels: int) -> list[Float64]:
    """Decompose (samples, channels) into [a_levels, d_levels, ..., d_1], as `pywt.wavedec` does.

    `low` and `high` are a filter bank's decomposition filters. The ends are mirrored.
    """
    check_signal(signal)
    low = np.ascontiguousarray(low, dtype=np.float64)
    high = np.ascontiguousarray(high, dtype=np.float64)
    if low.ndim != 1 or low.shape != high.shape or len(low) < 2:
        raise ValueError(
            f"The filters must be two rows of one length, not {low.shape} and {high.shape}."
        )
    if not len(signal) or levels < 1:
        raise ValueError(f"The DWT needs a sample and a level, not {len(signal)} and {levels}.")
    approx = np.ascontiguousarray(signal, dtype=np.float64)
    details = []
    for _ in range(levels):
        coarser, detail = np.empty((2, (len(approx) + len(low) - 1) // 2, approx.shape[1]))
        _kernels.dwt(approx, low, high, coarser, detail)
        approx = coarser
        details.append(detail)
    return [approx, *reversed(details)]


def hjorth(epochs: Float32) -> tuple[Float64, Float64, Float64]:
    """Return the activity, mobility (per sample) and complexity of (epochs, samples, channels).

    Each is (epochs, channels). A flat epoch has NaN for its mobility and complexity.
    """
    if epochs.ndim != 3 or epochs.shape[1] < 3 or epochs.shape[2] < 1:
        raise ValueError(
            f"Epochs must have the shape (epochs, 3 or more samples, channels), not {epochs.shape}."
        )
    x = np.ascontiguousarray(epochs, dtype=np.float32)
    sums = np.empty((len(x), 4, x.shape[2]))
    _kernels.hjorth_sums(x, sums)
    n = x.shape[1]
    ends = x[:, [0, 1, -2, -1]].astype(np.float64)  # differences telescope: their sums need no loop
    slope_mean = (ends[:, 3] - ends[:, 0]) / (n - 1)
    curve_mean = (ends[:, 3] - ends[:, 2] - ends[:, 1] + ends[:, 0]) / (n - 2)
    activity = sums[:, 0] / n - (sums[:, 3] / n) ** 2
    slope_variance = sums[:, 1] / (n - 1) - slope_mean**2
    curve_variance = sums[:, 2] / (n - 2) - curve_mean**2
    with np.errstate(invalid="ignore", divide="ignore"):
        mobility = np.sqrt(slope_variance / activity)
        return activity, mobility, np.sqrt(curve_variance / slope_variance) / mobility
