"""The equipment of one visit, which its steps share."""

from dataclasses import dataclass, field

import numpy as np

from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.errors import DeviceError
from erpscreen.recording.types import Float32, Float64
from erpscreen.visit.contact import Contact, judge_contact
from erpscreen.visit.evidence import Header
from erpscreen.visit.hardware import Closable, Hardware, Key
from erpscreen.visit.mixer import Mixer
from erpscreen.visit.protocol import Protocol
from erpscreen.visit.recorder import Recorder
from erpscreen.visit.settings import Settings
from erpscreen_bridge import Amplifier

_AUDIO_STALL_S = 2.0


@dataclass
class Session:
    hardware: Hardware
    settings: Settings
    protocol: Protocol
    recipe: AnalysisRecipe
    recorder: Recorder
    rng: np.random.Generator
    novels: list[Float32] | None = None
    """The clinic's own, if it has any."""
    key: Key | None = None
    amplifier: Amplifier | None = None
    streaming: bool = False
    level_db: float = 0.0
    attempt: int = 0
    """Counts the steps begun, so that what a repeated one recorded can be set aside."""
    contacts: dict[str, Contact] = field(default_factory=dict)
    ohms: dict[str, float | None] = field(default_factory=dict)
    _audio: Closable | None = None
    _audio_seen: tuple[int, float] = (0, 0.0)

    def __post_init__(self) -> None:
        self.mixer = Mixer(self.settings.full_scale_db or 130)

    @property
    def now_s(self) -> float:
        return self.hardware.clock.now()

    def connect(self) -> None:
        self.amplifier = self.hardware.open_amplifier(self.settings)
        for warning in self.amplifier.description.warnings:
            self.recorder.note("warning", warning)

    def disconnect(self) -> None:
        if self.amplifier:
            self.amplifier.close()
        self.amplifier, self.streaming, self.contacts = None, False, {}

    def start_stream(self) -> None:
        assert self.amplifier is not None
        about = self.amplifier.description
        header = Header(
            amplifier=about.name,
            electrodes=self.settings.electrodes,
            nominal_rate_hz=about.rate_hz,
            uv_per_count=about.uv_per_count,
            delay_s=about.delay_s,
            mains_hz=self.settings.mains_hz,
            simulated=about.emulated or self.hardware.simulated,
        )
        self.amplifier.start()
        self.recorder.restart(header, has_pins=about.has_pins, button_is_pin=self.key is None)
        self.streaming = True

    def stop_stream(self) -> None:
        if self.amplifier and self.streaming:
            self.amplifier.stop()
        self.streaming = False

    def read(self) -> None:
        """Take in whatever the sound card, the button and the amplifier have for us."""
        while self.mixer.played:
            played = self.mixer.played.popleft()
            self.recorder.note("sound", [played.kind, played.host_s, self.attempt])
        for host_s in self.key.presses() if self.key else ():
            self.recorder.add_press(host_s)
        if self.amplifier and self.streaming:
            self.recorder.add(self.amplifier.read())

    def latest_uv(self, seconds: float) -> Float64:
        parts = [np.empty((0, self.settings.channels)), *list(self.recorder.recent)]
        rate_hz = self.recorder.header.nominal_rate_hz if self.recorder.header else 1
        return np.concatenate(parts)[-round(seconds * rate_hz) :]

    def check_contact(self) -> None:
        if self.amplifier and self.streaming:
            self.contacts = judge_contact(
                self.latest_uv(2), self.settings.electrodes, self.amplifier.description, self.ohms
            )

    def require_audio(self) -> None:
        """Open the output if need be, and check that it is still taking samples."""
        if self._audio is None:
            self._audio = self.hardware.open_audio(self.mixer, self.settings)
            self._audio_seen = (self.mixer.frame, self.now_s)
        if self.mixer.frame > self._audio_seen[0]:
            self._audio_seen = (self.mixer.frame, self.now_s)
        elif self.now_s - self._audio_seen[1] > _AUDIO_STALL_S:
            self._audio.close()
            self._audio = None
            raise DeviceError("The sound output has stopped; plug it in again, then resume.")

    def close(self) -> None:
        self.mixer.cancel()
        self.disconnect()
        for part in (self._audio, self.key):
            if part:
                part.close()
        self._audio = self.key = None
