"""Place the rows of a text recording on a timeline, so that lost rows stay as gaps."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from erpscreen.errors import InputError
from erpscreen.recording.types import Float64, check_limits, chunk_rows

Positions = NDArray[np.int64]


def from_times(
    name: str, times: Float64, unit_s: float | None, rate_hz: float | None
) -> tuple[float, Positions]:
    """The sample rate, and each row's position, from a column of times."""
    known = np.flatnonzero(np.isfinite(times))
    if 0.9 * len(times) < len(known) < len(times):
        times = np.interp(np.arange(len(times)), known, times[known])
    steps = np.diff(times)
    forward = steps[steps > 0]
    if not np.isfinite(times).all() or not len(forward) or times[-1] <= times[0]:
        if rate_hz:
            return rate_hz, np.arange(len(times))
        raise InputError(f"{name} has no usable times; give its sample rate with --rate.")
    typical = float(np.median(forward))
    regular = np.mean(np.abs(steps - typical) <= 0.51 * typical) > 0.99
    # Arrival times come in lumps, so among them only a step far beyond the usual is a gap.
    longest = 1.6 * typical if regular else 8 * max(np.quantile(steps, 0.999), 10 * steps.mean())
    is_gap = steps > longest
    period = float(steps[~is_gap].mean())
    if not period > 0:
        raise InputError(f"{name} has times that run backwards; sort its rows by time.")
    if unit_s is None:
        unit_s = 1.0 if period < 0.05 else 1e-3 if period < 50 else 1e-6
    if rate_hz is None:
        rate_hz = 1 / (period * unit_s)
        check_limits(name, 0, rate_hz, 1)
        if abs(rate_hz - round(rate_hz)) < 5e-4 * rate_hz:
            rate_hz = float(round(rate_hz))
    if steps.min() * unit_s < -1:
        raise InputError(
            f"{name} has a time that jumps back after {int(steps.argmin()) + 1} samples; "
            "save each run as a file of its own."
        )
    advances = np.where(is_gap, np.rint(steps / period), 1)
    check_limits(name, 0, rate_hz, advances.sum())
    return rate_hz, np.concatenate(([0], np.cumsum(advances))).astype(np.int64)


def from_counter(counter: Float64) -> Positions:
    """Each row's position from a packet counter. One that is mostly irregular is ignored."""
    plain = np.arange(len(counter))
    if len(counter) < 3 or not ((counter >= 0) & (counter <= 255)).all():
        return plain
    steps = np.diff(counter)
    step = np.median(steps)  # 2 with a Daisy
    if step not in (1, 2):
        return plain
    advances = np.maximum(1, steps % (counter.max() + step) // step)
    if np.mean(advances > 1) > 0.05:
        return plain
    return np.concatenate(([0], np.cumsum(advances))).astype(np.int64)


def spread(data: Float64, positions: Positions) -> Callable[[Sequence[int]], Iterator[Float64]]:
    """A Recording's source that puts each row at its position, with NaN between."""

    def source(indices: Sequence[int]) -> Iterator[Float64]:
        rows, total = chunk_rows(len(indices)), int(positions[-1]) + 1
        for start in range(0, total, rows):
            chunk = np.full((min(rows, total - start), len(indices)), np.nan)
            first, end = np.searchsorted(positions, [start, start + rows])
            chunk[positions[first:end] - start] = data[first:end].take(indices, axis=1)
            yield chunk

    return source
