"""Restore a backup so that a power cut leaves either the old data or the new, whole.

`prepare` unpacks and verifies it beside the data, and commits to it with one rename. `finish` then
swaps the two, and can be run again after a cut. Whatever opens the data to record runs it first.
"""

import hashlib
import json
import secrets
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from erpscreen.appliance.records.audit import COMMAND_LINE
from erpscreen.appliance.records.backup import FOLDERS, INDEX, SCRATCH_PREFIX, chunks
from erpscreen.appliance.records.carry_over import CarriedOver, carry_over
from erpscreen.appliance.records.passphrase import decrypting, is_encrypted, not_whole
from erpscreen.appliance.records.store import DATABASE, Store, exclusive
from erpscreen.errors import DeviceError, InputError
from erpscreen.filesystem import (
    atomic_writer,
    check_file,
    make_directory,
    sync_directory,
    write_atomically,
)
from erpscreen.i18n import lazy_tr

_MAX_INDEX_BYTES = 64 << 20
# The unpacked backup's folder, while the old data moves out and then while the new moves in.
_MOVING_OUT, _MOVING_IN = "restore-moving-out", "restore-moving-in"
_ASIDE = "aside"
"""A file in that folder, with the name of the folder that the old data moves to."""
_REPLACED = "replaced-"


class Restored(NamedTuple):
    files: int
    aside: Path | None
    """The folder that the existing data is moved to, if there was any."""
    carried: CarriedOver


def restore(path: Path, root: Path, *, replace: bool, passphrase: str | None = None) -> Restored:
    """Restore into a folder that no server is using. Existing data is moved aside, not deleted."""
    check_file(path, 1 << 50)
    with exclusive(root):
        finish(root)
        if _existing_data(root) and not replace:
            raise InputError(f"{root} holds data already; give --replace to move it aside.")
        restored = prepare(path, root, passphrase, COMMAND_LINE)
        finish(root)
    return restored


def prepare(path: Path, root: Path, passphrase: str | None, user: str) -> Restored:
    """Unpack a backup, with what `carry_over` says must not be undone, and commit to it."""
    check_file(path, 1 << 50)
    with tempfile.TemporaryDirectory(dir=root, prefix=SCRATCH_PREFIX) as scratch:
        staged, plain = Path(scratch, "data"), path
        if is_encrypted(path):
            plain = Path(scratch, "zip", path.name)
            _decrypt(path, plain, passphrase)
        with _open_backup(plain) as (archive, index):
            _require_room(root, sum(archive.getinfo(name).file_size for name in index))
            for name, digest in index.items():
                _unpack(archive, name, digest, staged / name)
        with closing(Store(staged)) as store:
            subject = f"{len(index)} files; what happened after the backup is not in this log"
            store.audit.record(user, "restore", subject)
            carried = carry_over(root, store)
        aside = root / f"{_REPLACED}{secrets.token_hex(4)}"
        write_atomically(staged / _ASIDE, aside.name.encode())
        staged.rename(root / _MOVING_OUT)
        sync_directory(root)
    return Restored(len(index), aside if _existing_data(root) else None, carried)


def finish(root: Path) -> None:
    """Put a prepared backup in place, if there is one. The database must be closed."""
    moving_out, moving_in = root / _MOVING_OUT, root / _MOVING_IN
    if moving_out.exists():
        aside = root / (moving_out / _ASIDE).read_text()
        for old in _existing_data(root):
            make_directory(aside)
            if (aside / old.name).exists():  # it was moved before a power cut
                _remove(old)
            else:
                _move(old, aside / old.name)
        _move(moving_out, moving_in)
    if moving_in.exists():
        for new in _existing_data(moving_in):
            _remove(root / new.name)
            _move(new, root / new.name)
        (root / "setup-code").unlink(missing_ok=True)
        shutil.rmtree(moving_in)
        sync_directory(root)


def replaced_data(root: Path) -> list[Path]:
    """Return the folders that restores have moved data to."""
    return sorted(root.glob(f"{_REPLACED}*"))


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


def _move(source: Path, target: Path) -> None:
    source.rename(target)
    sync_directory(target.parent)
    sync_directory(source.parent)


def _existing_data(root: Path) -> list[Path]:
    return sorted(p for p in root.iterdir() if p.name in FOLDERS or p.name.startswith(DATABASE))


def _require_room(root: Path, size_bytes: int) -> None:
    if size_bytes > shutil.disk_usage(root).free:
        raise DeviceError(
            "There is no room for this backup; free some space, or use a larger card."
        )


def _decrypt(path: Path, to: Path, passphrase: str | None) -> None:
    if not passphrase:
        raise InputError(lazy_tr("{name} is encrypted; give its passphrase.", name=path.name))
    make_directory(to.parent)
    _require_room(to.parent, 2 * path.stat().st_size)
    with decrypting(path, passphrase) as stream, to.open("wb") as file:
        shutil.copyfileobj(stream, file)


@contextmanager
def _open_backup(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, str]]]:
    """Yield the archive, and its index from member name to SHA-256."""
    damage = (
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        ValueError,
        TypeError,
        EOFError,
        RuntimeError,
    )
    try:
        with zipfile.ZipFile(path) as archive:
            with archive.open(INDEX) as file:
                index = json.loads(file.read(_MAX_INDEX_BYTES))
            if index["format_version"] != 1:
                raise InputError(
                    lazy_tr("{name} is from a newer release; upgrade erpscreen.", name=path.name)
                )
            files = dict(index["files"])
            if DATABASE not in files or not all(map(_is_allowed_member, files)):
                raise ValueError("unexpected members")
            yield archive, files
    except damage:
        raise not_whole(path) from None


def _is_allowed_member(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return name == DATABASE or (len(parts) > 1 and parts[0] in FOLDERS and ".." not in parts)


def _unpack(archive: zipfile.ZipFile, name: str, expected: str, to: Path) -> None:
    digest = hashlib.sha256()
    make_directory(to.parent)
    with archive.open(name) as file, atomic_writer(to, mode=0o600) as write:
        for chunk in chunks(file):
            digest.update(chunk)
            write(chunk)
    if digest.hexdigest() != expected:
        raise ValueError("a member has changed")
