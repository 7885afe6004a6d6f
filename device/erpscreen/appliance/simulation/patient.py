"""A simulated person: ongoing EEG, evoked responses, artefacts and button presses."""

from dataclasses import dataclass

import numpy as np

from erpscreen.appliance.equipment.mixer import TRIGGER_S
from erpscreen.appliance.simulation.background import Background, Rhythms, topography
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.simulation.responses import Responses, bump, responses_of
from erpscreen.recording.electrodes import MONTAGE_16
from erpscreen.recording.types import Float64, Mask

_EYES = 0.04 + topography(0.1, 1.0, 0.42)
_JAW = 0.15 + topography(0.9, -0.1, 0.4) + topography(-0.9, -0.1, 0.4)
_PRESS_S = 0.15
_BUTTON_PIN, _TRIGGER_PIN = 0, 1
JITTER_MS = 25
_LOOSE_OHMS, _LOOSE_MAINS_UV, _LOOSE_NOISE_UV = 400_000.0, 5000.0, 300.0


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The noise, artefacts and wiring faults of a simulated recording."""

    noise: bool = True
    """False leaves only the responses, without jitter, on a very faint background."""
    mains_hz: float = 50.0
    mains_uv: float = 15.0
    offsets_uv: float = 25_000.0
    muscle_per_min: float = 1.0
    button_works: bool = True
    lost_pulses: float = 0.0
    spurious_pulses_per_min: float = 0.0
    trigger_wired: bool = True
    loose_electrode: str | None = None
    """It hardly touches the scalp, until the nurse checks the contact a second time."""


class Patient:
    """A simulated person's EEG and presses.

    Times are seconds since conversion 0, at the amplifier's true rate.
    """

    def __init__(
        self,
        profile: Profile,
        conditions: Conditions,
        *,
        rate_hz: float,
        seed: int,
        background: Background | None = None,
        responses: Responses | None = None,
    ) -> None:
        self.profile, self.conditions, self._rate_hz = profile, conditions, rate_hz
        self._rng = rng = np.random.default_rng(seed)
        self._background = background or Rhythms(profile, rate_hz, rng.spawn(1)[0])
        self._respond = responses or responses_of(profile)
        self.instruction = "relax"
        self.ohms = rng.uniform(4000, 14_000, 16)
        self.presses_s: list[float] = []
        self._offsets = conditions.offsets_uv * rng.uniform(-1, 1, 16)
        self._drift = conditions.offsets_uv * rng.uniform(-1e-4, 1e-4, 16)
        self._mains_uv = conditions.mains_uv * rng.uniform(0.4, 1.4, 16)
        self._loose_channel, self._contact_checks = None, 0
        if conditions.loose_electrode:
            self._loose_channel = MONTAGE_16.index(conditions.loose_electrode)
        self._waves: list[tuple[int, Float64]] = []
        self._pulses: list[tuple[int, float, float]] = []
        self._now_s = 0.0

    def impedance_ohms(self, channel: int) -> float:
        return _LOOSE_OHMS if channel == self._loose_channel else float(self.ohms[channel])

    def instruct(self, step: str) -> None:
        self.instruction = step
        if step == "contact":
            self._contact_checks += 1
            if self._contact_checks > 1:
                self._loose_channel = None
        if step in ("hearing", "button"):
            self._press(self._now_s + 1)

    def hear(self, at_s: float, kind: str, level_db: float, burst: bool = True) -> None:
        """React to a sound that begins at `at_s`. With `burst`, a trigger pulse begins too."""
        profile, conditions, rng = self.profile, self.conditions, self._rng
        if conditions.trigger_wired and rng.random() >= conditions.lost_pulses and burst:
            self._pulses.append((_TRIGGER_PIN, at_s, at_s + TRIGGER_S))
        if self.instruction in ("bench", "button"):  # nobody is wearing the headphones
            return
        threshold_noise_db = rng.normal(0, 1.5)  # drawn with or without noise
        if level_db < profile.threshold_db + (threshold_noise_db if conditions.noise else 0.0):
            return
        reaction_s = profile.reaction_s * float(np.exp(rng.normal(0, 0.18)))
        if self.instruction == "hearing":
            self._press(at_s + reaction_s)
            return
        is_noticed = kind != "target" or not conditions.noise or rng.random() < profile.hit_rate
        if (kind == "target" and is_noticed) or (conditions.noise and rng.random() < 0.004):
            self._press(at_s + reaction_s)
        first = int(at_s * self._rate_hz)
        times_s = (first + np.arange(int(0.9 * self._rate_hz))) / self._rate_hz - at_s
        late_ms, gain = 0.0, 1.0
        if conditions.noise:
            late_ms, gain = rng.normal(0, JITTER_MS), rng.normal(1, 0.25)
        wave = self._respond(kind if is_noticed else "standard", times_s, late_ms)
        self._waves.append((first, gain * wave))

    def _press(self, at_s: float) -> None:
        if self.conditions.button_works:
            self.presses_s.append(at_s)
            self._pulses.append((_BUTTON_PIN, at_s, at_s + _PRESS_S))

    def sample(self, first: int, count: int) -> tuple[Float64, Mask]:
        """Return (count, 16) microvolts from conversion `first` on, and the two pins' levels."""
        conditions, eyes_closed = self.conditions, self.instruction == "rest"
        times_s = (first + np.arange(count)) / self._rate_hz
        self._now_s = float(times_s[-1])
        uv = self._background.take(count, eyes_closed) * (1.0 if conditions.noise else 0.002)
        uv += self._offsets + np.outer(times_s, self._drift)
        mains = np.sin(2 * np.pi * conditions.mains_hz * times_s)
        uv += np.outer(mains, self._mains_uv)
        if self._loose_channel is not None:
            uv[:, self._loose_channel] += _LOOSE_MAINS_UV * mains
            uv[:, self._loose_channel] += self._rng.normal(0, _LOOSE_NOISE_UV, count)
        if conditions.noise:
            self._add_artefacts(first, count, eyes_closed)
        for start, wave in self._waves:
            part = wave[max(0, first - start) : max(0, first + count - start)]
            uv[max(0, start - first) :][: len(part)] += part
        self._waves = [(s, wave) for s, wave in self._waves if s + len(wave) > first + count]
        for start in self._poisson_onsets(conditions.spurious_pulses_per_min, first, count):
            start_s = start / self._rate_hz
            self._pulses.append((_TRIGGER_PIN, start_s, start_s + TRIGGER_S))
        pins = np.zeros((count, 2), bool)
        for pin, start_s, end_s in self._pulses:
            pins[slice(*np.searchsorted(times_s, [start_s, end_s])), pin] = True
        self._pulses = [pulse for pulse in self._pulses if pulse[2] > self._now_s]
        return uv, pins

    def _poisson_onsets(self, per_min: float, first: int, count: int) -> list[int]:
        """Return the conversions at which the events of a Poisson process fall in this chunk."""
        events = self._rng.poisson(per_min / 60 * count / self._rate_hz)
        return [first + int(self._rng.integers(count)) for _ in range(events)]

    def _add_artefacts(self, first: int, count: int, eyes_closed: bool) -> None:
        rng = self._rng
        blinks_per_min = self.profile.blinks_per_min * (0.4 if eyes_closed else 1)
        for start in self._poisson_onsets(blinks_per_min, first, count):
            times_s = np.arange(int(0.6 * self._rate_hz)) / self._rate_hz
            blink = bump(times_s, 250, rng.uniform(45, 70))
            self._waves.append((start, rng.uniform(130, 230) * np.outer(blink, _EYES)))
        for start in self._poisson_onsets(self.conditions.muscle_per_min, first, count):
            length = int(rng.uniform(0.4, 1.5) * self._rate_hz)
            emg = np.diff(rng.normal(0, 25, (length + 1, 16)), axis=0)
            self._waves.append((start, emg * np.outer(np.hanning(length), _JAW)))
