"""Stands in for the sound card and the headphones.

It takes the mixer's real output and listens to it, so the patient responds to what was actually
played, and knows nothing of the schedule.
"""

from collections.abc import Callable

import numpy as np

from erpscreen.recording.types import Float32
from erpscreen.visit.mixer import Mixer
from erpscreen.visit.sounds import AUDIO_HZ, STANDARD_HZ, TARGET_HZ

_BLOCK = AUDIO_HZ // 10
_LISTENED = slice(AUDIO_HZ // 100, AUDIO_HZ * 9 // 100)  # 80 ms, clear of the ramps
_BUFFER_S = 0.25
_TRUE_HZ = AUDIO_HZ * (1 + 60e-6)  # a sound card's crystal is not the host's
_UNREPORTED_S = 0.021  # nor does it know its converter's delay


class Speaker:
    def __init__(
        self,
        mixer: Mixer,
        now_s: float,
        full_scale_db: float,
        ear: Callable[[float, str, float], None],
    ) -> None:
        self._mixer, self._ear, self._full_scale_db = mixer, ear, full_scale_db
        self._opened_s, self._frames = now_s + _BUFFER_S, 0
        self._blocks = np.zeros((2 * _BLOCK, 2), np.float32)
        self._quiet_from = 0
        self.is_working = True

    def advance(self, now_s: float) -> None:
        while self.is_working and (leaves_s := self._time_of(self._frames)) < now_s + _BUFFER_S:
            self._blocks[:_BLOCK] = self._blocks[_BLOCK:]
            self._mixer.render(self._blocks[_BLOCK:], leaves_s)
            self._listen(self._frames - _BLOCK)
            self._frames += _BLOCK

    def close(self) -> None:
        self.is_working = False

    def _time_of(self, frame: int) -> float:
        return self._opened_s + frame / _TRUE_HZ

    def _listen(self, first: int) -> None:
        """To the older block, so that the start of any sound in it is there to be heard."""
        skipped = max(0, self._quiet_from - first)
        trigger = self._blocks[skipped:_BLOCK, 1]
        if trigger.any():
            at = skipped + int((trigger != 0).argmax())
            self._quiet_from = first + at + _BLOCK
            sound = self._blocks[at:, 0][_LISTENED]
            level_db = self._full_scale_db + 10 * np.log10(2 * np.mean(sound.astype(float) ** 2))
            self._ear(self._time_of(first + at) + _UNREPORTED_S, _kind(sound), float(level_db))


def _kind(sound: Float32) -> str:
    power = np.abs(np.fft.rfft(sound.astype(np.float64))) ** 2
    for hz, kind in ((STANDARD_HZ, "standard"), (TARGET_HZ, "target")):
        if power[hz * len(sound) // AUDIO_HZ] > 0.99 * power.sum():
            return kind
    return "novel"
