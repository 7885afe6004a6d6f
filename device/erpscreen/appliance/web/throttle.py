"""Slow down the guessing of passwords, codes and passphrases."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from erpscreen.appliance.records.errors import DeniedError
from erpscreen.errors import ErpscreenError
from erpscreen.i18n import lazy_ntr

_FREE_TRIES, _LONGEST_WAIT_S = 3, 900


class TooSoonError(ErpscreenError):
    """Too many wrong guesses."""


class _Failures(NamedTuple):
    """The wrong tries from one address, or for one name."""

    tries: int
    blocked_until_s: float


class Throttle:
    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now, self._lock = now, threading.Lock()
        self._failures: dict[str, _Failures] = {}

    @contextmanager
    def guess(self, *keys: str) -> Iterator[None]:
        """Run a block that raises DeniedError for a wrong guess, unless one of `keys` must wait.

        A key is an address or a name. From its third wrong try, each one doubles its wait. A right
        try clears only the last key.
        """
        with self._lock:
            self._refuse_if_too_soon(keys)
            try:
                yield
            except DeniedError:
                for key in keys:
                    self._count_failure(key)
                raise
            self._failures.pop(keys[-1], None)

    def _refuse_if_too_soon(self, keys: tuple[str, ...]) -> None:
        now_s = self._now()
        self._failures = {
            key: failures
            for key, failures in self._failures.items()
            if now_s < failures.blocked_until_s + 3600
        }
        no_failures = _Failures(0, now_s)
        wait_s = max(self._failures.get(key, no_failures).blocked_until_s for key in keys) - now_s
        if wait_s > 0:
            raise TooSoonError(
                lazy_ntr(
                    "Too many wrong tries; wait {count} second.",
                    "Too many wrong tries; wait {count} seconds.",
                    math.ceil(wait_s),
                )
            )

    def _count_failure(self, key: str) -> None:
        tries = self._failures[key].tries + 1 if key in self._failures else 1
        wait_s = 0
        if tries >= _FREE_TRIES:
            wait_s = min(_LONGEST_WAIT_S, 2 ** (tries - _FREE_TRIES + 1))
        self._failures[key] = _Failures(tries, self._now() + wait_s)
