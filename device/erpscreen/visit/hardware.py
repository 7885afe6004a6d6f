"""What a visit needs from the world. The simulator stands in for it in the demo and the tests."""

from pathlib import Path
from typing import Protocol

from erpscreen.visit.mixer import Mixer
from erpscreen.visit.settings import Settings
from erpscreen.visit.sound_card import SoundCard, find_output
from erpscreen.visit.usb_key import UsbKey
from erpscreen_bridge import Amplifier, Clock, SystemClock, open_amplifier
from erpscreen_bridge.discovery import candidate_ports


class Closable(Protocol):
    def close(self) -> None: ...


class Key(Closable, Protocol):
    def presses(self) -> list[float]: ...


class Hardware(Protocol):
    @property
    def simulated(self) -> bool: ...

    @property
    def clock(self) -> Clock: ...

    def prepare(self, settings: Settings) -> Settings:
        """Get ready for a visit, and return the settings that it will run with."""

    def open_amplifier(self, settings: Settings) -> Amplifier: ...

    def open_audio(self, mixer: Mixer, settings: Settings) -> Closable: ...

    def open_key(self, settings: Settings) -> Key | None: ...

    def instruct(self, step: str) -> None:
        """The nurse has just told the patient what to do in this step."""

    def amplifier_port(self, settings: Settings) -> str | None:
        """Where an amplifier seems to be plugged in, without opening it."""

    def audio_name(self, settings: Settings) -> str:
        """Raises DeviceError if there is no output."""

    def close(self) -> None: ...


class RealHardware:
    simulated = False
    clock = SystemClock()

    def prepare(self, settings: Settings) -> Settings:
        return settings

    def open_amplifier(self, settings: Settings) -> Amplifier:
        return open_amplifier(settings.setup(), self.clock)

    def open_audio(self, mixer: Mixer, settings: Settings) -> Closable:
        return SoundCard(mixer, settings.audio_device)

    def open_key(self, settings: Settings) -> Key | None:
        return UsbKey(settings.key_device) if settings.key_device else None

    def instruct(self, step: str) -> None:
        """A real patient hears it from the nurse."""

    def amplifier_port(self, settings: Settings) -> str | None:
        if settings.port:
            return settings.port if Path(settings.port).exists() else None
        return next(iter(candidate_ports(settings.amplifier)), None)

    def audio_name(self, settings: Settings) -> str:
        return find_output(settings.audio_device)[1]

    def close(self) -> None:
        """Each visit closes what it opened."""
