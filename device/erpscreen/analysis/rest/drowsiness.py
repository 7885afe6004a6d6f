"""Signs of drowsiness: alpha that drops out, and eyes that roll slowly."""

import math

import numpy as np

from erpscreen.analysis.quantiles import median
from erpscreen.recording.types import Float64, Mask

_SPAN = 9  # windows, one a second
_CLEAR_ALPHA = 1.8  # times theta's power per hertz
_DROPOUT, _DROPOUT_WITH_ROLLING = 1.0, 1.4
_ROLLING = 0.8


def smoothed(values: Float64) -> Float64:
    """Return the running mean, ignoring NaN; NaN where under a third of the values are known."""
    known, box = ~np.isnan(values), np.ones(_SPAN)
    middle = slice(_SPAN // 2, _SPAN // 2 + len(values))
    count = np.convolve(known, box)[middle]
    total = np.convolve(np.where(known, values, 0), box)[middle]
    return np.where(count >= _SPAN / 3, total / np.maximum(count, 1), np.nan)


def rolling_eyes(at_eyes: Float64, elsewhere: Float64, rhythms: Float64) -> Mask:
    """Mark the windows in which the eyes roll slowly.

    `at_eyes` and `elsewhere` are each window's power below 1 Hz, at each electrode near the eyes
    and away from them. `rhythms` is the usual 2-30 Hz power of those near the eyes. The test is of
    a geometric mean, which a blink now and then hardly moves.
    """
    other, *slow = (np.exp(smoothed(x)) for x in np.log(np.vstack((elsewhere, at_eyes.T)) + 1e-30))
    limits = np.maximum(_ROLLING * rhythms[:, None], 6 * other)
    return np.asarray((np.reshape(slow, limits.shape) > limits).any(axis=0))


def drowsy_windows(alpha: Float64, theta: Float64, rolling: Mask) -> Mask:
    """Mark the windows in which alpha drops out, from their power per hertz (NaN if not clean).

    Only an alpha rhythm that was clearly there can drop out. So a patient whose rhythm is slow or
    absent throughout is scored on all of it.
    """
    alpha, theta = smoothed(alpha), smoothed(theta)
    if np.isfinite(alpha).sum() < 2 * _SPAN:
        return np.zeros(len(alpha), bool)
    ordered = np.sort(alpha[~np.isnan(alpha)])
    alert = alpha >= ordered[math.ceil(0.85 * (len(ordered) - 1))]
    level, ratio = median(alpha[alert]), median((alpha / theta)[alert])
    if ratio < _CLEAR_ALPHA:
        return np.zeros(len(alpha), bool)
    threshold = np.where(rolling, _DROPOUT_WITH_ROLLING, _DROPOUT)
    dropped = (alpha < 0.5 * threshold * level) & (alpha / theta < threshold * min(1, ratio / 3))
    # The running mean hides the first and last seconds of a dropout.
    return np.asarray(smoothed(dropped.astype(np.float64)) > 0)
