"""Find a heartbeat in the EEG itself, and subtract it. Its slow waves pass for slowing.

No ECG channel is needed. One mix of the electrodes is sought in which sharp peaks stand out, and
they count as beats only if they are as narrow and as regular as a heart's.
"""

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis.quantiles import median
from erpscreen.analysis.recipe import RATE_REST_HZ
from erpscreen.recording.types import Float32, Mask

Beats = NDArray[np.intp]

_SEARCHED_SAMPLES = round(40 * RATE_REST_HZ)
_INTERVAL = round(0.33 * RATE_REST_HZ), round(1.7 * RATE_REST_HZ)  # 180 to 35 a minute
_LEAD = round(0.2 * RATE_REST_HZ)
_LEAST_BEATS = 15
_LEAST_HEIGHT = 4.5  # standard deviations
_LEAST_SIZE = 2  # times the usual electrode's RMS. A smaller one seldom moves a score
_WIDEST = 6  # samples at half height. A brain's periodic discharges are wider, and must stay


def without_heartbeat(signal: Float32, usable: Mask) -> tuple[Float32, float] | None:
    """Return (samples, electrodes) less the average beat, and its size in uV. None without one."""
    searched = np.flatnonzero(usable[2:-2])[:_SEARCHED_SAMPLES]
    if len(searched) < _LEAST_BEATS * RATE_REST_HZ:
        return None
    weights = _cardiac_filter(_sharpened(signal[: searched[-1] + 5])[searched])
    if weights is None:
        return None
    beats = _find_beats(np.pad(_sharpened(signal @ weights), 2), usable)
    if beats is None:
        return None
    starts = beats - _LEAD
    lengths = np.diff(beats, append=len(signal) + _LEAD).clip(0, _INTERVAL[1])
    # For each phase of the cardiac cycle, the samples that are at that phase.
    cycle = [starts[(phase < lengths) & (starts >= 0)] + phase for phase in range(_INTERVAL[1])]
    cycle = [samples for samples in cycle if len(samples) >= _LEAST_BEATS / 2]
    template = np.array([signal[samples].mean(axis=0) for samples in cycle])
    centred = template - template.mean(axis=1, keepdims=True)
    largest = np.abs(centred[:, np.abs(centred[_LEAD]).argmax()])
    background = signal[searched] - signal[searched].mean(axis=1, keepdims=True)
    is_narrow = (largest[_LEAD - 8 : _LEAD + 9] > largest[_LEAD] / 2).sum() <= _WIDEST
    if not is_narrow or largest[_LEAD] < _LEAST_SIZE * median(background.std(axis=0)):
        return None
    cleaned = signal.copy()
    for samples, values in zip(cycle, template, strict=True):
        cleaned[samples] -= values
    return cleaned, float(largest[_LEAD])


def _sharpened(signal: Float32) -> Float32:
    """Return a second difference, which brings out sharp peaks. It is four samples shorter."""
    return np.asarray(signal[2:-2] - (signal[:-4] + signal[4:]) / 2)


def _cardiac_filter(sharp: Float32) -> Float32 | None:
    """Return the weights of a spatial filter whose output has regular peaks, or None.

    This is one round of ICA, by skewness. The weights sum to zero, so that the reference plays no
    part.
    """
    sharp = sharp - sharp.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh((sharp.T @ sharp).astype(np.float64) / len(sharp))
    has_variance = variances > 1e-3 * variances[-1]
    if not has_variance.any():
        return None
    whitening = (axes[:, has_variance] / np.sqrt(variances[has_variance])).astype(np.float32)
    white = sharp @ whitening
    sizes = np.einsum("se,se->s", white, white)
    # The largest moments may be one electrode's pops, so several of each size are tried.
    mixes = white[np.argsort(sizes)[[-3, -8, -15, -25, -40]]].T
    for _ in range(5):
        mixes = white.T @ (white @ (mixes / np.linalg.norm(mixes, axis=0))).clip(-8, 8) ** 2
    for mix in mixes.T:
        if _find_beats(white @ mix, np.ones(len(white), bool)) is not None:
            return np.asarray(whitening @ mix)
    return None


def _find_beats(source: Float32, usable: Mask) -> Beats | None:
    """Return the samples at which the source peaks, or None unless they are like a pulse."""
    seconds = int(usable.sum() / RATE_REST_HZ)
    is_top = (source[1:-1] > source[:-2]) & (source[1:-1] >= source[2:]) & usable[1:-1]
    tops = np.flatnonzero(is_top) + 1
    if len(tops) < seconds:
        return None
    height = np.sort(source[tops])[-max(1, seconds // 3)]
    if height < _LEAST_HEIGHT * 1.48 * median(np.abs(source[usable][::4])):
        return None
    beats = tops[source[tops] > 0.55 * height]
    intervals = np.diff(beats)
    is_a_pulse = (intervals >= _INTERVAL[0]) & (intervals <= _INTERVAL[1])
    if len(beats) < max(_LEAST_BEATS, seconds / 2) or is_a_pulse.mean() < 0.85:
        return None
    return np.delete(beats, np.flatnonzero(intervals < _INTERVAL[0]) + 1)
