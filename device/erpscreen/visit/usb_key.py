"""A USB key or foot switch as the button, through Linux's input events."""

import fcntl
import os
import struct
import time
from contextlib import suppress

from erpscreen.errors import DeviceError

_EVENT = struct.Struct("llHHi")
_KEY, _DOWN = 1, 1
_SET_CLOCK, _GRAB = 0x400445A0, 0x40044590


class UsbKey:
    def __init__(self, path: str) -> None:
        try:
            self._descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise DeviceError(
                f"The button at {path} cannot be opened ({error.strerror}); plug it in."
            ) from None
        self._is_stamped = False
        with suppress(OSError):
            fcntl.ioctl(self._descriptor, _SET_CLOCK, struct.pack("i", time.CLOCK_MONOTONIC))
            self._is_stamped = True
            fcntl.ioctl(self._descriptor, _GRAB, 1)  # so that presses do not type into a console

    def presses(self) -> list[float]:
        """The monotonic time of each press since the last call. An unplugged key gives none."""
        try:
            data = os.read(self._descriptor, 256 * _EVENT.size)
        except OSError:
            return []
        events = _EVENT.iter_unpack(data[: len(data) // _EVENT.size * _EVENT.size])
        return [
            seconds + micros / 1e6 if self._is_stamped else time.monotonic()
            for seconds, micros, kind, _, value in events
            if (kind, value) == (_KEY, _DOWN)
        ]

    def close(self) -> None:
        os.close(self._descriptor)
