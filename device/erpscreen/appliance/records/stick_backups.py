"""Daily backups to a USB stick. A stick takes them if it has the folder `FOLDER`."""

import re
from pathlib import Path

from erpscreen.appliance.records.backup import back_up
from erpscreen.appliance.records.store import Store

FOLDER = "erpscreen-backups"
KEPT = 7


def _backups(store: Store, folder: Path) -> list[tuple[int, Path]]:
    """Return this device's backups there, with their numbers, oldest first.

    They are numbered because a date may have been wrong. An empty one was cut off by a power failure.
    """
    pattern = re.compile(rf"{_prefix(store)}(\d+)-[\d-]+\.zip\.gpg")
    matches = ((pattern.fullmatch(path.name), path) for path in folder.iterdir())
    return sorted((int(match[1]), path) for match, path in matches if match and path.stat().st_size)


def _prefix(store: Store) -> str:
    return f"erpscreen-{str(store.database.get('device_id'))[:6]}-"


def _day(backup: Path) -> str:
    return backup.name.removesuffix(".zip.gpg")[-len("2027-01-15") :]


def is_due(store: Store, folder: Path) -> bool:
    return all(_day(path) != str(store.clock.today()) for _, path in _backups(store, folder))


def back_up_to_stick(store: Store, folder: Path, passphrase: str) -> Path:
    """Add a backup, and only then remove those from before the last `KEPT` days that have one.

    A day's earlier backups stay, since they may hold visits that a restore has undone since.
    """
    for own in folder.glob(f"*{_prefix(store)}*"):
        if own.suffix == ".partial" or not own.stat().st_size:
            own.unlink()
    earlier = _backups(store, folder)
    ending = f"-{store.clock.today()}.zip.gpg"
    path = folder / f"{_prefix(store)}{earlier[-1][0] + 1 if earlier else 1:04}{ending}"
    back_up(store, path, passphrase)
    backups = [backup for _, backup in _backups(store, folder)]
    kept_days = list(dict.fromkeys(map(_day, reversed(backups))))[:KEPT]
    for backup in backups:
        if _day(backup) not in kept_days:
            backup.unlink()
    return path
