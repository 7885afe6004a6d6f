"""Pulses on the amplifier's digital pins."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from erpscreen_bridge.amplifier import MISSING

_LEARNING = 250  # conversions over which the pin's idle level is learnt


@dataclass(frozen=True)
class Pulse:
    start: int
    width: int
    idle_before: int
    certain: bool
    """False if packets were lost just before it, so that it may have begun earlier."""


class PulseFinder:
    """Works with either polarity. All times are in conversions."""

    def __init__(self) -> None:
        self._levels = np.zeros(2, np.int64)
        self._level = -1
        self._changed = self._last_seen = self._idle_before = 0
        self._certain = False

    def feed(self, first: int, levels: NDArray[np.uint8]) -> list[Pulse]:
        """The pulses that have ended."""
        is_learnt = self._levels.sum() >= _LEARNING
        if is_learnt and len(levels) and (levels == self._level).all():  # as it nearly always is
            self._last_seen = first + len(levels) - 1
            return []
        seen = np.flatnonzero(levels != MISSING)
        if not len(seen):
            return []
        values = (levels[seen] != 0).astype(np.int64)
        if not is_learnt:
            self._levels += np.bincount(values, minlength=2)
        idle, pulses = int(self._levels.argmax()), []
        for index in np.flatnonzero(np.diff(values, prepend=self._level)).tolist():
            at = first + int(seen[index])
            if values[index] != idle:
                previous = first + seen[index - 1] if index else self._last_seen
                self._idle_before, self._certain = at - self._changed, bool(at - previous == 1)
            elif self._level >= 0:
                pulses.append(
                    Pulse(self._changed, at - self._changed, self._idle_before, self._certain)
                )
            self._changed, self._level = at, int(values[index])
        self._last_seen = first + int(seen[-1])
        return pulses


def is_trigger(pulse: Pulse) -> bool:
    """About 60 ms wide after 200 ms of quiet, which a floating pin never manages. A sound that
    leaks into the circuit's channel stretches the pulse to its own 200 ms, and does no harm."""
    return pulse.certain and 5 <= pulse.width <= 60 and pulse.idle_before >= 50


def is_press(pulse: Pulse) -> bool:
    return pulse.width >= 4
