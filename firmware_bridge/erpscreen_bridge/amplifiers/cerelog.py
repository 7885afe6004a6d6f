"""The Cerelog ESP-EEG with its stock firmware: 8 channels over a cable, against SRB1.

It always streams, at a fixed gain, and has no pins, test signal or impedance check. It is not
isolated: see docs/hardware.md. Both versions of the board send the same frames, but the second
needs no handshake, since its USB has no speed to set.
"""

import time

from erpscreen_bridge.amplifier import (
    CONVERSION_HZ,
    AmplifierError,
    Block,
    Description,
    Message,
    Setup,
    uv_per_count,
)
from erpscreen_bridge.link import Link
from erpscreen_bridge.stream import Stream
from erpscreen_core import decode_cerelog

BOOT_BAUD = 9600
BAUDS = {4: 115_200, 5: 230_400, 6: 460_800, 7: 921_600}
_SPEED_CODE = 4
_GAIN = 24
_TRIES = 6  # opening the port can restart the board, which then takes about four seconds


def handshake(unix_time: int) -> bytes:
    """Return the message that gives the board the time, and switches it to full speed."""
    body = b"\x02" + (unix_time % (1 << 32)).to_bytes(4, "big") + bytes((1, _SPEED_CODE))
    return b"\xaa\xbb" + body + bytes((sum(body) % 256,)) + b"\xcc\xdd"


class Cerelog:
    def __init__(self, link: Link, setup: Setup) -> None:
        if (setup.channels, setup.gain) != (8, _GAIN):
            raise AmplifierError("The Cerelog has 8 channels at gain 24; choose those settings.")
        self._link, self._sign = link, -1 if setup.invert else 1
        self._connect()
        self.description = Description(
            name="Cerelog ESP-EEG",
            port=link.port,
            channels=8,
            rate_hz=CONVERSION_HZ,
            uv_per_count=uv_per_count(_GAIN),
            delay_s=0.006,
            has_pins=False,
            emulated=link.is_pty,
            measures_impedance=False,
        )
        self.start()

    def _connect(self) -> None:
        link = self._link
        for _ in range(_TRIES):
            link.set_baud(BAUDS[_SPEED_CODE])  # it may be at full speed from an earlier run
            link.clock.sleep(0.6)
            if len(decode_cerelog(link.read()).counts) > 10:
                return
            link.set_baud(BOOT_BAUD)
            link.write(handshake(int(time.time())))
            link.clock.sleep(0.5)
            link.read()
        raise AmplifierError(
            Message(
                "{port} does not answer as a Cerelog does; switch it on, and check its firmware. "
                "A first-version board may need WCH's CH341 driver in place of Linux's own.",
                port=link.port,
            )
        )

    def self_test(self) -> None:
        """Do nothing: there is no test signal, and each frame's checksum stands in for it."""

    def impedance_ohms(self, channel: int) -> float | None:
        return None

    def start(self) -> None:
        self._link.read()
        scale = self._sign * self.description.uv_per_count
        self._stream = Stream(
            self._link, decode_cerelog, has_counter=False, daisy=False, uv_per_count=scale
        )

    def read(self) -> Block:
        return self._stream.read()

    def stop(self) -> None:
        """Do nothing: the firmware cannot stop, and `start` discards what came meanwhile."""

    def close(self) -> None:
        self._link.close()
