"""Work out how many conversions lie between frames, so that gaps stay on the timeline."""

import numpy as np
from numpy.typing import NDArray

from erpscreen_bridge.amplifier import CONVERSION_HZ

Int64 = NDArray[np.int64]

_PERIOD_MS = 1000 / CONVERSION_HZ
_STAMP_WRAP = 1 << 32
_MAX_IMPLAUSIBLE_STAMPS = 8  # more in a row mean that the board's clock has really moved


def steps_from(before: int, values: Int64) -> Int64:
    """Return `np.diff(values, prepend=before)`, in a tenth of its time."""
    steps = values - before
    steps[1:] = values[1:] - values[:-1]
    return steps


class Sequencer:
    """Gives each frame its position on the timeline, in conversions.

    The counter is exact but wraps at 256. The board's millisecond stamp settles the number of
    wraps, and shows conversions that the board itself missed. Stamps sometimes repeat or step back,
    so one is believed only if it moves forward, and no further than the host's clock.
    """

    def __init__(self, *, stride: int = 1) -> None:
        """A `stride` of 2 keeps each position's parity that of its counter, for the Daisy."""
        self._stride = stride
        self._position = -1
        self._counter = self._stamp = 0
        self._implausible_stamps = 0

    def place(
        self, stamps_ms: NDArray[np.uint32], counters: Int64 | None, waited_s: float
    ) -> Int64:
        """Return each frame's position. A repeated frame gets the position of the one before it.

        `waited_s` is the host's time since the frames before these arrived.
        """
        if not len(stamps_ms):
            return np.empty(0, np.int64)
        stamps = stamps_ms.astype(np.int64)
        if self._position < 0:
            self._stamp = int(stamps[0]) - round(_PERIOD_MS)
            if counters is not None:
                self._counter = int(counters[0]) - 1
                self._position += int(counters[0]) % self._stride
        elapsed = steps_from(self._stamp, stamps)
        counter_steps = None if counters is None else steps_from(self._counter, counters) % 256
        if (np.abs(elapsed - _PERIOD_MS) <= 1).all() and (
            counter_steps is None or (counter_steps == 1).all()
        ):
            steps = np.ones(len(stamps), np.int64)
            self._stamp, self._implausible_stamps = int(stamps[-1]), 0
        else:
            max_step = (waited_s + 2) * 1.05 * CONVERSION_HZ
            per_frame = [None] * len(stamps) if counter_steps is None else counter_steps.tolist()
            pairs = zip(stamps.tolist(), per_frame, strict=True)
            steps = np.array(
                [self._step(stamp, count, max_step) for stamp, count in pairs], np.int64
            )
        positions = self._position + np.cumsum(steps)
        self._position = int(positions[-1])
        if counters is not None:
            self._counter = int(counters[-1])
        return positions

    def _step(self, stamp: int, counter_step: int | None, max_step: float) -> int:
        """Return the number of conversions from the previous frame to this one."""
        elapsed = (stamp - self._stamp) % _STAMP_WRAP / _PERIOD_MS
        if not 0.25 < elapsed <= max_step:
            step = 1 if counter_step is None else counter_step
            self._implausible_stamps += 1
            clock_has_moved = self._implausible_stamps > _MAX_IMPLAUSIBLE_STAMPS
            self._stamp = stamp if clock_has_moved else self._stamp + round(step * _PERIOD_MS)
            return step
        self._stamp, self._implausible_stamps = stamp, 0
        if counter_step is None:
            return max(1, int(elapsed + 0.25))
        step = counter_step + 256 * max(0, round((elapsed - counter_step) / 256))
        if abs(elapsed - step) > 0.75 + 0.03 * step:
            step = max(1, step + self._stride * round((elapsed - step) / self._stride))
        return step
