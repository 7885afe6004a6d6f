"""The OpenBCI Cyton and Cyton+Daisy, firmware 3.1 or later.

The board streams in digital mode with time stamps, which leaves two pins in each packet: D11 for
the button and D12 for the trigger. Nothing is sent while it streams, because radio traffic shows
in the EEG. The sample-rate command is never sent, because it breaks the impedance check.
"""

import re
from contextlib import suppress

import numpy as np

from erpscreen_bridge.amplifier import (
    CONVERSION_HZ,
    GAINS,
    AmplifierError,
    Block,
    Description,
    Float64,
    Message,
    SelfTestError,
    Setup,
    WrongDataError,
    uv_per_count,
)
from erpscreen_bridge.lead_off import estimate_ohms
from erpscreen_bridge.link import Link
from erpscreen_bridge.stream import Stream
from erpscreen_core import Frames, decode_cyton
from erpscreen_core.records import FULL_SCALE

BAUD = 115_200
CHANNEL_LETTERS = "12345678QWERTYUI"
TEST_SIGNAL_UV = 1875.0
_LEAST_FIRMWARE = (3, 1, 0)
_REPLY_S = 3.0
_SETTLE_S = 0.1  # a reply is sent before the registers are written


class Cyton:
    def __init__(self, link: Link, setup: Setup) -> None:
        self._link, self._setup = link, setup
        self._daisy = setup.channels == 16
        self._stream: Stream | None = None
        self._last_counter: int | None = None
        firmware = self._handshake()
        self.description = Description(
            name=f"Cyton+Daisy {firmware}" if self._daisy else f"Cyton {firmware}",
            port=link.port,
            channels=setup.channels,
            rate_hz=CONVERSION_HZ / (2 if self._daisy else 1),
            uv_per_count=uv_per_count(setup.gain),
            delay_s=0.008 if self._daisy else 0.006,
            has_pins=True,
            emulated=link.is_pty,
            warnings=link.latency_warnings(),
        )

    def self_test(self) -> None:
        self._command(b"=", "Success")
        try:
            samples = self._record(1.5)
        except WrongDataError as error:
            raise SelfTestError(error) from None
        self._configure_channels()
        if np.isfinite(samples).all(axis=1).sum() < 0.6 * self.description.rate_hz:
            raise SelfTestError("Most packets are lost; move the board nearer to its dongle.")
        low, high = np.nanpercentile(samples, [20, 80], axis=0)
        wrong = np.flatnonzero(np.abs((high - low) / 2 / TEST_SIGNAL_UV - 1) > 0.15) + 1
        if len(wrong):
            raise SelfTestError(
                Message(
                    "Its own test signal is wrong on channel {channels}; charge its battery, "
                    "reseat the Daisy, and if it stays so have it repaired.",
                    channels=", ".join(map(str, wrong)),
                )
            )

    def impedance_ohms(self, channel: int) -> float | None:
        letter = CHANNEL_LETTERS[channel].encode()
        self._command(b"z%b01Z" % letter, "Success")
        samples = self._record(1.0)[:, channel]
        self._command(b"z%b00Z" % letter, "Success")
        rate_hz = self.description.rate_hz
        usable = np.flatnonzero(np.isfinite(samples))[int(0.1 * rate_hz) :]
        limit_uv = 0.9 * FULL_SCALE * self.description.uv_per_count
        if len(usable) < 0.3 * rate_hz or np.abs(samples[usable]).max() > limit_uv:
            return None
        stride = 2 if self._daisy else 1
        conversions = stride * usable
        if self._daisy and channel < 8:
            conversions += 1  # these were interpolated to halfway between their own samples
        return estimate_ohms(samples[usable], conversions, stride)

    def start(self) -> None:
        self._link.clock.sleep(_SETTLE_S)
        self._link.read()
        self._link.write(b"b")
        self._last_counter = None
        sign = 1 if self._setup.invert is False else -1  # the scalp is on the negative inputs
        self._stream = Stream(
            self._link,
            self._decode,
            has_counter=True,
            daisy=self._daisy,
            uv_per_count=sign * self.description.uv_per_count,
        )

    def read(self) -> Block:
        assert self._stream is not None
        return self._stream.read()

    def stop(self) -> None:
        self._stream = None
        self._link.write(b"s")
        for _ in range(20):
            self._link.clock.sleep(0.3)
            if not self._link.read():
                return
        raise self._not_a_cyton()

    def close(self) -> None:
        with suppress(AmplifierError):
            self._link.write(b"s")
        self._link.close()

    def _decode(self, data: bytes) -> Frames:
        frames = decode_cyton(data, last_counter=self._last_counter)
        if len(frames.counts):
            self._last_counter = int(frames.extras[-1, 0])
            if not (frames.extras[:, 1] >= 0xC5).any() and len(frames.counts) > 3:
                raise WrongDataError(
                    "The amplifier has left its digital mode; switch it off and on."
                )
        return frames

    def _record(self, seconds: float) -> Float64:
        self.start()
        assert self._stream is not None
        samples = self._stream.record(seconds)
        self.stop()
        return samples

    def _handshake(self) -> str:
        """Reset and configure the board, and return its firmware's version."""
        self.stop()  # opening the port does not reset the board, which may still be streaming
        self._command(b"\xf0\x07", "System is")
        banner = self._command(b"v", "OpenBCI")
        version = re.search(r"Firmware: v(\d+)\.(\d+)\.(\d+)", banner)
        if version is None or tuple(map(int, version.groups())) < _LEAST_FIRMWARE:
            firmware = ".".join(version.groups()) if version else "1"
            raise AmplifierError(
                Message(
                    "The Cyton has firmware {firmware}; update it to 3.1.0 or later.",
                    firmware=firmware,
                )
            )
        has_daisy = "on daisy" in banner.lower()
        if self._daisy and not has_daisy:
            raise AmplifierError("No Daisy answers; reseat it, or choose the 8-channel montage.")
        if has_daisy and not self._daisy:
            self._command(b"c", "daisy removed")
        self._configure_channels()
        self._command(b"/3", "digital")  # mode and stamps both survive a reset: always set them
        self._command(b"<", "Time stamp ON")
        return ".".join(version.groups())

    def _configure_channels(self) -> None:
        self._command(b"d", "default")
        if self._setup.gain != GAINS[-1]:
            for letter in CHANNEL_LETTERS[: self._setup.channels]:
                self._command(f"x{letter}0{GAINS.index(self._setup.gain)}0110X".encode(), "Success")

    def _command(self, command: bytes, expected: str) -> str:
        """Send a command, and return the reply once it holds `expected` and the closing `$$$`."""
        link, reply = self._link, ""
        link.write(command)
        deadline_s = link.clock.now() + _REPLY_S
        while link.clock.now() < deadline_s:
            link.clock.sleep(0.05)
            reply += link.read().decode("latin-1")
            if re.search(r"system is down|failed to poll", reply, re.IGNORECASE):
                raise AmplifierError(
                    "The dongle is there but the Cyton does not answer; switch the board to PC, "
                    "charge its battery, and check that both use one radio channel."
                )
            if re.search(re.escape(expected) + r".*\$\$\$", reply, re.IGNORECASE | re.DOTALL):
                return reply
        if command == b"\xf0\x07":
            return reply  # the first radios do not know this command; the banner will tell
        raise self._not_a_cyton()

    def _not_a_cyton(self) -> AmplifierError:
        return AmplifierError(
            Message(
                "{port} does not answer as a Cyton does; set the dongle's switch to GPIO6, and "
                "switch the board off and on.",
                port=self._link.port,
            )
        )
