"""Simulated hardware: a patient, wired to an emulated amplifier on a real pty."""

import itertools
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from erpscreen.appliance.equipment.calibration import Calibration, Control, Output
from erpscreen.appliance.equipment.hardware import Closable, Key
from erpscreen.appliance.equipment.mixer import Mixer
from erpscreen.appliance.equipment.settings import Settings
from erpscreen.appliance.simulation.background import Replay
from erpscreen.appliance.simulation.patient import Conditions, Patient
from erpscreen.appliance.simulation.profile import Group, PatientKind, Profile, draw_patient
from erpscreen.appliance.simulation.responses import replayed_responses
from erpscreen.appliance.simulation.speaker import Speaker
from erpscreen.appliance.visit.state_machine import Visit
from erpscreen.recording.types import Recording
from erpscreen_bridge import Amplifier, VirtualClock, open_amplifier
from erpscreen_bridge.amplifier import CONVERSION_HZ
from erpscreen_bridge.emulators import Board, Faults
from erpscreen_bridge.registry import AMPLIFIERS

FULL_SCALE_DB = 100.0
_VOLUME = 20  # of 40 steps of 1 dB, at which the simulated headphones have that full scale
_HEADPHONES = Output(
    name="simulated headphones",
    controls=(Control(name="Volume", values=(str(_VOLUME),), limits=(0, 40)),),
)


def usual_faults() -> Faults:
    """Return the faults of a decent link, with the clock error that OpenBCI's own logs show."""
    return Faults(rate_error=0.0019, loss=0.001)


@dataclass(kw_only=True)
class Scene:
    """The setting of one simulated visit: the person, the noise and the amplifier's faults."""

    profile: Profile = field(default_factory=Profile)
    conditions: Conditions = field(default_factory=Conditions)
    faults: Faults = field(default_factory=usual_faults)
    replay: Recording | None = None
    seed: int = 0

    def build(self, kind: str, channels: int, path: Path) -> tuple[Patient, Board]:
        rate_hz = CONVERSION_HZ * (1 + self.faults.rate_error)
        background = responses = None
        if self.replay and self.replay.epoching:
            responses = replayed_responses(self.replay)
        elif self.replay:
            background = Replay(self.replay, rate_hz)
        patient = Patient(
            self.profile,
            self.conditions,
            rate_hz=rate_hz,
            seed=self.seed,
            background=background,
            responses=responses,
        )
        emulator = AMPLIFIERS[kind].emulator
        return patient, emulator(patient, path, self.faults, channels=channels, seed=self.seed)


def alternating_scenes() -> Callable[[], Scene]:
    """Return a source of scenes with a healthy and an impaired person in turn, each different."""
    seeds = itertools.count()

    def scene() -> Scene:
        seed = next(seeds)
        group: Group = "impaired" if seed % 2 else "healthy"
        return Scene(profile=Profile.draw(group, np.random.default_rng(seed)), seed=seed)

    return scene


def empty_chair() -> Scene:
    """Return a scene with background noise, and nobody who hears the sounds."""
    return Scene(profile=Profile(threshold_db=np.inf, blinks_per_min=0))


class _SimulatedKey:
    """The patient's presses, as a USB key would report them."""

    def __init__(self, rig: "Rig") -> None:
        self._rig, self._reported = rig, 0

    def presses(self) -> list[float]:
        unreported = self._rig.patient.presses_s[self._reported :]
        due = [at_s for at_s in unreported if at_s <= self._rig.clock.now()]
        self._reported += len(due)
        return due

    def close(self) -> None:
        """There is nothing to release."""


class Rig:
    """The simulated implementation of `Hardware`."""

    simulated = True

    def __init__(self, scenes: Callable[[], Scene] = Scene, *, speed: float | None = None) -> None:
        """`scenes` is called once for each visit."""
        self.scenes, self.speed = scenes, speed
        # Time runs slower between steps, or the visit would time out while waiting for the nurse.
        self._waiting_speed = None if speed is None else min(speed, 3)
        self.clock = VirtualClock()
        self.seed: int | None = None
        self.board: Board | None = None
        self.speaker: Speaker | None = None
        self.headphones = _HEADPHONES
        self.comes_calibrated = True
        self.next_patient: PatientKind | None = None
        """Who comes to the next visit, in place of its scene's person."""
        self.next_loose_electrode: str | None = None
        self._folder = Path(tempfile.mkdtemp(prefix="erpscreen-"))

    def prepare(self, settings: Settings) -> Settings:
        if self.board:
            self.board.unplug()
        self.clock, self.speaker = VirtualClock(speed=self._waiting_speed), None
        self._folder.mkdir(mode=0o700, exist_ok=True)  # a server closes its rig for a restore
        path = self._folder / "amplifier"
        scene = self._next_scene()
        self.seed = scene.seed
        self.patient, self.board = scene.build(settings.amplifier, settings.channels, path)
        self.clock.followers.append(self.board.advance)
        return settings.model_copy(update={"port": str(path)})

    def _next_scene(self) -> Scene:
        scene = self.scenes()
        if self.next_patient:
            profile = draw_patient(self.next_patient, np.random.default_rng(scene.seed))
            scene = replace(scene, profile=profile)
        if self.next_loose_electrode:
            conditions = replace(scene.conditions, loose_electrode=self.next_loose_electrode)
            scene = replace(scene, conditions=conditions)
        self.next_patient = self.next_loose_electrode = None
        return scene

    def open_amplifier(self, settings: Settings) -> Amplifier:
        return open_amplifier(settings.setup(), self.clock)

    def open_audio(self, mixer: Mixer, settings: Settings) -> Closable:
        self.speaker = Speaker(mixer, self.clock.now(), self.full_scale_db, self.patient.hear)
        self.clock.followers.insert(0, self.speaker.advance)
        return self.speaker

    def open_key(self, settings: Settings) -> Key | None:
        if settings.key_device or not AMPLIFIERS[settings.amplifier].has_button_input:
            return _SimulatedKey(self)
        return None

    def instruct(self, step: str) -> None:
        self.patient.instruct(step)
        self.clock.speed = self._waiting_speed if step == "relax" else self.speed

    def amplifier_port(self, settings: Settings) -> str | None:
        return "emulator"

    def full_scale_db(self) -> float:
        """Return the full-scale level that a meter would find at the present volume."""
        return FULL_SCALE_DB + int(self.headphones.controls[0].values[0]) - _VOLUME

    def output(self, settings: Settings) -> Output:
        return self.headphones

    def set_volume(self, settings: Settings, controls: Sequence[Control]) -> None:
        self.headphones = self.headphones.model_copy(update={"controls": tuple(controls)})

    def calibration(self, stored: Calibration | None) -> Calibration | None:
        if self.comes_calibrated and not (stored and stored.output.is_device(_HEADPHONES)):
            return Calibration(FULL_SCALE_DB, _HEADPHONES)
        return stored

    def output_names(self) -> list[str]:
        return [self.headphones.name]

    def key_paths(self) -> list[str]:
        return ["/dev/input/by-id/simulated-event-kbd"]

    def close(self) -> None:
        if self.board:
            self.board.unplug()
        shutil.rmtree(self._folder, ignore_errors=True)


def simulated_nurse(visit: Visit) -> None:
    """Start, resume or continue whenever that is possible, and never repeat a step."""
    for action in visit.actions():
        if action in ("start", "resume", "continue"):
            visit.command(action)
            return
