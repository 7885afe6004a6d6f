"""The streaming half of a driver: bytes to blocks, and noticing when they stop."""

from collections.abc import Callable

import numpy as np

from erpscreen_bridge.amplifier import SILENCE_S, AmplifierError, Block, Float64, WrongDataError
from erpscreen_bridge.assembly import Assembler
from erpscreen_bridge.link import Link
from erpscreen_bridge.sequence import Sequencer
from erpscreen_core import Frames

Decoder = Callable[[bytes], Frames]


class Stream:
    def __init__(
        self, link: Link, decode: Decoder, *, has_counter: bool, daisy: bool, uv_per_count: float
    ) -> None:
        self._link, self._decode, self._has_counter = link, decode, has_counter
        self._sequencer = Sequencer(stride=2 if daisy else 1)
        self._assembler = Assembler(daisy=daisy, uv_per_count=uv_per_count)
        self._pending = b""
        self._last_frame_s = link.clock.now()
        self._undecoded_bytes = 0

    def read(self) -> Block:
        link = self._link
        data = self._pending + link.read()
        frames = self._decode(data)
        self._pending = data[frames.used_bytes :]
        waited_s = link.clock.now() - self._last_frame_s
        if len(frames.counts):
            self._last_frame_s, self._undecoded_bytes = link.arrived_s, 0
        else:
            self._undecoded_bytes += frames.used_bytes
            if waited_s > SILENCE_S:
                raise self._silence_error()
        counters = frames.extras[:, 0].astype(np.int64) if self._has_counter else None
        positions = self._sequencer.place(frames.stamps_ms, counters, waited_s)
        return self._assembler.block(positions, frames.counts, frames.extras[:, 2:], link.arrived_s)

    def record(self, seconds: float) -> Float64:
        """Wait for `seconds`, and longer if nothing has come yet, and return the samples."""
        parts: list[Float64] = []
        end_s = self._link.clock.now() + seconds
        while self._link.clock.now() < end_s or not any(len(part) for part in parts):
            self._link.clock.sleep(0.25)
            parts.append(self.read().samples_uv)
        return np.concatenate(parts)

    def _silence_error(self) -> AmplifierError:
        if self._undecoded_bytes > 1000:
            return WrongDataError(
                "The amplifier sends data in which no packet counts up; update the firmware of its "
                "board and of both radios to one release."
            )
        return AmplifierError(
            "The amplifier has gone silent; check that it is switched on, charged and close by."
        )
