"""Stands in for the sound card and the headphones.

It takes the mixer's real output and listens to it, so the patient responds to what was actually
played, and knows nothing of the schedule.
"""

from collections.abc import Callable

import numpy as np

from erpscreen.appliance.equipment.mixer import STEPS, Mixer
from erpscreen.appliance.equipment.sounds import AUDIO_HZ, STANDARD_HZ, TARGET_HZ
from erpscreen.recording.types import Float32

_BLOCK = AUDIO_HZ // 10
_ANALYSED = slice(AUDIO_HZ // 100, AUDIO_HZ * 9 // 100)  # 80 ms, clear of the ramps
_BRIEF = AUDIO_HZ * 3 // 100  # as much of that as a sound of 50 ms fills
_BUFFER_S = 0.25
_TRUE_HZ = AUDIO_HZ * (1 + 60e-6)  # a sound card's crystal is not the host's
_UNREPORTED_S = 0.021  # the converter's delay, which a sound card does not report
_DITHER = 1.5 / STEPS  # no sample of the dither alone is as large
_FAINTEST = 0.08 / STEPS  # a tone that stands clear of the dither over one block
_PHASES = 2 * np.pi * np.outer([STANDARD_HZ, TARGET_HZ], np.arange(_BLOCK)) / AUDIO_HZ
_TONE_BASIS = (np.concatenate((np.cos(_PHASES), np.sin(_PHASES))) * 2 / _BLOCK).astype(np.float32)


class Speaker:
    def __init__(
        self,
        mixer: Mixer,
        now_s: float,
        full_scale_db: Callable[[], float],
        ear: Callable[[float, str, float, bool], None],
    ) -> None:
        """`ear` is called with each sound's time, kind and level, and whether it had a burst."""
        self._mixer, self._ear, self._full_scale_db = mixer, ear, full_scale_db
        self._opened_s, self._frames = now_s + _BUFFER_S, 0
        self._blocks = np.zeros((2 * _BLOCK, 2), np.float32)
        self._is_sounding = False
        self.is_working = True

    def advance(self, now_s: float) -> None:
        while self.is_working:
            leaves_s = self._time_of(self._frames)
            if leaves_s >= now_s + _BUFFER_S:
                break
            self._blocks[:_BLOCK] = self._blocks[_BLOCK:]
            self._mixer.render(self._blocks[_BLOCK:], leaves_s)
            self._blocks[_BLOCK:] = np.trunc(self._blocks[_BLOCK:] * STEPS) / STEPS  # 16 bits
            self._listen(self._frames - _BLOCK)
            self._frames += _BLOCK

    def close(self) -> None:
        self.is_working = False

    def _time_of(self, frame: int) -> float:
        return self._opened_s + frame / _TRUE_HZ

    def _listen(self, first: int) -> None:
        """Detect a sound that starts in the older of the two blocks, and pass it to the ear.

        The newer block holds enough of what follows to identify it.
        """
        older = self._blocks[:_BLOCK]
        is_loud = max(older.max(), -older.min()) > _DITHER
        was_sounding = self._is_sounding
        self._is_sounding = bool(is_loud or np.linalg.norm(_TONE_BASIS @ older[:, 0]) > _FAINTEST)
        if was_sounding or not self._is_sounding:
            return
        # A beep that is smaller than the dither has no first sample to find, but it is long.
        at = int((np.abs(older) > _DITHER).any(axis=1).argmax()) if is_loud else _BLOCK
        sound = self._blocks[at:, 0][_ANALYSED]
        is_brief = is_loud and np.abs(sound[-_ANALYSED.start :]).max() <= _DITHER
        kind, amplitude = _identify(sound[:_BRIEF] if is_brief else sound)
        level_db = self._full_scale_db() + 20 * float(np.log10(amplitude + 1e-12))
        burst = bool(self._blocks[at:, 1].any())
        self._ear(self._time_of(first + at) + _UNREPORTED_S, kind, level_db, burst)


def _identify(sound: Float32) -> tuple[str, float]:
    """Return a sound's kind, and the amplitude of a sine that is as loud."""
    power = np.abs(np.fft.rfft(sound.astype(np.float64)) * 2 / len(sound)) ** 2
    tone_power, kind = max(
        (power[hz * len(sound) // AUDIO_HZ], kind)
        for hz, kind in ((STANDARD_HZ, "standard"), (TARGET_HZ, "target"))
    )
    if tone_power > 0.99 * power.sum() - _DITHER**2:
        return kind, float(np.sqrt(tone_power))
    return "novel", float(np.sqrt(power.sum()))
