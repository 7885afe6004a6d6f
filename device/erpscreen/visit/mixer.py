"""One continuous stereo stream, with each sound at an exact sample.

The left channel feeds both ears. The right carries one burst, the same for every sound, that
drives the trigger circuit.
"""

import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from erpscreen.recording.types import Float32
from erpscreen.visit.sounds import AUDIO_HZ, CREST

CEILING_DB = 85.0
TRIGGER_S = 0.06  # longer than any gap in OpenBCI's radio logs
_BURST = (
    0.8 * np.cos(2 * np.pi * 4000 * np.arange(round(TRIGGER_S * AUDIO_HZ)) / AUDIO_HZ)
).astype(np.float32)


@dataclass(frozen=True)
class Played:
    kind: str
    frame: int
    host_s: float
    """When the sound card expected its first sample to leave."""


@dataclass
class _Cue:
    kind: str
    frame: int
    samples: Float32
    begun: bool = False


class Mixer:
    def __init__(self, full_scale_db: float) -> None:
        self._full_scale_db = full_scale_db
        self._lock = threading.Lock()
        self._cues: list[_Cue] = []
        self.frame = 0
        self.played: deque[Played] = deque()
        self.underruns = 0

    @property
    def loudest_db(self) -> float:
        """The ceiling, or less if the output cannot reach it without clipping."""
        return min(CEILING_DB, self._full_scale_db - 20 * float(np.log10(CREST)))

    @property
    def waiting(self) -> int:
        """Sounds that have not begun."""
        with self._lock:
            return sum(not cue.begun for cue in self._cues) + len(self.played)

    def schedule(self, kind: str, sound: Float32, level_db: float, frame: int) -> int:
        """Every sound passes through here, so nothing exceeds the ceiling. Returns its frame."""
        gain = 10 ** ((min(level_db, self.loudest_db) - self._full_scale_db) / 20)
        samples = np.zeros((max(len(sound), len(_BURST)), 2), np.float32)
        samples[: len(sound), 0], samples[: len(_BURST), 1] = gain * sound, _BURST
        with self._lock:
            ends = (cue.frame + len(cue.samples) for cue in self._cues)
            frame = max(frame, self.frame, *ends)  # sounds never overlap, and so never add up
            self._cues.append(_Cue(kind, frame, samples))
        return frame

    def cancel(self) -> int:
        """Drop the sounds that have not begun, and say how many."""
        with self._lock:
            count = len(self._cues)
            self._cues = [cue for cue in self._cues if cue.begun]
            return count - len(self._cues)

    def render(self, out: Float32, host_s: float) -> None:
        """Fill the next (frames, 2), whose first frame leaves at `host_s`."""
        out.fill(0)
        with self._lock:
            start, end = self.frame, self.frame + len(out)
            for cue in self._cues:
                if cue.frame < end:
                    at = max(0, cue.frame - start)
                    part = cue.samples[max(0, start - cue.frame) : end - cue.frame]
                    out[at : at + len(part)] = part
                    if not cue.begun:
                        cue.begun = True
                        self.played.append(Played(cue.kind, cue.frame, host_s + at / AUDIO_HZ))
            self._cues = [cue for cue in self._cues if cue.frame + len(cue.samples) > end]
            self.frame = end
