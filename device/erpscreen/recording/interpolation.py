"""Fill the short gaps that lost packets leave, so that the rhythms carry on through them.

A straight line across 50 ms takes alpha away and adds slow waves, which reads as disease. Here the
missing samples are predicted from those on either side, by a filter that is fitted to the unbroken
stretches nearby. All channels share the filter, so the result holds under any reference.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from erpscreen.recording.chunks import runs_of
from erpscreen.recording.types import Float64
from erpscreen_core.gaps import MAX_BRIDGED_S

_CONTEXT_S = 0.1
_SPAN_S = 30
_MAX_EXAMPLES = 400
_MIN_EXAMPLES = 20


def interpolate_gaps(chunks: Iterable[Float64], rate_hz: float) -> Iterator[Float64]:
    """Yield the signal with its short gaps filled. Gaps that cannot be predicted stay NaN."""
    buffered: list[Float64] = []
    for chunk in chunks:
        buffered.append(chunk)
        if sum(map(len, buffered)) >= _SPAN_S * rate_hz:
            yield _interpolate(np.concatenate(buffered), rate_hz)
            buffered = []
    if buffered:
        yield _interpolate(np.concatenate(buffered), rate_hz)


def _interpolate(signal: Float64, rate_hz: float) -> Float64:
    is_lost = np.asarray(np.isnan(signal).all(axis=1))
    context_samples = round(_CONTEXT_S * rate_hz)
    starts, ends = runs_of(is_lost).T
    lengths = ends - starts
    is_inside = (starts >= context_samples) & (starts + lengths + context_samples <= len(signal))
    is_short = is_inside & (lengths <= MAX_BRIDGED_S * rate_hz)
    if not is_short.any():
        return signal
    good_channels = np.flatnonzero(np.isfinite(signal[~is_lost]).all(axis=0))
    if not len(good_channels):
        return signal
    rows = np.arange(len(signal))
    linear = np.column_stack(
        [np.interp(rows, rows[~is_lost], signal[~is_lost, c]) for c in good_channels]
    )
    filled = signal.copy()
    for length in np.unique(lengths[is_short]).tolist():
        gap_starts = starts[is_short & (lengths == length)]
        offsets = np.r_[-context_samples:0, length : length + context_samples]
        weights = _fit_predictor(linear, is_lost, offsets, length)
        if weights is not None:
            context = linear[gap_starts[:, None] + offsets].transpose(0, 2, 1)
            level = context.mean(axis=2, keepdims=True)
            predicted = ((context - level) @ weights + level).transpose(0, 2, 1)
            filled[(gap_starts[:, None] + np.arange(length))[:, :, None], good_channels] = predicted
    return filled


def _fit_predictor(
    linear: Float64, is_lost: np.ndarray, offsets: np.ndarray, length: int
) -> Float64 | None:
    """Weights that predict a gap from the samples around it, or None with too few examples.

    They are fitted by ridge regression on simulated gaps in unbroken stretches. `linear` is the
    signal with straight lines across its gaps, and `offsets` count from a gap's start.
    """
    is_whole = ~sliding_window_view(is_lost, offsets[-1] - offsets[0] + 1).any(axis=1)
    gap_starts = np.flatnonzero(is_whole) - offsets[0]
    if len(gap_starts) < _MIN_EXAMPLES:
        return None
    gap_starts = gap_starts[:: math.ceil(len(gap_starts) / _MAX_EXAMPLES)]
    examples = linear[gap_starts[:, None] + np.r_[offsets, :length]]
    if examples.shape[2] > 1:
        examples = examples - examples.mean(axis=2, keepdims=True)
    examples = examples.transpose(0, 2, 1).reshape(-1, len(offsets) + length)
    examples = examples - examples[:, : len(offsets)].mean(axis=1, keepdims=True)
    examples /= examples.std(axis=1, keepdims=True) + 1e-30  # so that no artefact rules the fit
    inputs, outputs = examples[:, : len(offsets)], examples[:, len(offsets) :]
    ridge = 1e-3 * len(inputs) * np.eye(len(offsets))
    return np.asarray(np.linalg.solve(inputs.T @ inputs + ridge, inputs.T @ outputs), np.float64)
