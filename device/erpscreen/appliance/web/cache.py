"""Share one answer among all the browsers that ask within a moment."""

import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class TimedCache:
    def __init__(self) -> None:
        self._kept: dict[str, tuple[float, Any]] = {}
        self._locks: dict[str, threading.Lock] = {}

    def get(self, name: str, fresh_s: float, make: Callable[[], T]) -> T:
        with self._locks.setdefault(name, threading.Lock()):
            if name not in self._kept or time.monotonic() > self._kept[name][0] + fresh_s:
                self._kept[name] = time.monotonic(), make()
            value: T = self._kept[name][1]
            return value
