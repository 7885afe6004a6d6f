"""Back up a whole data folder, as one zip file with a hash of every member.

Format version 1: `backup.json` holds `format_version`, and `files` from name to SHA-256. With a
passphrase, that same zip file is encrypted as OpenPGP.
"""

import hashlib
import json
import os
import sqlite3
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import closing, nullcontext
from pathlib import Path
from typing import IO, cast

from erpscreen.appliance.records.passphrase import decrypting, encrypting
from erpscreen.appliance.records.store import DATABASE, Store
from erpscreen.appliance.records.visits import TRACES
from erpscreen.errors import DeviceError, InputError
from erpscreen.filesystem import sync_directory, sync_file
from erpscreen.i18n import lazy_tr
from erpscreen.i18n.languages import FOLDER as LANGUAGES

INDEX = "backup.json"
FOLDERS = ("visits", "models", "tls", LANGUAGES)
LAST_BACKUP = "last backup"
SCRATCH_PREFIX = ".scratch-"
"""Begins the name of a temporary folder in the data. A server removes them when it starts."""


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(1 << 20), b"")


def back_up(store: Store, path: Path, passphrase: str | None = None) -> int:
    """Write a backup, read it back to verify it, and return its number of files.

    A visit that is under way will be restored as interrupted.
    """
    if path.exists():
        raise InputError(lazy_tr("{path} exists already; name a new file.", path=path))
    if not path.parent.is_dir():
        raise InputError(
            lazy_tr(
                "There is no folder {path}; check its name, and that the stick is in.",
                path=path.parent,
            )
        )
    unfinished = path.with_name(f".{path.name}.partial")
    try:
        with tempfile.TemporaryDirectory(dir=store.root, prefix=SCRATCH_PREFIX) as scratch:
            members = {DATABASE: Path(scratch) / DATABASE}
            _snapshot(store, members[DATABASE])
            for folder in FOLDERS:
                for source in sorted((store.root / folder).rglob("*")):
                    if source.is_file() and TRACES not in source.parts:
                        members[str(source.relative_to(store.root))] = source
            written = _write(unfinished, members, passphrase)
        with decrypting(unfinished, passphrase) if passphrase else unfinished.open("rb") as file:
            read = hashlib.sha256()
            for chunk in chunks(file):
                read.update(chunk)
        if read.digest() != written:
            raise DeviceError("The backup did not read back as it was written; use another stick.")
        unfinished.replace(path)
        sync_file(path)
    finally:
        unfinished.unlink(missing_ok=True)
    sync_directory(path.absolute().parent)
    store.database.put(LAST_BACKUP, store.clock.now())
    return len(members)


def _snapshot(store: Store, path: Path) -> None:
    store.database.rows("VACUUM INTO ?", str(path))
    with closing(sqlite3.connect(path)) as copy:
        if copy.execute("PRAGMA integrity_check").fetchone()[0] != "ok":
            raise DeviceError("The database is damaged; keep the older backups, and restore one.")
        copy.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (LAST_BACKUP, store.clock.now()))
        copy.commit()


class _HashingWriter:
    """A stream that hashes what passes through it. It cannot seek, so zipfile never goes back."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.hash = file, hashlib.sha256()

    def write(self, content: bytes) -> int:
        self.hash.update(content)
        return self._file.write(content)

    def flush(self) -> None:
        self._file.flush()


def _write(path: Path, members: dict[str, Path], passphrase: str | None) -> bytes:
    """Write the backup, and return the SHA-256 of its zip file."""
    path.touch(0o600)
    with path.open("wb") as file:
        with encrypting(file, passphrase) if passphrase else nullcontext(file) as stream:
            writer = _HashingWriter(stream)
            _write_zip(cast(IO[bytes], writer), members)
        file.flush()
        os.fsync(file.fileno())
        # Drop the cached pages, so that verification reads the disk.
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return writer.hash.digest()


def _write_zip(file: IO[bytes], members: dict[str, Path]) -> None:
    digests = {}
    with zipfile.ZipFile(file, "w") as archive:
        for name, source in members.items():
            digest = hashlib.sha256()
            with source.open("rb") as reader, archive.open(name, "w", force_zip64=True) as writer:
                for chunk in chunks(reader):
                    digest.update(chunk)
                    writer.write(chunk)
            digests[name] = digest.hexdigest()
        archive.writestr(INDEX, json.dumps({"format_version": 1, "files": digests}))
