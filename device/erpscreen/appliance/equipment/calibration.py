"""The sound calibration, which holds only for the output and volume at which it was measured."""

from dataclasses import dataclass

from pydantic import BaseModel

from erpscreen.appliance.equipment.mixer import CEILING_DB, LOUDEST_OUTPUT_DB
from erpscreen.appliance.equipment.settings import load_settings, save_settings
from erpscreen.appliance.records.database import CALIBRATION
from erpscreen.appliance.records.store import Store
from erpscreen.errors import DeviceError
from erpscreen.i18n import lazy_tr

TONE_BELOW_DB = LOUDEST_OUTPUT_DB - CEILING_DB
"""How far under full scale the calibration tone is, so that it is safe before anything is known."""


class Control(BaseModel, frozen=True):
    """One of a sound card's mixer controls."""

    name: str
    values: tuple[str, ...]
    limits: tuple[int, int] | None = None
    """Set if it is a playback volume."""
    unmutes: bool = False


class Output(BaseModel, frozen=True):
    """A sound output, with the state of its mixer controls."""

    name: str
    identity: str = ""
    """Its USB ids and serial number, where it has them."""
    controls: tuple[Control, ...] = ()

    @property
    def volume_percent(self) -> int | None:
        for control in self.controls:
            if control.limits:
                low, high = control.limits
                return round(100 * (int(control.values[0]) - low) / max(1, high - low))
        return None

    def controls_at(self, percent: int) -> tuple[Control, ...]:
        """Return the controls that set this volume: unmuted, with both channels equally loud."""
        changed = []
        for control in self.controls:
            if control.limits or control.unmutes:
                low, high = control.limits or (0, 0)
                value = "on" if control.unmutes else str(round(low + (high - low) * percent / 100))
                changed.append(
                    control.model_copy(update={"values": (value,) * len(control.values)})
                )
        return tuple(changed)

    def is_device(self, other: "Output") -> bool:
        """Return whether both are the same physical device, whatever their volumes."""
        return (self.name, self.identity) == (other.name, other.identity)


@dataclass(frozen=True)
class Calibration:
    full_scale_db: float
    output: Output

    def require(self, output: Output) -> None:
        """Raise DeviceError unless this is the calibrated output, at the calibrated volume."""
        if not output.is_device(self.output):
            raise DeviceError(
                lazy_tr(
                    "This {found} is not the sound output that was calibrated; plug that {wanted} in "
                    "again, or calibrate this one under Settings, Guided set-up.",
                    found=output.name,
                    wanted=self.output.name,
                )
            )
        if output.controls != self.output.controls:
            raise DeviceError(
                "The volume has changed since the sound was calibrated; switch the box off and on "
                "to put it back, or have an administrator do so under Settings, Guided set-up."
            )


def load_calibration(store: Store) -> Calibration | None:
    """Return the stored calibration, or None.

    A level that was stored without its output does not count.
    """
    level_db = load_settings(store).full_scale_db
    output = store.database.get(CALIBRATION)
    if not (level_db and output):
        return None
    return Calibration(level_db, Output.model_validate_json(output))


def save_calibration(store: Store, full_scale_db: float | None, output: Output | None) -> None:
    with store.database.transaction():
        settings = load_settings(store).model_copy(update={"full_scale_db": full_scale_db})
        save_settings(store, settings)
        store.database.put(CALIBRATION, output.model_dump_json() if output else "")
