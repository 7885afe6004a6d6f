"""Epochs, and their running mean and variance."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from erpscreen_core import _kernels
from erpscreen_core._arrays import Float32, Float64, aligned_zeros
from erpscreen_core.filters import Filter

Sink = Callable[[slice, Float32], None]
_BATCH_BYTES = 900_000  # within a Pi 4's cache


class EpochStream:
    """Filters raw chunks, and cuts each announced epoch as soon as it is complete.

    `epochs` is (capacity, length, channels), each less the mean of its first `baseline` samples.
    `steps` and `peaks` are (capacity, channels), and are what artefact rejection compares with its
    limits: the largest |x[n + step_lag] - x[n]|, and the largest distance from the baseline. They
    are NaN for an epoch that reaches beyond the stream. The first `done` of each are final.
    """

    def __init__(
        self,
        filtered_by: Filter,
        *,
        capacity: int,
        length: int,
        baseline: int,
        step_lag: int,
        history: int = 0,
        step_smoothing: int = 1,
        columns: Sequence[int] = (),
        sink: Sink | None = None,
    ) -> None:
        """`history` is how many samples after its end an epoch may still be announced.

        Steps are taken after a running mean of `step_smoothing` samples. With `columns`, `epochs`
        holds only those channels, though all are still measured.

        With a `sink`, epochs are not kept. It is given their numbers and a batch of them while they
        are still in the cache, and whatever is left at `hand_over`. One that reaches beyond the
        stream holds nothing of use.
        """
        if step_smoothing < 1 or not all(0 <= column < filtered_by.width for column in columns):
            raise ValueError(
                f"The smoothing ({step_smoothing}) must be positive, and the columns ({columns}) "
                f"among the {filtered_by.width} channels."
            )
        if not (0 <= baseline <= length and 0 < step_lag < length and history >= 0):
            raise ValueError(
                f"The baseline ({baseline}) and the lag ({step_lag}) must fit in {length} samples."
            )
        self.starts = np.empty(capacity, np.intp)
        self._sink, width = sink, len(columns) or filtered_by.width
        held_epochs = min(capacity, _BATCH_BYTES // (4 * length * width) + 1) if sink else capacity
        self.epochs = aligned_zeros((held_epochs, length, width))
        self.steps, self.peaks = np.full((2, capacity, filtered_by.width), np.nan, np.float32)
        arrays = self.starts, self.epochs, self.steps, self.peaks
        self._cutter = _kernels.Cutter(
            filtered_by,
            *arrays,
            baseline,
            step_lag,
            step_smoothing,
            length + history,
            np.array(columns, np.intp),
            self.hand_over if sink else None,
        )
        # Bound directly: a Python call in between would double the cost of a live chunk.
        self.feed, self.flush = self._cutter.feed, self._cutter.flush

    def announce(self, starts: ArrayLike) -> None:
        """Add epochs by their first filtered sample, in order."""
        first, new = self._cutter.added, np.ravel(starts)
        if first + len(new) > len(self.starts):
            raise ValueError(
                f"There is room for {len(self.starts)} epochs, not {first + len(new)}."
            )
        self.starts[first : first + len(new)] = new.clip(-(1 << 40), 1 << 40)
        self._cutter.is_ordered &= bool(
            (np.diff(self.starts[max(0, first - 1) : first + len(new)]) >= 0).all()
        )
        self._cutter.added += len(new)

    def hand_over(self) -> None:
        """Give the sink the epochs that are done, and that it has not had."""
        while self._sink and self._cutter.handed_over < self.done:
            first = self._cutter.handed_over
            end = min(self.done, first + len(self.epochs))
            self._cutter.handed_over = end
            self._sink(slice(first, end), self.epochs[: end - first])

    @property
    def done(self) -> int:
        """The number of epochs that have been cut."""
        return self._cutter.cut


def steps_and_peaks(
    epochs: Float32, *, step_lag: int, step_smoothing: int
) -> tuple[Float32, Float32]:
    """Return an `EpochStream`'s `steps` and `peaks` for epochs that are cut and baselined already."""
    count, length, channels = epochs.shape
    stream = EpochStream(
        Filter(channels=channels),
        capacity=count,
        length=length,
        baseline=0,
        step_lag=step_lag,
        step_smoothing=step_smoothing,
    )
    stream.announce(np.arange(count) * length)
    stream.feed(epochs.reshape(-1, channels))
    stream.flush()
    return stream.steps, stream.peaks


class RunningAverage:
    """The mean and variance of epochs, by Welford's method. Each channel has its own count."""

    def __init__(self, *, length: int, channels: int) -> None:
        self.count = np.zeros(channels, np.int64)
        self._mean, self._squares = aligned_zeros((2, length, 2 * channels)).view(np.float64)

    def add(self, epochs: Float32, keep: ArrayLike = True) -> None:
        """Add (epochs, length, channels), where `keep` (epochs, channels) is true."""
        if epochs.shape[1:] != self._mean.shape:
            raise ValueError(
                f"Each epoch must have the shape {self._mean.shape}, not {epochs.shape[1:]}."
            )
        mask = np.empty((len(epochs), len(self.count)), bool)
        mask[:] = keep
        _kernels.accumulate(
            np.ascontiguousarray(epochs, dtype=np.float32),
            mask.view(np.uint8),
            self.count,
            self._mean,
            self._squares,
        )

    @property
    def mean(self) -> Float64:
        """The mean, as (length, channels); NaN for a channel without epochs."""
        return np.where(self.count > 0, self._mean, np.nan)

    @property
    def variance(self) -> Float64:
        """The sample variance; NaN for a channel with fewer than two epochs."""
        return np.where(
            self.count > 1, self._squares.clip(0) / np.maximum(self.count - 1, 1), np.nan
        )

    @property
    def standard_error(self) -> Float64:
        return np.sqrt(self.variance / np.maximum(self.count, 1))
