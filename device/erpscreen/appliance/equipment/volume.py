"""A sound card's identity and mixer controls, through ALSA's amixer."""

import re
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from erpscreen.appliance.equipment.calibration import Control
from erpscreen.errors import DeviceError

CARDS = Path("/sys/class/sound")
_CONTROL = re.compile(
    r"^numid=\d+,(iface=MIXER,.*)\n  ; (type=.*)\n(?:  ; .*\n)*  : values=(.*)", re.M
)
_INPUT = re.compile(r"\b(Capture|Mic|Line|Sidetone|Auto Gain)\b")


def _amixer(card: int, *arguments: str) -> str:
    command = ["amixer", "-c", str(card), "--", *arguments]
    try:
        return subprocess.check_output(
            command, stderr=subprocess.DEVNULL, text=True, errors="replace", timeout=5
        )
    except FileNotFoundError:
        raise DeviceError("The volume cannot be read; install the package alsa-utils.") from None
    except (OSError, subprocess.SubprocessError):
        raise DeviceError("The sound output does not answer; plug it in again.") from None


def read_controls(card: int) -> tuple[Control, ...]:
    """Return the writable mixer controls that could change the level in the headphones."""
    controls = []
    for name, attributes, values in _CONTROL.findall(_amixer(card, "contents")):
        is_input = _INPUT.search(name) and "Line Out" not in name
        if "access=rw" in attributes and not is_input:
            limits = (
                re.search(r"min=(-?\d+),max=(-?\d+)", attributes) if "Volume'" in name else None
            )
            controls.append(
                Control(
                    name=name,
                    values=tuple(values.split(",")),
                    limits=(int(limits[1]), int(limits[2])) if limits else None,
                    unmutes="Playback Switch'" in name,
                )
            )
    return tuple(controls)


def write_controls(card: int, controls: Iterable[Control]) -> None:
    for control in controls:
        _amixer(card, "cset", control.name, ",".join(control.values))


def usb_identity(card: int) -> str:
    """Return a card's USB vendor, product and serial number, or "" if it is not on USB."""
    device = (CARDS / f"card{card}" / "device").resolve().parent
    parts = []
    for name in ("idVendor", "idProduct", "serial"):
        with suppress(OSError):
            parts.append((device / name).read_text(errors="replace").strip())
    return ":".join(parts)
