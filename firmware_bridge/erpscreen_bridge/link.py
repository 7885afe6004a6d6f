"""A serial port that never blocks and never overflows."""

import errno
import os
import select
import termios
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path

import serial

from erpscreen_bridge.amplifier import AmplifierError, Message
from erpscreen_bridge.clock import Clock

_DRAIN_S = 0.1


def _cannot_open(port: str, code: int) -> AmplifierError:
    if code == errno.EACCES:
        return AmplifierError(
            Message(
                "{port} may not be opened by this user; add the user to the dialout group.",
                port=port,
            )
        )
    if code in (errno.EAGAIN, errno.EBUSY):
        return AmplifierError(
            Message("{port} is in use by another program; close that program.", port=port)
        )
    return AmplifierError(
        Message("{port} is not a working serial port; check the setting.", port=port)
    )


class Link:
    """An open serial port.

    In real time a thread drains it, since the kernel holds only half a second of the stream and one
    slow write to an SD card takes longer than that.
    """

    def __init__(self, port: str, baud: int, clock: Clock) -> None:
        try:
            self._serial = serial.Serial(port, baud, timeout=0, write_timeout=1, exclusive=True)
        except (OSError, termios.error) as error:
            code = getattr(error, "errno", None) or 0
            if code == errno.ENOENT:
                raise AmplifierError(
                    "The amplifier is not plugged in; connect its USB dongle or lead."
                ) from None
            raise _cannot_open(port, code) from None
        self.port, self.clock = port, clock
        self.arrived_s = clock.now()
        self._arrivals: deque[tuple[bytes, float]] = deque()
        self._broken = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._drain, name="serial", daemon=True)
        if clock.is_real:
            self._thread.start()

    @property
    def is_pty(self) -> bool:
        """Whether the port is a pseudo-terminal, with a program and not an electrode at its far end."""
        return Path(self.port).resolve().parent == Path("/dev/pts")

    def latency_warnings(self) -> tuple[str, ...]:
        timer = Path("/sys/bus/usb-serial/devices", Path(self.port).resolve().name, "latency_timer")
        with suppress(OSError, ValueError):
            if (milliseconds := int(timer.read_text())) > 2:
                return (
                    Message(
                        "The port holds data back for {milliseconds} ms; install erpscreen's udev "
                        "rule, and plug the amplifier in again.",
                        milliseconds=milliseconds,
                    ),
                )
        return ()

    def set_baud(self, baud: int) -> None:
        try:
            self._serial.baudrate = baud
        except (OSError, termios.error):
            raise self._unplugged() from None

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError:  # pyserial's own errors are OSErrors too
            raise self._unplugged() from None

    def read(self) -> bytes:
        """Return whatever has arrived. What came before an unplug is returned before it is reported."""
        if not self.clock.is_real:
            self._collect()
        parts = []
        while self._arrivals:
            data, self.arrived_s = self._arrivals.popleft()
            parts.append(data)
        if self._broken and not parts and not self._arrivals:
            raise self._unplugged()
        return b"".join(parts)

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self._serial.close()

    def _collect(self) -> None:
        descriptor, poller = self._serial.fileno(), select.poll()
        poller.register(descriptor, select.POLLIN)
        try:
            while not self._broken and poller.poll(0):
                data = os.read(descriptor, 1 << 16)
                if data:
                    self._arrivals.append((data, self.clock.now()))
                else:
                    self._broken = True  # ready, yet empty: the device has gone
        except OSError:
            self._broken = True

    def _drain(self) -> None:
        while not self._broken and not self._closing.wait(_DRAIN_S):
            self._collect()

    def _unplugged(self) -> AmplifierError:
        return AmplifierError("The amplifier's USB plug has come out; plug it in again.")
