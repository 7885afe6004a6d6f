"""A Pi's power supply and temperature, as Linux reports them."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from erpscreen.i18n import N_, lazy_tr

HOT_CELSIUS = 80  # where a Pi begins to slow itself down
_WEAK_POWER = N_(
    "The power supply has been too weak since the box was switched on. That can spoil recordings and "
    "the card. Use the Raspberry Pi's own supply, or a charged battery that gives 3 A."
)


@dataclass
class Health:
    classes: Path = Path("/sys/class")
    had_undervoltage: bool = False
    celsius: float | None = None

    def sample(self) -> None:
        """Read the sensors. Call it every two seconds, which is how long Linux shows an alarm."""
        with suppress(OSError, ValueError):
            for sensor in self.classes.glob("hwmon/hwmon*"):
                if (sensor / "name").read_text().strip() == "rpi_volt":
                    self.had_undervoltage |= int((sensor / "in0_lcrit_alarm").read_text()) > 0
        with suppress(OSError, ValueError):
            zone = self.classes / "thermal" / "thermal_zone0"
            if (zone / "type").read_text().strip() == "cpu-thermal":
                self.celsius = int((zone / "temp").read_text()) / 1000

    def warnings(self) -> list[str]:
        found = [_WEAK_POWER] if self.had_undervoltage else []
        if self.celsius is not None and self.celsius >= HOT_CELSIUS:
            found.append(
                lazy_tr(
                    "The box is at {celsius:.0f} °C, and slows down. Put it in the shade, with air "
                    "around it.",
                    celsius=self.celsius,
                )
            )
        return found
