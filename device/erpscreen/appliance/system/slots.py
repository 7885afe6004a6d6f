"""Updates: RAUC writes one to the slot that is not running, and U-Boot tries that slot once.

Two sectors of the card each hold a slot's letter. One names the good slot. The other names a slot
to try, and deploy/image/boot.cmd wipes it before it does. So any restart before `keep` falls back.
"""

import os
from pathlib import Path

from erpscreen.appliance.system.paths import STATE, card_device
from erpscreen.appliance.system.programs import attempt
from erpscreen.errors import DeviceError
from erpscreen.filesystem import sync_directory, write_atomically

_SECTOR_BYTES = 512
_GOOD, _TRIAL = 0x2000, 0x2001
_UNPROVEN = STATE / "unproven-update"
"""It is there from when an update is installed until it is kept."""


class Slots:
    def __init__(self) -> None:
        options = Path("/proc/cmdline").read_text().split()
        self._running, self._other = ("b", "a") if "rauc.slot=b" in options else ("a", "b")
        self.is_on_trial = "erpscreen.trial" in options and _read(_GOOD) != self._running
        self.was_kept = False
        self.has_failed = _UNPROVEN.exists() and not self.is_on_trial and not _read(_TRIAL)

    def install(self, update: Path) -> None:
        # Nothing may lead to the other slot while it is half written.
        _write(_TRIAL, "")
        _write(_GOOD, self._running)
        if attempt("rauc", "install", update).returncode:
            raise DeviceError(
                "The update was refused, and nothing has changed. It is damaged, or it is not signed "
                "by whoever made this card. Ask them for another copy."
            )
        os.sync()
        write_atomically(_UNPROVEN, b"")
        _write(_TRIAL, self._other)
        self.has_failed = False

    def keep(self) -> None:
        """Make the running slot the good one."""
        _write(_GOOD, self._running)
        _UNPROVEN.unlink(missing_ok=True)
        sync_directory(STATE)
        self.is_on_trial, self.was_kept = False, True


def _read(sector: int) -> str:
    with card_device().open("rb") as card:
        card.seek(sector * _SECTOR_BYTES)
        return card.read(1).decode("latin-1").strip("\0")


def _write(sector: int, letter: str) -> None:
    if _read(sector) != letter:
        with card_device().open("r+b", buffering=0) as card:
            card.seek(sector * _SECTOR_BYTES)
            card.write(letter.encode().ljust(_SECTOR_BYTES, b"\0"))
            os.fsync(card.fileno())
