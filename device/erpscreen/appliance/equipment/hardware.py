"""The interface to a visit's hardware. The simulator implements it for the demo and the tests."""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from erpscreen.appliance.equipment import volume
from erpscreen.appliance.equipment.calibration import Calibration, Control, Output, load_calibration
from erpscreen.appliance.equipment.mixer import Mixer
from erpscreen.appliance.equipment.settings import Settings
from erpscreen.appliance.equipment.sound_card import SoundCard, find_output, list_outputs
from erpscreen.appliance.equipment.usb_key import UsbKey, list_keys
from erpscreen.appliance.records.store import Store
from erpscreen.errors import DeviceError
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

    @property
    def seed(self) -> int | None:
        """The seed for the sounds of the visit that was last prepared, or None for a random one."""

    def prepare(self, settings: Settings) -> Settings:
        """Get ready for a visit, and return the settings that it will run with."""

    def open_amplifier(self, settings: Settings) -> Amplifier: ...

    def open_audio(self, mixer: Mixer, settings: Settings) -> Closable: ...

    def open_key(self, settings: Settings) -> Key | None: ...

    def instruct(self, step: str) -> None:
        """Signal that the nurse has just told the patient what to do in this step."""

    def amplifier_port(self, settings: Settings) -> str | None:
        """Return the port where an amplifier seems to be plugged in, without opening it."""

    def output(self, settings: Settings) -> Output:
        """Return the sound output in its present state. Raises DeviceError if there is none."""

    def set_volume(self, settings: Settings, controls: Sequence[Control]) -> None: ...

    def calibration(self, stored: Calibration | None) -> Calibration | None:
        """Return the calibration to play sounds by, given the stored one."""

    def output_names(self) -> list[str]: ...

    def key_paths(self) -> list[str]: ...

    def close(self) -> None: ...


class RealHardware:
    simulated = False
    seed = None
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
        """Do nothing: a real patient hears it from the nurse."""

    def amplifier_port(self, settings: Settings) -> str | None:
        if settings.port:
            return settings.port if Path(settings.port).exists() else None
        ports = candidate_ports(settings.amplifier)
        return ports[0] if ports else None

    def output(self, settings: Settings) -> Output:
        device = find_output(settings.audio_device)
        if device.card is None:
            return Output(name=device.name)
        identity, controls = volume.usb_identity(device.card), volume.read_controls(device.card)
        return Output(name=device.name, identity=identity, controls=controls)

    def set_volume(self, settings: Settings, controls: Sequence[Control]) -> None:
        if (card := find_output(settings.audio_device).card) is not None:
            volume.write_controls(card, controls)

    def calibration(self, stored: Calibration | None) -> Calibration | None:
        return stored

    def output_names(self) -> list[str]:
        return [device.name for device in list_outputs() if device.card is not None]

    def key_paths(self) -> list[str]:
        return list_keys()

    def close(self) -> None:
        """Do nothing: each visit closes what it opened."""


def current_calibration(store: Store, hardware: Hardware, settings: Settings) -> Calibration:
    """Return the calibration.

    Raises DeviceError if there is none, or if the output or its volume has changed.
    """
    calibration = hardware.calibration(load_calibration(store))
    if calibration is None:
        raise DeviceError(
            "The sound level has not been calibrated for this output, so its safety limit cannot be "
            "kept; have an administrator do that under Settings, Guided set-up."
        )
    calibration.require(hardware.output(settings))
    return calibration


def restore_volume(calibration: Calibration, hardware: Hardware, settings: Settings) -> None:
    """Set the calibrated volume again.

    ALSA forgets it when the power is cut or the adapter is pulled out.
    """
    output = hardware.output(settings)
    if output.is_device(calibration.output) and output != calibration.output:
        hardware.set_volume(settings, calibration.output.controls)
