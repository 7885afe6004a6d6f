"""The data folder, the checks before a file is read, and atomic writes that survive a power cut."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from erpscreen.errors import InputError, Message


def data_directory(given: Path | None = None) -> Path:
    """Return the folder given, else $ERPSCREEN_DATA, else erpscreen in the user's data folder."""
    home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return (given or Path(os.environ.get("ERPSCREEN_DATA") or home / "erpscreen")).absolute()


def check_file(path: Path, max_bytes: int) -> None:
    """Raise InputError unless the path is a readable file, neither empty nor too large."""
    if not path.exists():
        raise InputError(Message("{path} does not exist; check the path.", path=path))
    if not path.is_file():
        raise InputError(Message("{path} is not a file; give the path of one.", path=path))
    try:
        path.open("rb").close()
    except PermissionError:
        raise InputError(
            Message("{path} may not be read by this user; change its permissions.", path=path)
        ) from None
    size = path.stat().st_size
    if not size:
        raise InputError(Message("{name} is empty; copy or export it again.", name=path.name))
    if size > max_bytes:
        raise InputError(
            Message(
                "{name} is {size:,} MB and the limit for its kind is {most:,} MB; export a "
                "smaller part.",
                name=path.name,
                size=size >> 20,
                most=max_bytes >> 20,
            )
        )


def sync_directory(path: Path) -> None:
    """Make the folder's entries durable, which syncing a file does not."""
    descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_file(path: Path) -> None:
    """Sync a file that has been renamed. Until then it is empty on FAT, should the power fail."""
    with path.open("rb") as file:
        os.fsync(file.fileno())


def write_all(descriptor: int, content: bytes) -> None:
    remaining = memoryview(content)
    while remaining:
        remaining = remaining[os.write(descriptor, remaining) :]


def make_directory(path: Path) -> None:
    """Create a private folder, with any parents, and make it durable."""
    if not path.is_dir():
        make_directory(path.parent)
        path.mkdir(mode=0o700, exist_ok=True)
        sync_directory(path.parent)


@contextmanager
def atomic_writer(path: Path, *, mode: int = 0o666) -> Iterator[Callable[[bytes], None]]:
    """Yield a function that appends bytes. The file appears, whole, only if nothing is raised."""
    unfinished = path.with_name(f".{path.name}.partial")
    try:
        descriptor = os.open(unfinished, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode)
        try:
            yield partial(write_all, descriptor)
            os.fsync(descriptor)
            unfinished.replace(path)
        finally:
            os.close(descriptor)
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    sync_directory(path.parent)


def write_atomically(path: Path, content: bytes, *, mode: int = 0o666) -> None:
    with atomic_writer(path, mode=mode) as write:
        write(content)
