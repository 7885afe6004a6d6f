"""Back up and restore a whole data folder, as one zip file with a hash of every member.

Format version 1: `backup.json` holds `format_version`, and `files` from name to SHA-256.
"""

import hashlib
import json
import os
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from erpscreen.appliance.store.audit import COMMAND_LINE
from erpscreen.appliance.store.consent import KeptWithdrawal, Withheld
from erpscreen.appliance.store.store import DATABASE, Store, exclusive
from erpscreen.appliance.store.visits import TRACES
from erpscreen.errors import DeviceError, InputError
from erpscreen.filesystem import atomic_writer, check_file, make_directory, sync_directory
from erpscreen.i18n.languages import FOLDER as LANGUAGES

_INDEX = "backup.json"
_FOLDERS = ("visits", "models", "tls", LANGUAGES)
LAST_BACKUP = "last backup"
_MAX_INDEX_BYTES = 64 << 20


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(1 << 20), b"")


def back_up(store: Store, path: Path) -> int:
    """Returns the number of files. A visit that is under way will be restored as interrupted."""
    if path.exists():
        raise InputError(f"{path} exists already; name a new file.")
    if not path.parent.is_dir():
        raise InputError(
            f"There is no folder {path.parent}; check its name, and that the stick is in."
        )
    unfinished = path.with_name(f".{path.name}.partial")
    try:
        with tempfile.TemporaryDirectory(dir=store.root, prefix=".backup-") as scratch:
            snapshot = Path(scratch) / DATABASE
            _snapshot(store, snapshot)
            found = [p for name in _FOLDERS for p in sorted((store.root / name).rglob("*"))]
            kept = [p for p in found if p.is_file() and TRACES not in p.parts]
            members = {str(p.relative_to(store.root)): p for p in kept}
            _write(unfinished, {DATABASE: snapshot} | members)
        with _opened(unfinished) as (archive, index):
            for name, digest in index.items():
                _checked_copy(archive, name, digest, None)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    sync_directory(path.absolute().parent)
    store.database.put(LAST_BACKUP, store.clock.now())
    return len(index)


def _snapshot(store: Store, path: Path) -> None:
    store.database.rows("VACUUM INTO ?", str(path))
    with closing(sqlite3.connect(path)) as copy:
        if copy.execute("PRAGMA integrity_check").fetchone()[0] != "ok":
            raise DeviceError("The database is damaged; keep the older backups, and restore one.")
        copy.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (LAST_BACKUP, store.clock.now()))
        copy.commit()


def _write(path: Path, members: dict[str, Path]) -> None:
    digests = {}
    path.touch(0o600)
    with path.open("wb") as file:
        with zipfile.ZipFile(file, "w") as archive:
            for name, source in members.items():
                digest = hashlib.sha256()
                with (
                    source.open("rb") as reader,
                    archive.open(name, "w", force_zip64=True) as writer,
                ):
                    for piece in _pieces(reader):
                        digest.update(piece)
                        writer.write(piece)
                digests[name] = digest.hexdigest()
            archive.writestr(_INDEX, json.dumps({"format_version": 1, "files": digests}))
        file.flush()
        os.fsync(file.fileno())
        os.posix_fadvise(
            file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED
        )  # verify the disk, not the cache


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, str]]]:
    try:
        with zipfile.ZipFile(path) as archive:
            with archive.open(_INDEX) as file:
                index = json.loads(file.read(_MAX_INDEX_BYTES))
            if index["format_version"] != 1:
                raise InputError(f"{path.name} is from a newer release; upgrade erpscreen.")
            files = dict(index["files"])
            if DATABASE not in files or not all(map(_belongs, files)):
                raise ValueError("unexpected members")
            yield archive, files
    except (
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        ValueError,
        TypeError,
        EOFError,
        RuntimeError,
    ):
        raise InputError(
            f"{path.name} is not a whole erpscreen backup; use another copy."
        ) from None


def _belongs(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return name == DATABASE or (len(parts) > 1 and parts[0] in _FOLDERS and ".." not in parts)


def _checked_copy(archive: zipfile.ZipFile, name: str, expected: str, to: Path | None) -> None:
    digest = hashlib.sha256()
    with archive.open(name) as file:
        if to is None:
            for piece in _pieces(file):
                digest.update(piece)
        else:
            make_directory(to.parent)
            with atomic_writer(to, mode=0o600) as write:
                for piece in _pieces(file):
                    digest.update(piece)
                    write(piece)
    if digest.hexdigest() != expected:
        raise ValueError("a member has changed")


class Restored(NamedTuple):
    files: int
    aside: Path | None
    """Where the earlier data went."""
    kept: list[KeptWithdrawal]
    """The later withdrawals that it learnt of."""
    knows_all: bool
    """False unless it could read the same device's database. A new card's knows of none."""


def _refusals(root: Path) -> tuple[list[Withheld], str | None]:
    """And the device that they are of."""
    try:
        with closing(Store(root, create=False)) as store:
            return store.consents.refusals(), store.database.get("device_id")
    except DeviceError:  # a damaged database is the usual reason to restore
        return [], None


def _present(root: Path) -> list[Path]:
    return [p for p in root.iterdir() if p.name in _FOLDERS or p.name.startswith(DATABASE)]


def restore(path: Path, root: Path, *, replace: bool) -> Restored:
    """Nothing that is there is touched until the whole backup has been unpacked and verified,
    and then it is moved aside, not deleted. Withdrawals of consent outlast it."""
    check_file(path, 1 << 50)
    with exclusive(root), _opened(path) as (archive, index):
        if _present(root) and not replace:
            raise InputError(f"{root} holds data already; give --replace to move it aside.")
        if sum(archive.getinfo(name).file_size for name in index) > shutil.disk_usage(root).free:
            raise DeviceError(f"{root} has no room for this backup; free some space.")
        with tempfile.TemporaryDirectory(dir=root, prefix=".restore-") as scratch:
            staged = Path(scratch)
            for name, digest in index.items():
                _checked_copy(archive, name, digest, staged / name)
            with closing(Store(staged)) as store:
                refusals, device = _refusals(root)
                knows_all = device == store.database.get("device_id")
                subject = f"{len(index)} files; what happened after the backup is not in this log"
                store.audit.record(COMMAND_LINE, "restore", subject)
                kept = store.consents.keep(refusals, COMMAND_LINE)
            present = _present(root)
            aside = Path(tempfile.mkdtemp(dir=root, prefix="replaced-")) if present else None
            for old in present if aside else ():
                old.rename(root / str(aside) / old.name)
            for name in (*_FOLDERS, DATABASE):
                if (staged / name).exists():
                    (staged / name).rename(root / name)
            (root / "setup-code").unlink(missing_ok=True)
            sync_directory(root)
    return Restored(len(index), aside, kept, knows_all)
