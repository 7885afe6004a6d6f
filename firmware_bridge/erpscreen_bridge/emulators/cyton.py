"""An emulated Cyton's packets. Its commands are in cyton_firmware.py."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from erpscreen_bridge.amplifier import Float64, uv_per_count
from erpscreen_bridge.amplifiers.cyton import TEST_SIGNAL_UV
from erpscreen_bridge.emulators.board import Board, Bytes, Counts, Signal, pack_counts
from erpscreen_bridge.emulators.cyton_firmware import ANALOG, DIGITAL, MARKER, Firmware
from erpscreen_bridge.emulators.faults import Faults
from erpscreen_bridge.lead_off import LEAD_OFF_AMPS, PERIOD, SERIES_OHMS

_OVERFLOW = b"Failure: Board RFduino buffer overflowed. Soft reset command sent to Board.$$$"
_OVERSAMPLING = 64  # instants in a conversion


def _filtered_square(shift: int) -> Float64:
    """Return a period of the lead-off square wave, after the converter's three running means.

    `shift` sets its phase, which no document that we know of gives.
    """
    wave = np.roll(np.repeat([1.0, -1.0], PERIOD // 2 * _OVERSAMPLING), shift)
    for _ in range(3):
        wave = np.mean([np.roll(wave, back) for back in range(_OVERSAMPLING)], axis=0)
    return wave[::_OVERSAMPLING]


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
        self._square = _filtered_square(
            int(np.random.default_rng(seed).integers(PERIOD * _OVERSAMPLING))
        )
        self._previous: Counts = np.zeros((1, 16), np.int64)
        self.firmware = Firmware(daisy=self._daisy, version=faults.firmware)
        self.firmware.mode = faults.leftover_mode
        self.firmware.streaming = self.streaming = faults.streaming_at_open
        self._was_reset = False

    def _power_up(self) -> None:
        self.firmware = Firmware(daisy=self._daisy, version=self.faults.firmware)
        self.firmware.receive(b"v", self._now)
        self.streaming = False

    def _handle_commands(self, data: bytes) -> None:
        self.firmware.receive(data, self._now, link_up=not self.is_dead)
        self.streaming = self.firmware.streaming

    def _tick(self) -> None:
        reset_at_s = self.faults.reset_at_s
        if reset_at_s is not None and self._now >= reset_at_s and not self._was_reset:
            self._was_reset = True
            self._outgoing += _OVERFLOW
            self._handle_commands(b"v")
        self._outgoing += self.firmware.replies(self._now)

    def _frames(self, first: int, count: int) -> Bytes:
        firmware = self.firmware
        uv, pins = self._inputs(first, count)
        counts = self._convert(
            self._converter_inputs(uv, first),
            uv_per_count(1) / firmware.gains,
            self._lead_off_uv(first, count),
        )
        counts[:, ~firmware.powered] = 0
        counters = (firmware.counter + np.arange(count)) % 256
        firmware.counter = (firmware.counter + count) % 256
        if firmware.daisy_on:
            joined = np.concatenate((self._previous, counts))
            means = ((joined[1:] + joined[:-1]) / 2).astype(np.int64)  # towards zero
            self._previous = counts[-1:]
            counts = np.where(counters[:, None] % 2, means[:, :8], means[:, 8:])
        frames = np.zeros((count, 33), np.uint8)
        frames[:, 0], frames[:, 1], frames[:, 2:26] = 0xA0, counters, pack_counts(counts[:, :8])
        self._fill_auxiliary(frames, pins, first)
        if self.faults.shifted_payload:
            frames[:, 2:32], frames[:, 1] = frames[:, 1:31].copy(), 0x41
        return frames

    def _lead_off_uv(self, first: int, count: int) -> Float64 | float:
        firmware = self.firmware
        if not (firmware.lead_off_is_ac and firmware.lead_off.any()):
            return 0.0
        ohms = np.array([self.signal.impedance_ohms(c) + SERIES_OHMS for c in range(16)])
        current = LEAD_OFF_AMPS * self._square[(first + np.arange(count)) % PERIOD]
        return np.outer(1e6 * current, ohms * firmware.lead_off)

    def _converter_inputs(self, uv: Float64, first: int) -> Float64:
        firmware, index = self.firmware, first + np.arange(len(uv))
        inputs = -uv  # reference minus scalp
        if firmware.inputs.any():
            level, half_period = firmware.test_signal
            square = level * TEST_SIGNAL_UV * (1 - 2 * (index // half_period % 2))
            inputs = np.where(
                firmware.inputs == 5, square[:, None], inputs * (firmware.inputs == 0)
            )
        return inputs

    def _fill_auxiliary(self, frames: Bytes, pins: NDArray[np.bool_], first: int) -> None:
        firmware, levels = self.firmware, ~pins  # both are wired active low
        if self.faults.floating_trigger:
            levels[:, 1] = self._rng.random(len(pins)) < 0.6
        if firmware.mode == DIGITAL:
            frames[:, 26:28] = levels
        elif firmware.mode == ANALOG:
            frames[:, 26:30] = (levels * 1023).astype(">u2").view(np.uint8)
        elif firmware.mode == MARKER:
            frames[0, 27], firmware.marker = firmware.marker, 0
        elif firmware.stamped:
            frames[frames[:, 1] % 10 == 9, 26] = 0x1F  # gravity, on the Z axis
        else:
            frames[frames[:, 1] % 10 == 0, 30] = 0x1F
        is_raw = firmware.mode in (ANALOG, DIGITAL, MARKER)
        frames[:, 32] = 0xC1 if is_raw else 0xC0  # the stop byte
        if firmware.stamped:
            frames[:, 28:32] = self._stamps(first, len(frames), 0.0)
            frames[:, 32] = 0xC6 if is_raw else 0xC4
            if firmware.stamp_is_new:
                frames[0, 32] -= 1
            firmware.stamp_is_new = False
