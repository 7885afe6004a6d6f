"""An emulated Cyton's packets. Its commands are in cyton_firmware.py."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from erpscreen_bridge.amplifier import Float64, uv_per_count
from erpscreen_bridge.cyton import TEST_SIGNAL_UV
from erpscreen_bridge.emulators.board import Board, Bytes, Counts, Signal, packed
from erpscreen_bridge.emulators.cyton_firmware import ANALOG, DIGITAL, MARKER, Firmware
from erpscreen_bridge.emulators.faults import Faults
from erpscreen_bridge.lead_off import LEAD_OFF_AMPS, PERIOD, SERIES_OHMS

_OVERFLOW = b"Failure: Board RFduino buffer overflowed. Soft reset command sent to Board.$$$"
_FINE = 64  # instants in a conversion


def _filtered_square(shift: int) -> Float64:
    """A period of the lead-off current's square wave, as the converter's three running means
    leave it. We know of no document that gives its phase."""
    wave = np.roll(np.repeat([1.0, -1.0], PERIOD // 2 * _FINE), shift)
    for _ in range(3):
        wave = np.mean([np.roll(wave, back) for back in range(_FINE)], axis=0)
    return wave[::_FINE]


class CytonBoard(Board):
    def __init__(
        self,
        signal: Signal,
        path: Path,
        faults: Faults,
        *,
        daisy: bool = False,
        channels: int = 8,
        seed: int = 0,
    ) -> None:
        """`daisy=True` and `channels=16` mean the same."""
        super().__init__(signal, path, faults, seed=seed)
        self._daisy = daisy or channels == 16
        self._square = _filtered_square(int(np.random.default_rng(seed).integers(PERIOD * _FINE)))
        self._previous: Counts = np.zeros((1, 16), np.int64)
        self.firmware = Firmware(daisy=self._daisy, version=faults.firmware)
        self.firmware.mode = faults.leftover_mode
        self.firmware.streaming = self.streaming = faults.streaming_at_open
        self._was_reset = False

    def _power_up(self) -> None:
        self.firmware = Firmware(daisy=self._daisy, version=self.faults.firmware)
        self.firmware.receive(b"v", self._now)
        self.streaming = False

    def _obey(self, data: bytes) -> None:
        self.firmware.receive(data, self._now, link_up=not self.is_dead)
        self.streaming = self.firmware.streaming

    def _tick(self) -> None:
        reset_at_s = self.faults.reset_at_s
        if reset_at_s is not None and self._now >= reset_at_s and not self._was_reset:
            self._was_reset = True
            self._outgoing += _OVERFLOW
            self._obey(b"v")
        self._outgoing += self.firmware.replies(self._now)

    def _frames(self, first: int, count: int) -> Bytes:
        state = self.firmware
        uv, pins = self._inputs(first, count)
        counts = self._convert(
            self._at_the_converter(uv, first),
            uv_per_count(1) / state.gains,
            self._lead_off_uv(first, count),
        )
        counts[:, ~state.powered] = 0
        counters = (state.counter + np.arange(count)) % 256
        state.counter = (state.counter + count) % 256
        if state.daisy_on:
            joined = np.concatenate((self._previous, counts))
            means = ((joined[1:] + joined[:-1]) / 2).astype(np.int64)  # towards zero
            self._previous = counts[-1:]
            counts = np.where(counters[:, None] % 2, means[:, :8], means[:, 8:])
        frames = np.zeros((count, 33), np.uint8)
        frames[:, 0], frames[:, 1], frames[:, 2:26] = 0xA0, counters, packed(counts[:, :8])
        self._fill_auxiliary(frames, pins, first)
        if self.faults.shifted_payload:
            frames[:, 2:32], frames[:, 1] = frames[:, 1:31].copy(), 0x41
        return frames

    def _lead_off_uv(self, first: int, count: int) -> Float64 | float:
        state = self.firmware
        if not (state.lead_off_is_ac and state.lead_off.any()):
            return 0.0
        ohms = np.array([self.signal.impedance_ohms(c) + SERIES_OHMS for c in range(16)])
        current = LEAD_OFF_AMPS * self._square[(first + np.arange(count)) % PERIOD]
        return np.outer(1e6 * current, ohms * state.lead_off)

    def _at_the_converter(self, uv: Float64, first: int) -> Float64:
        state, index = self.firmware, first + np.arange(len(uv))
        inputs = -uv  # reference minus scalp
        if state.inputs.any():
            level, half_period = state.test_signal
            square = level * TEST_SIGNAL_UV * (1 - 2 * (index // half_period % 2))
            inputs = np.where(state.inputs == 5, square[:, None], inputs * (state.inputs == 0))
        return inputs

    def _fill_auxiliary(self, frames: Bytes, pins: NDArray[np.bool_], first: int) -> None:
        state, levels = self.firmware, ~pins  # both are wired active low
        if self.faults.floating_trigger:
            levels[:, 1] = self._rng.random(len(pins)) < 0.6
        if state.mode == DIGITAL:
            frames[:, 26:28] = levels
        elif state.mode == ANALOG:
            frames[:, 26:30] = (levels * 1023).astype(">u2").view(np.uint8)
        elif state.mode == MARKER:
            frames[0, 27], state.marker = state.marker, 0
        elif state.stamped:
            frames[frames[:, 1] % 10 == 9, 26] = 0x1F  # gravity, on the Z axis
        else:
            frames[frames[:, 1] % 10 == 0, 30] = 0x1F
        is_raw = state.mode in (ANALOG, DIGITAL, MARKER)
        frames[:, 32] = 0xC0 + is_raw
        if state.stamped:
            frames[:, 28:32] = self._stamps(first, len(frames), 0.0)
            frames[:, 32] = 0xC4 + 2 * is_raw
            frames[0, 32] -= state.stamp_is_new
            state.stamp_is_new = False
