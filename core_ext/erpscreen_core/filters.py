"""Streaming filters over (samples, channels). Any chunking gives the same output, bit for bit."""

import math

import numpy as np
from numpy.typing import ArrayLike

from erpscreen_core import _kernels
from erpscreen_core._arrays import Float32, Float64, check_signal


class IirFilter:
    """Second-order sections, as SciPy lays them out, run in float64.

    Each channel's first finite sample is its level, and is subtracted from the input: electrode
    offset neither rings nor costs precision. A non-finite sample repeats the one before it.
    """

    def __init__(self, sos: ArrayLike, *, channels: int) -> None:
        sections = np.asarray(sos, dtype=np.float64)
        if sections.ndim != 2 or sections.shape[1] != 6 or not len(sections):
            raise ValueError(f"Sections must have the shape (n, 6), not {sections.shape}.")
        self._sos = np.ascontiguousarray(sections / sections[:, 3:4])
        self._level = np.full(channels, np.nan)
        self._levelled = False
        self._held = np.zeros(channels)
        self._state = np.zeros((len(sections), 2, channels))

    def process(self, signal: Float32 | Float64) -> Float32:
        """Filter the next chunk."""
        check_signal(signal, len(self._level))
        if signal.dtype != np.float32:
            signal = signal.astype(np.float64, copy=False)
        if not signal.flags.c_contiguous:
            signal = signal.copy()
        out = np.empty(signal.shape, np.float32)
        if len(signal):
            if not self._levelled:
                self._find_levels(signal)
            _kernels.iir(signal, self._sos, self._level, self._held, self._state, out)
        return out

    def _find_levels(self, signal: Float32 | Float64) -> None:
        for channel in np.flatnonzero(np.isnan(self._level)):
            column = signal[:, channel]
            first = column[0] if math.isfinite(column[0]) else column[np.isfinite(column).argmax()]
            if math.isfinite(first):
                self._level[channel] = first
        self._levelled = not np.isnan(self._level).any()


class _SlidingWindow:
    """Keeps the input that later outputs need. Both ends are extended with their edge sample."""

    def __init__(self, *, channels: int, before: int, after: int) -> None:
        self._before, self._after = before, after
        self._kept: Float32 = np.empty((0, channels), np.float32)
        self._received = 0
        self._flushed = False

    def process(self, signal: Float32) -> Float32:
        """Take the next chunk, and return the outputs that it completes."""
        check_signal(signal, self._kept.shape[1])
        if self._flushed:
            raise ValueError("A stream takes no input after flush().")
        if not len(signal):
            return self._kept[:0]
        past = self._kept if self._received else np.repeat(signal[:1], self._before, axis=0)
        self._received += len(signal)
        return self._emit(_joined(past, signal))

    def flush(self) -> Float32:
        """End the stream, and return the outputs that were waiting for later input."""
        if self._flushed or not self._received:
            return self._kept[:0]
        self._flushed = True
        return self._emit(_joined(self._kept, np.repeat(self._kept[-1:], self._after, axis=0)))

    def _emit(self, window: Float32) -> Float32:
        raise NotImplementedError


def _joined(first: Float32, second: Float32) -> Float32:
    return np.ascontiguousarray(np.concatenate((first, second), dtype=np.float32))


class FirFilter(_SlidingWindow):
    """An FIR filter of odd length without its delay: output n is centred on input n."""

    def __init__(self, taps: ArrayLike, *, channels: int) -> None:
        values = np.asarray(taps, dtype=np.float32)
        if values.ndim != 1 or len(values) % 2 == 0:
            raise ValueError(f"Taps must be one row of odd length, not of shape {values.shape}.")
        self._taps = values[::-1].copy()
        super().__init__(channels=channels, before=len(values) // 2, after=len(values) // 2)

    def _emit(self, window: Float32) -> Float32:
        count = max(0, len(window) - len(self._taps) + 1)
        out = np.empty((count, window.shape[1]), np.float32)
        if count:
            _kernels.convolve(window, self._taps, out)
        self._kept = window[count:].copy()
        return out


class Resampler(_SlidingWindow):
    """Band-limited resampling between any two rates, without delay.

    Output k lies at time k / to_hz. The kernel is a Kaiser-windowed sinc, flat up to 84% of the
    lower Nyquist frequency; aliases fall only above that, or are 80 dB down.
    """

    ZERO_CROSSINGS = 16
    KAISER_BETA = 8.0
    _PHASES = 512
    _MAX_RATIO = 1024

    def __init__(self, *, from_hz: float, to_hz: float, channels: int) -> None:
        if not (to_hz > 0 and 1 / self._MAX_RATIO <= from_hz / to_hz <= self._MAX_RATIO):
            raise ValueError(
                f"Rates must be positive and within a factor of {self._MAX_RATIO}, "
                f"not {from_hz} and {to_hz} Hz."
            )
        self._step = from_hz / to_hz
        stretch = max(1.0, self._step)
        reach = math.ceil(self.ZERO_CROSSINGS * stretch)
        phases = np.linspace(0, 1, math.ceil(self._PHASES / stretch) + 1)
        offsets = (np.arange(1 - reach, reach + 1) - phases[:, None]) / stretch
        inside = np.clip(1 - (offsets / self.ZERO_CROSSINGS) ** 2, 0, None)
        table = np.sinc(offsets) * np.i0(self.KAISER_BETA * np.sqrt(inside)) * (inside > 0)
        self._table = (table / table.sum(axis=1, keepdims=True)).astype(np.float32)
        self._scratch = np.empty(2 * reach, np.float32)
        self._origin = 0  # the input position whose taps start at the first kept row
        self._emitted = 0
        super().__init__(channels=channels, before=reach - 1, after=reach)

    def _emit(self, window: Float32) -> Float32:
        limit = self._origin + len(window) - len(self._scratch) + 1
        end = max(self._emitted, math.ceil(limit / self._step) + 1)
        while end > self._emitted and (end - 1) * self._step >= limit:
            end -= 1  # the kernel's own product decides, so that rounding cannot overrun
        out = np.empty((end - self._emitted, window.shape[1]), np.float32)
        if len(out):
            _kernels.resample(
                window, self._origin, self._table, self._step, self._emitted, self._scratch, out
            )
        spent = min(int(end * self._step) - self._origin, len(window) - 1)
        self._kept = window[spent:].copy()
        self._origin += spent
        self._emitted = end
        return out
