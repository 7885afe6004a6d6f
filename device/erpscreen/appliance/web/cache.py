"""A short-lived cache, so that browsers that poll at the same time share one answer."""

import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class TimedCache:
    def __init__(self) -> None:
        self._entries: dict[str, tuple[float, Any]] = {}
        self._locks: dict[str, threading.Lock] = {}

    def get(self, key: str, max_age_s: float, compute: Callable[[], T]) -> T:
        """Return the value cached under `key`, computing it if it is missing or too old."""
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._entries or time.monotonic() > self._entries[key][0] + max_age_s:
                self._entries[key] = time.monotonic(), compute()
            value: T = self._entries[key][1]
            return value
