"""Streaming filters over (samples, channels). Any chunking gives the same output, bit for bit."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from erpscreen_core import _kernels
from erpscreen_core._arrays import Float32, Float64

ZERO_CROSSINGS = 16  # of the resampler's sinc, on each side
_KAISER_BETA = 8.0
_PHASES = 512
_MAX_RATIO = 1024


class Filter(_kernels.Chain):
    """A streaming filter of up to three stages, in the order below.

    `process` takes a chunk and returns, as float32, the output that it completes. `flush` ends the
    stream and returns the rest.

    `sos`: second-order sections as SciPy lays them out, run in float64. Each channel's first finite
    sample is its level, and is subtracted, so electrode offset neither rings nor costs precision.

    `rates_hz`: resampling (from, to). Output k lies at time k / to. The kernel is a Kaiser-windowed
    sinc, flat up to 84% of the lower Nyquist frequency; aliases fall only above that, or are 80 dB
    down.

    `taps`: an FIR filter of odd length without its delay: output n is centred on input n.

    A sample that is not finite repeats the one before it.
    """

    def __init__(
        self,
        *,
        channels: int,
        sos: ArrayLike | None = None,
        rates_hz: tuple[float, float] | None = None,
        taps: ArrayLike | None = None,
    ) -> None:
        if channels < 1:
            raise ValueError(f"A filter needs at least one channel, not {channels}.")
        self.width = channels
        windows = []
        if rates_hz is not None and rates_hz[0] != rates_hz[1]:
            windows.append(_resampler(*rates_hz))
        if taps is not None:
            windows.append(_fir(taps))
        super().__init__(np.empty((0, 6)) if sos is None else _sections(sos), windows, channels)

    def whole(self, signal: Float32 | Float64) -> Float32:
        """Return a complete signal filtered, and end the stream."""
        return np.concatenate((self.process(signal), self.flush()))


def _sections(sos: ArrayLike) -> Float64:
    sections = np.asarray(sos, dtype=np.float64)
    if sections.ndim != 2 or sections.shape[1] != 6 or not len(sections):
        raise ValueError(f"Sections must have the shape (n, 6), not {sections.shape}.")
    return np.ascontiguousarray(sections / sections[:, 3:4])


def _fir(taps: ArrayLike) -> tuple[Float32, float, int]:
    """Return the taps in the form that `_resampler` gives: one phase, and a step of 1."""
    values = np.asarray(taps, dtype=np.float32)
    if values.ndim != 1 or len(values) % 2 == 0:
        raise ValueError(f"Taps must be one row of odd length, not of shape {values.shape}.")
    return values[None, ::-1].copy(), 1.0, len(values) // 2


@lru_cache(maxsize=4)
def _resampler(from_hz: float, to_hz: float) -> tuple[Float32, float, int]:
    """Return the kernel at evenly spaced phases, the step between outputs, and the taps before each."""
    if not (to_hz > 0 and 1 / _MAX_RATIO <= from_hz / to_hz <= _MAX_RATIO):
        raise ValueError(
            f"Rates must be positive and within a factor of {_MAX_RATIO}, "
            f"not {from_hz} and {to_hz} Hz."
        )
    stretch = max(1.0, from_hz / to_hz)
    reach = math.ceil(ZERO_CROSSINGS * stretch)
    is_whole = (from_hz / to_hz).is_integer()  # then only phase 0 is ever used
    phases = np.linspace(0, 1, 2 if is_whole else math.ceil(_PHASES / stretch) + 1)
    offsets = (np.arange(1 - reach, reach + 1) - phases[:, None]) / stretch
    inside = np.clip(1 - (offsets / ZERO_CROSSINGS) ** 2, 0, None)
    table = np.sinc(offsets) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    return (table / table.sum(axis=1, keepdims=True)).astype(np.float32), from_hz / to_hz, reach - 1
