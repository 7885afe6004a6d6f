"""A USB key or foot switch as the button, through Linux's input events."""

import fcntl
import os
import struct
import time
from contextlib import suppress
from pathlib import Path

from erpscreen.errors import DeviceError, system_cause
from erpscreen.i18n import lazy_tr

_EVENT = struct.Struct("llHHi")
_KEY, _DOWN = 1, 1
_SET_CLOCK, _GRAB = 0x400445A0, 0x40044590
INPUTS = Path("/dev/input/by-id")


def list_keys() -> list[str]:
    """Return the paths of the input devices, by the names that survive replugging."""
    return sorted(map(str, INPUTS.glob("*-event-*")))


class UsbKey:
    def __init__(self, path: str) -> None:
        self._path = path
        for stable_path in list_keys():
            if Path(stable_path).resolve() == Path(path).resolve():
                self._path = stable_path
                break
        self._descriptor: int | None = None
        try:
            self._open()
        except OSError as error:
            raise DeviceError(
                lazy_tr(
                    "The button at {path} cannot be opened ({cause}); plug it in.",
                    path=path,
                    cause=system_cause(error),
                )
            ) from None

    def _open(self) -> int:
        self._descriptor = os.open(self._path, os.O_RDONLY | os.O_NONBLOCK)
        self._has_monotonic_stamps = False
        with suppress(OSError):
            fcntl.ioctl(self._descriptor, _SET_CLOCK, struct.pack("i", time.CLOCK_MONOTONIC))
            self._has_monotonic_stamps = True
            fcntl.ioctl(self._descriptor, _GRAB, 1)  # so that presses do not type into a console
        return self._descriptor

    def presses(self) -> list[float]:
        """Return the monotonic time of each press since the last call.

        An unplugged key gives none, and is opened again once it is back.
        """
        try:
            descriptor = self._open() if self._descriptor is None else self._descriptor
            data = os.read(descriptor, 256 * _EVENT.size)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        if not data:
            self.close()
        events = _EVENT.iter_unpack(data[: len(data) // _EVENT.size * _EVENT.size])
        return [
            seconds + micros / 1e6 if self._has_monotonic_stamps else time.monotonic()
            for seconds, micros, kind, _, value in events
            if (kind, value) == (_KEY, _DOWN)
        ]

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
