"""An emulated Cerelog ESP-EEG."""

import re
import termios
from pathlib import Path

import numpy as np

from erpscreen_bridge.amplifier import uv_per_count
from erpscreen_bridge.amplifiers.cerelog import BAUDS, BOOT_BAUD
from erpscreen_bridge.emulators.board import Board, Bytes, Signal, pack_counts
from erpscreen_bridge.emulators.faults import Faults

_HANDSHAKE = re.compile(rb"\xaa\xbb\x02....\x01(.)...", re.DOTALL)


class CerelogBoard(Board):
    def __init__(
        self,
        signal: Signal,
        path: Path,
        faults: Faults,
        *,
        channels: int = 8,
        seed: int = 0,
        version: int = 1,
    ) -> None:
        """Version 2 has no serial chip but its processor's own USB, where speeds mean nothing.

        It sends eight channels whatever `channels` asks for, as the real board does.
        """
        super().__init__(signal, path, faults, seed=seed)
        self._has_serial_chip = version == 1
        self._power_up()
        if faults.streaming_at_open:
            self._baud = BAUDS[4]

    def _power_up(self) -> None:
        self.streaming, self._baud, self._zero_s = True, BOOT_BAUD, self._now

    def _baud_matches(self) -> bool:
        if not self._has_serial_chip:
            return True
        return self._host_speed() == int(getattr(termios, f"B{self._baud}"))

    def _handle_commands(self, data: bytes) -> None:
        match = _HANDSHAKE.search(data)
        if match and self._baud_matches() and not self.is_dead:
            self._baud, self._zero_s = BAUDS.get(match[1][0], self._baud), self._now

    def _frames(self, first: int, count: int) -> Bytes:
        counts = self._convert(self._inputs(first, count)[0], uv_per_count(24))[:, :8]
        frames = np.zeros((count, 37), np.uint8)
        frames[:, :3], frames[:, 7], frames[:, 35:] = (0xAB, 0xCD, 31), 0xC0, (0xDC, 0xBA)
        frames[:, 3:7] = self._stamps(first, count, self._zero_s)
        frames[:, 10:34] = pack_counts(counts)
        frames[:, 34] = frames[:, 2:34].sum(axis=1) % 256
        if not self._baud_matches():
            return self._rng.integers(0, 256, frames.shape, dtype=np.uint8)
        if self._has_serial_chip and self._baud == BOOT_BAUD:
            return frames[-first % 10 :: 10]  # the line has room for one frame in ten
        return frames
