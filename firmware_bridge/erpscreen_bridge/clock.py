"""Time, as something that tests and the demo can replace."""

import time
from collections.abc import Callable
from typing import Protocol


class Clock(Protocol):
    is_real: bool

    def now(self) -> float:
        """Return monotonic seconds."""

    def sleep(self, seconds: float) -> None: ...


class SystemClock:
    is_real = True

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class VirtualClock:
    """A clock that advances only in `sleep`, which also runs its `followers` up to the new time.

    So a simulated visit takes one thread, and the same seed always gives the same visit.
    """

    is_real = False

    def __init__(self, *, speed: float | None = None) -> None:
        """`speed` is the most virtual seconds per real one; None for as fast as possible."""
        self.speed = speed
        self.followers: list[Callable[[float], None]] = []
        self._now = 0.0
        self._due = time.monotonic()

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if self.speed:
            self._due = max(self._due + seconds / self.speed, time.monotonic() - 0.5)
            time.sleep(max(0.0, self._due - time.monotonic()))
        self._now += seconds
        for advance in self.followers:
            advance(self._now)
