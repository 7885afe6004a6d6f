"""Back up once a day to any stick that was chosen for it."""

import time
from contextlib import suppress
from pathlib import Path

from erpscreen.appliance.records import stick_backups
from erpscreen.appliance.records.carry_over import Notice
from erpscreen.appliance.records.passphrase import stored_passphrase
from erpscreen.appliance.system.sticks import files_on_sticks
from erpscreen.appliance.web.context import Device
from erpscreen.errors import DeviceError
from erpscreen.i18n import N_, lazy_tr

_RETRY_S = 3600


def backup_folders() -> list[Path]:
    return files_on_sticks(stick_backups.FOLDER)


def start_backup(device: Device, folder: Path, user: str, *, is_announced: bool) -> None:
    """Begin a backup to a stick. A failure is always announced."""
    passphrase = stored_passphrase(device.root)
    if passphrase is None:
        raise DeviceError("A stick takes only encrypted backups; set a passphrase first.")

    def work() -> list[Notice]:
        folder.mkdir(exist_ok=True)
        path = stick_backups.back_up_to_stick(device.store, folder, passphrase)
        device.store.audit.record(user, "backup", "to a stick")
        done = lazy_tr("The backup {name} is on the stick, and has been checked.", name=path.name)
        return [Notice(done)] if is_announced else []

    device.host.jobs.start(N_("Backing up to the stick"), work)


class DailyBackup:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._next_try_s: dict[Path, float] = {}

    def start_if_due(self) -> None:
        """Wait for a confirmed date, by which the day is known, and for a time between visits."""
        device, now_s = self._device, time.monotonic()
        if device.station.visit or not device.store.clock.confirmed:
            return
        for folder in backup_folders():
            with suppress(DeviceError, OSError):
                if now_s >= self._next_try_s.get(folder, 0) and stick_backups.is_due(
                    device.store, folder
                ):
                    start_backup(device, folder, "daily", is_announced=False)
                    self._next_try_s[folder] = now_s + _RETRY_S
