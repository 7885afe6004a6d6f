"""Epochs, and their running mean and variance."""

import numpy as np
from numpy.typing import ArrayLike

from erpscreen_core import _kernels
from erpscreen_core._arrays import Float32, Float64, check_signal


def cut_epochs(
    signal: Float32, starts: ArrayLike, *, length: int, baseline: int, step_lag: int
) -> tuple[Float32, Float32, Float32]:
    """Cut (epochs, length, channels), each less the mean of its first `baseline` samples.

    Also returns what artefact rejection compares with its thresholds, each (epochs, channels):
    the largest |x[n + step_lag] - x[n]|, and the largest distance from the baseline.
    """
    check_signal(signal)
    first = np.ascontiguousarray(starts, dtype=np.intp).reshape(-1)
    if not (0 <= baseline <= length and 0 < step_lag < length):
        raise ValueError(
            f"The baseline ({baseline}) and the lag ({step_lag}) must fit in {length} samples."
        )
    if len(first) and (first.min() < 0 or first.max() > len(signal) - length):
        raise ValueError(f"Every epoch must lie within the signal's {len(signal)} samples.")
    channels = signal.shape[1]
    out = np.empty((len(first), length, channels), np.float32)
    steps, peaks = np.empty((2, len(first), channels), np.float32)
    signal = np.ascontiguousarray(signal, dtype=np.float32)
    _kernels.epochs(signal, first, baseline, step_lag, np.empty(channels), out, steps, peaks)
    return out, steps, peaks


class RunningAverage:
    """The mean and variance of epochs, by Welford's method. Each channel has its own count."""

    def __init__(self, *, length: int, channels: int) -> None:
        self.count = np.zeros(channels, np.int64)
        self._mean = np.zeros((length, channels))
        self._squares = np.zeros((length, channels))

    def add(self, epochs: Float32, keep: ArrayLike = True) -> None:
        """Add (epochs, length, channels), where `keep` (epochs, channels) is true."""
        if epochs.shape[1:] != self._mean.shape:
            raise ValueError(
                f"Each epoch must have the shape {self._mean.shape}, not {epochs.shape[1:]}."
            )
        mask = np.broadcast_to(np.asarray(keep, dtype=bool), (len(epochs), len(self.count)))
        _kernels.accumulate(
            np.ascontiguousarray(epochs, dtype=np.float32),
            np.ascontiguousarray(mask, dtype=np.uint8),
            self.count,
            self._mean,
            self._squares,
            np.empty((2, len(self.count))),
        )

    @property
    def mean(self) -> Float64:
        """NaN for a channel without epochs."""
        return np.where(self.count > 0, self._mean, np.nan)

    @property
    def variance(self) -> Float64:
        """The sample variance; NaN for a channel with fewer than two epochs."""
        return np.where(self.count > 1, self._squares / np.maximum(self.count - 1, 1), np.nan)

    @property
    def standard_error(self) -> Float64:
        return np.sqrt(self.variance / np.maximum(self.count, 1))
