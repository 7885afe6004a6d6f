"""The equipment of one visit, which its steps share."""

from dataclasses import dataclass, field

import numpy as np

from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.appliance.acquisition.event_log import Header
from erpscreen.appliance.acquisition.recorder import Recorder
from erpscreen.appliance.acquisition.trigger import TriggerMonitor
from erpscreen.appliance.equipment.calibration import Calibration
from erpscreen.appliance.equipment.contact import Contact, grade_contact
from erpscreen.appliance.equipment.hardware import Closable, Hardware, Key, restore_volume
from erpscreen.appliance.equipment.mixer import Mixer
from erpscreen.appliance.equipment.settings import Settings
from erpscreen.appliance.protocols.protocol import Protocol
from erpscreen.errors import DeviceError
from erpscreen.findings import Code, warning
from erpscreen.recording.conditions import Reference
from erpscreen.recording.types import Float32, Float64
from erpscreen_bridge import Amplifier

BEEP = "hearing"
"""The kind of the hearing check's sounds, which have no burst and are no event of the recording."""
_AUDIO_STALL_S = 2.0
_VOLUME_CHECK_S = 1.0


@dataclass
class Session:
    hardware: Hardware
    settings: Settings
    protocol: Protocol
    recipe: AnalysisRecipe
    recorder: Recorder
    rng: np.random.Generator
    novels: list[Float32] | None = None
    """The clinic's own novel sounds, if it has any."""
    key: Key | None = None
    amplifier: Amplifier | None = None
    streaming: bool = False
    level_db: float = 0.0
    attempt: int = 0
    """Counts the steps begun, so that a repeated step's earlier data can be discarded."""
    contacts: dict[str, Contact] = field(default_factory=dict)
    ohms: dict[str, float | None] = field(default_factory=dict)
    calibration: Calibration | None = None
    mixer: Mixer = field(default_factory=Mixer)
    _audio: Closable | None = None
    _audio_frame: int = 0
    _audio_advanced_s: float = 0.0
    """When the mixer was first seen at `_audio_frame`, for detecting a stalled output."""
    _volume_checked_s: float = -np.inf
    _trigger: TriggerMonitor | None = None

    @property
    def now_s(self) -> float:
        return self.hardware.clock.now()

    def connect(self) -> None:
        self.amplifier = self.hardware.open_amplifier(self.settings)
        for detail in self.amplifier.description.warnings:
            self.recorder.add_finding(warning(Code.AMPLIFIER_WARNING, detail=detail))

    def disconnect(self) -> None:
        if self.amplifier:
            self.amplifier.close()
        self.amplifier, self.streaming, self.contacts = None, False, {}

    def start_stream(self) -> None:
        assert self.amplifier is not None
        description = self.amplifier.description
        is_linked = self.settings.reference == "linked mastoids"
        header = Header(
            amplifier=description.name,
            electrodes=self.settings.electrodes,
            nominal_rate_hz=description.rate_hz,
            uv_per_count=description.uv_per_count,
            delay_s=description.delay_s,
            mains_hz=self.settings.mains_hz,
            simulated=description.emulated or self.hardware.simulated,
            reference=Reference.LINKED if is_linked else Reference.ONE_EAR,
            sound_delay_s=self.settings.sound_delay_ms / 1000,
        )
        self.amplifier.start()
        button_is_pin = self.key is None and not self.settings.key_device
        self.recorder.restart(header, has_pins=description.has_pins, button_is_pin=button_is_pin)
        self.streaming = True

    def stop_stream(self) -> None:
        if self.amplifier and self.streaming:
            self.amplifier.stop()
        self.streaming = False

    def read(self) -> None:
        """Pass the sounds played, the presses and the amplifier's new samples to the recorder."""
        while self.mixer.played:
            played = self.mixer.played.popleft()
            if played.kind != BEEP:
                self.recorder.note("sound", [played.kind, played.host_s, self.attempt])
        if self.key:
            for host_s in self.key.presses():
                self.recorder.add_press(host_s)
        if self.amplifier and self.streaming:
            self.recorder.add(self.amplifier.read())

    def latest_uv(self, seconds: float) -> Float64:
        parts = [np.empty((0, self.settings.channels)), *list(self.recorder.recent)]
        rate_hz = self.recorder.header.nominal_rate_hz if self.recorder.header else 1
        return np.concatenate(parts)[-round(seconds * rate_hz) :]

    def check_contact(self) -> None:
        if self.amplifier and self.streaming:
            self.contacts = grade_contact(
                self.latest_uv(2), self.settings.electrodes, self.amplifier.description, self.ohms
            )

    def calibrate(self, calibration: Calibration) -> None:
        """Set the calibration, which must be done before any sound plays."""
        self.calibration, self.mixer = calibration, Mixer(calibration.full_scale_db)

    def require_audio(self) -> None:
        """Open the output if need be, and check that it takes samples, at the calibrated volume."""
        assert self.calibration is not None
        try:
            if self._audio is None:
                restore_volume(self.calibration, self.hardware, self.settings)
                self._check_volume(self.calibration)
                self._audio = self.hardware.open_audio(self.mixer, self.settings)
                self._audio_frame, self._audio_advanced_s = self.mixer.frame, self.now_s
            if self.mixer.frame > self._audio_frame:
                self._audio_frame, self._audio_advanced_s = self.mixer.frame, self.now_s
            elif self.now_s - self._audio_advanced_s > _AUDIO_STALL_S:
                raise DeviceError("The sound output has stopped; plug it in again, then resume.")
            if self.now_s - self._volume_checked_s >= _VOLUME_CHECK_S:
                self._check_volume(self.calibration)
        except DeviceError:
            if self._audio:
                self._audio.close()
            self._audio = None
            raise

    def _check_volume(self, calibration: Calibration) -> None:
        output = self.hardware.output(self.settings)
        self._volume_checked_s = self.now_s
        if self._audio and output.is_device(calibration.output) and output != calibration.output:
            raise DeviceError(
                "The volume was changed, so the sounds stopped. Resume to put it back."
            )
        calibration.require(output)

    def begin_sounds(self) -> None:
        """Prepare for a run of `play`.

        Trigger bursts are switched on again, if the amplifier has a trigger input.
        """
        self.require_audio()
        has_input = self.amplifier is not None and self.amplifier.description.has_pins
        self._trigger = TriggerMonitor(self.recorder.event_log) if has_input else None

    def play(self, kind: str, sound: Float32, level_db: float, frame: int) -> int:
        """Schedule a sound, and return its frame.

        A trigger burst goes with it for as long as pulses keep arriving.
        """
        if self._trigger and self._trigger.has_stopped(self.now_s):
            self._trigger = None
            if self.recorder.event_log.notes["pulse"]:
                self.recorder.add_finding(warning(Code.TRIGGER_STOPPED))
        return self.mixer.schedule(kind, sound, level_db, frame, burst=self._trigger is not None)

    def close(self) -> None:
        self.mixer.cancel()
        self.disconnect()
        for part in (self._audio, self.key):
            if part:
                part.close()
        self._audio = self.key = None
