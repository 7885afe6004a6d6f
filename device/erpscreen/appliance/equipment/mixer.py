"""One continuous 16-bit stereo stream, with each sound at an exact sample.

The left channel feeds both ears. The right carries one burst, the same for every sound, that
drives the trigger circuit. Nothing here trusts the wiring: an ear may get either channel, their
sum or their difference, and none of those passes the ceiling.
"""

import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from erpscreen.appliance.equipment.sounds import AUDIO_HZ, CREST
from erpscreen.recording.types import Float32

CEILING_DB = 85.0
"""The limit on the sound level: unweighted dB SPL, over any 100 ms."""
BURST_BELOW_DB = 15.0  # room for headphones that are louder at 4 kHz than at 1 kHz
LOUDEST_OUTPUT_DB = 130.0  # the full scale that an output is taken to have until it is calibrated
TRIGGER_S = 0.06  # longer than any gap in OpenBCI's radio logs
STEPS = 1 << 15  # of a 16-bit sample, from silence to full scale

_WINDOW = AUDIO_HZ // 10
_BURST = np.cos(2 * np.pi * 4000 * np.arange(round(TRIGGER_S * AUDIO_HZ)) / AUDIO_HZ)
# The quietest beep is smaller than one step, and survives rounding only in noise. That noise never
# stops, or its coming and going would give the beep away.
_DITHER = np.random.default_rng(0).triangular(-1, 0, 1, 1 << 17).astype(np.float32)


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


def _loudest_amplitude(samples: Float32) -> float:
    """Return the amplitude of a sine as loud as the worst 100 ms of the channels' sum or
    difference, or the peak over `CREST` if that is more."""
    left, right = samples.T.astype(np.float64)
    energy = np.cumsum(np.square([left + right, left - right]), axis=1)
    max_energy = (energy - np.pad(energy, ((0, 0), (_WINDOW, 0)))[:, :-_WINDOW]).max()
    return max(float(np.sqrt(2 * max_energy / _WINDOW)), float(np.abs(left).max()) / CREST)


class Mixer:
    def __init__(self, full_scale_db: float = LOUDEST_OUTPUT_DB) -> None:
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
        """The number of sounds that have not begun, or have not yet been taken from `played`."""
        with self._lock:
            return sum(not cue.begun for cue in self._cues) + len(self.played)

    def schedule(
        self, kind: str, sound: Float32, level_db: float, frame: int, *, burst: bool = False
    ) -> int:
        """Queue a sound for `frame` or later, and return the frame at which it will start.

        Every sound passes through here, so nothing exceeds the ceiling.
        """
        samples = np.zeros((max(len(sound), len(_BURST)) + _WINDOW, 2), np.float32)
        samples[: len(sound), 0] = self._amplitude(min(level_db, self.loudest_db)) * sound
        if burst:
            samples[: len(_BURST), 1] = self._amplitude(self.loudest_db - BURST_BELOW_DB) * _BURST
        limit = self._amplitude(self.loudest_db - 0.01)  # the rest is for the dither
        while (amplitude := _loudest_amplitude(samples)) > limit:
            samples[:, 0] *= 0.999 * limit / amplitude
        with self._lock:
            ends = (cue.frame + len(cue.samples) for cue in self._cues)
            frame = max(frame, self.frame, *ends)  # each ends in silence, so none add up
            self._cues.append(_Cue(kind, frame, samples))
        return frame

    def cancel(self) -> int:
        """Drop the sounds that have not begun, and return how many there were."""
        with self._lock:
            count = len(self._cues)
            self._cues = [cue for cue in self._cues if cue.begun]
            return count - len(self._cues)

    def render(self, out: Float32, host_s: float) -> None:
        """Fill `out`, of shape (frames, 2), with the next frames, dithered and rounded to 16 bits.

        `host_s` is when its first frame will leave the sound card.
        """
        out.fill(0)
        with self._lock:
            start, end = self.frame, self.frame + len(out)
            for cue in self._cues:
                if cue.frame < end:
                    at = max(0, cue.frame - start)
                    part = cue.samples[max(0, start - cue.frame) : end - cue.frame]
                    out[at : at + len(part)] = STEPS * part
                    if not cue.begun:
                        cue.begun = True
                        self.played.append(Played(cue.kind, cue.frame, host_s + at / AUDIO_HZ))
            self._cues = [cue for cue in self._cues if cue.frame + len(cue.samples) > end]
            self.frame = end
        dither = _DITHER[start % len(_DITHER) :][: len(out)]
        out[: len(dither), 0] += dither
        out[len(dither) :, 0] += _DITHER.take(np.arange(len(out) - len(dither)), mode="wrap")
        np.rint(out, out=out)
        out /= STEPS

    def _amplitude(self, level_db: float) -> float:
        return float(10 ** ((level_db - self._full_scale_db) / 20))
