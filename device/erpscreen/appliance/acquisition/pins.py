"""Pulses on the amplifier's digital pins."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from erpscreen_bridge.amplifier import MISSING

_LEARNING_CONVERSIONS = 250  # over which the pin's idle level is learnt


@dataclass(frozen=True)
class Pulse:
    start: int
    width: int
    idle_before: int
    certain: bool
    """False if packets were lost just before it, so that it may have begun earlier."""


class PulseFinder:
    """Finds the pulses on one pin, of either polarity. All times are in conversions."""

    def __init__(self) -> None:
        self._level_counts = np.zeros(2, np.int64)
        self._level = -1
        self._changed_at = self._last_seen = self._idle_before = 0
        self._certain = False

    def feed(self, first: int, levels: NDArray[np.uint8]) -> list[Pulse]:
        """Take the levels from conversion `first` on, and return the pulses that have ended."""
        is_learnt = self._level_counts.sum() >= _LEARNING_CONVERSIONS
        if is_learnt and len(levels) and (levels == self._level).all():  # as it nearly always is
            self._last_seen = first + len(levels) - 1
            return []
        received = np.flatnonzero(levels != MISSING)
        if not len(received):
            return []
        values = (levels[received] != 0).astype(np.int64)
        if not is_learnt:
            self._level_counts += np.bincount(values, minlength=2)
        idle = int(self._level_counts.argmax())
        pulses = []
        for index in np.flatnonzero(np.diff(values, prepend=self._level)).tolist():
            at = first + int(received[index])
            if values[index] != idle:
                previous = first + received[index - 1] if index else self._last_seen
                self._idle_before = at - self._changed_at
                self._certain = bool(at - previous == 1)
            elif self._level >= 0:
                pulses.append(
                    Pulse(self._changed_at, at - self._changed_at, self._idle_before, self._certain)
                )
            self._changed_at, self._level = at, int(values[index])
        self._last_seen = first + int(received[-1])
        return pulses


def is_trigger(pulse: Pulse) -> bool:
    """Return whether a pulse is a trigger: about 60 ms wide, after 200 ms of quiet.

    A floating pin is never quiet for that long. A sound that leaks into the circuit's channel
    stretches the pulse to its own 200 ms, which is accepted.
    """
    return pulse.certain and 5 <= pulse.width <= 60 and pulse.idle_before >= 50


def is_press(pulse: Pulse) -> bool:
    return pulse.width >= 4
