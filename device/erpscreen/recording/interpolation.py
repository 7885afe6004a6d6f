"""Fill the short gaps that lost packets leave, so that the rhythms carry on through them.

A straight line across 50 ms takes alpha away and adds slow waves, which reads as disease. Here the
missing samples are predicted from those on either side, by a filter that is fitted to the unbroken
stretches nearby. All channels share the filter, so the result holds under any reference.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from erpscreen.recording.chunks import runs_of
from erpscreen.recording.types import Float64
from erpscreen_core.gaps import MAX_BRIDGED_S

_CONTEXT_S = 0.1
_SPAN_S = 30
_MOST_EXAMPLES = 400
_LEAST_EXAMPLES = 20


def interpolate_gaps(chunks: Iterable[Float64], rate_hz: float) -> Iterator[Float64]:
    """Gaps that cannot be predicted stay NaN."""
    held: list[Float64] = []
    for chunk in chunks:
        held.append(chunk)
        if sum(map(len, held)) >= _SPAN_S * rate_hz:
            yield _mend(np.concatenate(held), rate_hz)
            held = []
    if held:
        yield _mend(np.concatenate(held), rate_hz)


def _mend(signal: Float64, rate_hz: float) -> Float64:
    is_lost, reach = np.asarray(np.isnan(signal).all(axis=1)), round(_CONTEXT_S * rate_hz)
    starts, ends = runs_of(is_lost).T
    lengths = ends - starts
    is_inside = (starts >= reach) & (starts + lengths + reach <= len(signal))
    is_short = is_inside & (lengths <= MAX_BRIDGED_S * rate_hz)
    if not is_short.any():
        return signal
    live = np.flatnonzero(np.isfinite(signal[~is_lost]).all(axis=0))
    if not len(live):
        return signal
    rows = np.arange(len(signal))
    rough = np.column_stack([np.interp(rows, rows[~is_lost], signal[~is_lost, c]) for c in live])
    filled = signal.copy()
    for length in np.unique(lengths[is_short]).tolist():
        at = starts[is_short & (lengths == length)]
        around = np.r_[-reach:0, length : length + reach]
        weights = _fit(rough, is_lost, around, length)
        if weights is not None:
            context = rough[at[:, None] + around].transpose(0, 2, 1)
            level = context.mean(axis=2, keepdims=True)
            guess = ((context - level) @ weights + level).transpose(0, 2, 1)
            filled[(at[:, None] + np.arange(length))[:, :, None], live] = guess
    return filled


def _fit(rough: Float64, is_lost: np.ndarray, around: np.ndarray, length: int) -> Float64 | None:
    """From the samples around a gap to those in it, by least squares on pretended gaps."""
    is_whole = ~sliding_window_view(is_lost, around[-1] - around[0] + 1).any(axis=1)
    at = np.flatnonzero(is_whole) - around[0]
    if len(at) < _LEAST_EXAMPLES:
        return None
    at = at[:: -(-len(at) // _MOST_EXAMPLES)]
    examples = rough[at[:, None] + np.r_[around, :length]]
    if examples.shape[2] > 1:
        examples = examples - examples.mean(axis=2, keepdims=True)
    examples = examples.transpose(0, 2, 1).reshape(-1, len(around) + length)
    examples = examples - examples[:, : len(around)].mean(axis=1, keepdims=True)
    examples /= examples.std(axis=1, keepdims=True) + 1e-30  # so that no artefact rules the fit
    inputs, outputs = examples[:, : len(around)], examples[:, len(around) :]
    ridge = 1e-3 * len(inputs) * np.eye(len(around))
    return np.asarray(np.linalg.solve(inputs.T @ inputs + ridge, inputs.T @ outputs), np.float64)
