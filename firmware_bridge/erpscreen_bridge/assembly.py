"""Turn frames, and their positions from `sequence`, into an evenly sampled signal."""

import numpy as np
from numpy.typing import NDArray

from erpscreen_bridge.amplifier import CONVERSION_HZ, MISSING, Block, Float64
from erpscreen_bridge.sequence import Int64, steps_from
from erpscreen_core import GapBridge

_TAPS_EACH_SIDE = 6
_HALF_SAMPLE_TAPS = (
    np.sinc(np.arange(-_TAPS_EACH_SIDE, _TAPS_EACH_SIDE) + 0.5)
    * np.kaiser(2 * _TAPS_EACH_SIDE + 2, 5)[1:-1]
)
_HALF_SAMPLE_TAPS /= _HALF_SAMPLE_TAPS.sum()


class Assembler:
    """Builds blocks of samples from frames, and bridges short gaps.

    With a Daisy, odd packets carry channels 1-8 and even ones 9-16, each at 125 Hz and 4 ms apart.
    Channels 1-8 are interpolated to the instants of 9-16: left staggered, the difference between
    two banks' electrodes would show a signal that is not there.
    """

    def __init__(self, *, daisy: bool, uv_per_count: float) -> None:
        banks = 2 if daisy else 1
        self._scale = uv_per_count
        self._bridges = [GapBridge(rate_hz=CONVERSION_HZ / banks, channels=8) for _ in range(banks)]
        self._odd: Float64 = np.full((_TAPS_EACH_SIDE, 8), np.nan)
        self._even: Float64 = np.empty((0, 8))
        self._next = 0

    def block(
        self, positions: Int64, counts: NDArray[np.int32], pins: NDArray[np.uint8], arrived_s: float
    ) -> Block:
        is_new = steps_from(self._next - 1, positions) > 0
        rows = positions[is_new] - self._next
        length = int(rows[-1]) + 1 if len(rows) else 0
        values = np.full((length, 8), np.nan)
        values[rows] = counts[is_new] * self._scale
        pin_states = np.full((length, 2), MISSING, np.uint8)
        pin_states[rows] = pins[is_new]
        if len(self._bridges) == 1:
            samples = self._bridges[0].process(values)
        else:
            if self._next == 0:
                values[:1] = np.nan  # the first packet mixes in a stale conversion
            samples = self._join_banks(values[1 - self._next % 2 :: 2], values[self._next % 2 :: 2])
        self._next += length
        return Block(samples, pin_states, arrived_s, length - len(rows))

    def _join_banks(self, odd: Float64, even: Float64) -> Float64:
        self._odd = np.concatenate((self._odd, self._bridges[0].process(odd)))
        self._even = np.concatenate((self._even, self._bridges[1].process(even)))
        count = min(len(self._even), len(self._odd) - 2 * _TAPS_EACH_SIDE + 1)
        if count <= 0:
            return np.empty((0, 16))
        shifted = (
            _HALF_SAMPLE_TAPS
            @ self._odd[np.arange(count)[:, None] + np.arange(2 * _TAPS_EACH_SIDE)]
        )
        samples = np.concatenate((shifted, self._even[:count]), axis=1)
        self._odd, self._even = self._odd[count:], self._even[count:]
        samples[np.isnan(samples).any(axis=1)] = np.nan
        return samples
