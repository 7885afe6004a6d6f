"""USB sticks, which udev mounts under /media."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from erpscreen.appliance.records.errors import NotFoundError

MEDIA = Path("/media")


def sticks() -> list[Path]:
    return sorted(path for path in MEDIA.glob("usb-*") if path.is_mount())


def files_on_sticks(*patterns: str) -> list[Path]:
    """Return the files that match, on any stick. A Mac's hidden companions are left out."""
    found: list[Path] = []
    for stick in sticks():
        for pattern in patterns:
            with suppress(OSError):  # it was pulled out
                found += (path for path in stick.glob(pattern) if path.name[0] != ".")
    return sorted(path for path in found if str(path).isprintable())


def chosen(name: str, offered: Sequence[Path]) -> Path:
    """Return the offered path of that name. No other path is ever taken from a request."""
    for path in offered:
        if str(path) == name:
            return path
    raise NotFoundError("That USB stick is not there now; plug it in, and reload the page.")
