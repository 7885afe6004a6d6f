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

from erpscreen.appliance.records.audit import COMMAND_LINE
from erpscreen.appliance.records.carry_over import CarriedOver, carry_over
from erpscreen.appliance.records.store import DATABASE, Store, exclusive
from erpscreen.appliance.records.visits import TRACES
from erpscreen.errors import DeviceError, InputError
from erpscreen.filesystem import atomic_writer, check_file, make_directory, sync_directory
from erpscreen.i18n.languages import FOLDER as LANGUAGES

_INDEX = "backup.json"
_FOLDERS = ("visits", "models", "tls", LANGUAGES)
LAST_BACKUP = "last backup"
_MAX_INDEX_BYTES = 64 << 20


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(1 << 20), b"")


def back_up(store: Store, path: Path) -> int:
    """Write and verify a backup, and return its number of files.

    A visit that is under way will be restored as interrupted.
    """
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
            members = {}
            for folder in _FOLDERS:
                for source in sorted((store.root / folder).rglob("*")):
                    if source.is_file() and TRACES not in source.parts:
                        members[str(source.relative_to(store.root))] = source
            _write_archive(unfinished, {DATABASE: snapshot} | members)
        with _open_backup(unfinished) as (archive, index):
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


def _write_archive(path: Path, members: dict[str, Path]) -> None:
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
                    for chunk in _chunks(reader):
                        digest.update(chunk)
                        writer.write(chunk)
                digests[name] = digest.hexdigest()
            archive.writestr(_INDEX, json.dumps({"format_version": 1, "files": digests}))
        file.flush()
        os.fsync(file.fileno())
        # Drop the cached pages, so that verification reads the disk.
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@contextmanager
def _open_backup(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, str]]]:
    """Yield the archive, and its index from member name to SHA-256."""
    try:
        with zipfile.ZipFile(path) as archive:
            with archive.open(_INDEX) as file:
                index = json.loads(file.read(_MAX_INDEX_BYTES))
            if index["format_version"] != 1:
                raise InputError(f"{path.name} is from a newer release; upgrade erpscreen.")
            files = dict(index["files"])
            if DATABASE not in files or not all(map(_is_allowed_member, files)):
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


def _is_allowed_member(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return name == DATABASE or (len(parts) > 1 and parts[0] in _FOLDERS and ".." not in parts)


def _checked_copy(archive: zipfile.ZipFile, name: str, expected: str, to: Path | None) -> None:
    """Check a member's SHA-256, and unpack it to `to` if that is given."""
    digest = hashlib.sha256()
    with archive.open(name) as file:
        if to is None:
            for chunk in _chunks(file):
                digest.update(chunk)
        else:
            make_directory(to.parent)
            with atomic_writer(to, mode=0o600) as write:
                for chunk in _chunks(file):
                    digest.update(chunk)
                    write(chunk)
    if digest.hexdigest() != expected:
        raise ValueError("a member has changed")


class Restored(NamedTuple):
    files: int
    aside: Path | None
    """The folder that the existing data was moved to, if there was any."""
    carried: CarriedOver


def _existing_data(root: Path) -> list[Path]:
    return [p for p in root.iterdir() if p.name in _FOLDERS or p.name.startswith(DATABASE)]


def restore(path: Path, root: Path, *, replace: bool) -> Restored:
    """Unpack a backup into `root`, keeping what `carry_over` says must not be undone.

    Existing data is untouched until the whole backup has been unpacked and verified, and then it is
    moved aside, not deleted.
    """
    check_file(path, 1 << 50)
    with exclusive(root), _open_backup(path) as (archive, index):
        if _existing_data(root) and not replace:
            raise InputError(f"{root} holds data already; give --replace to move it aside.")
        if sum(archive.getinfo(name).file_size for name in index) > shutil.disk_usage(root).free:
            raise DeviceError(f"{root} has no room for this backup; free some space.")
        with tempfile.TemporaryDirectory(dir=root, prefix=".restore-") as scratch:
            staged = Path(scratch)
            for name, digest in index.items():
                _checked_copy(archive, name, digest, staged / name)
            with closing(Store(staged)) as store:
                subject = f"{len(index)} files; what happened after the backup is not in this log"
                store.audit.record(COMMAND_LINE, "restore", subject)
                carried = carry_over(root, store)
            aside = None
            if existing := _existing_data(root):
                aside = Path(tempfile.mkdtemp(dir=root, prefix="replaced-"))
                for old in existing:
                    old.rename(root / aside / old.name)
            for name in (*_FOLDERS, DATABASE):
                if (staged / name).exists():
                    (staged / name).rename(root / name)
            (root / "setup-code").unlink(missing_ok=True)
            sync_directory(root)
    return Restored(len(index), aside, carried)
