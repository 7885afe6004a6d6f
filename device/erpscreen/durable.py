"""Writes that a power cut leaves either done or not begun."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path


def sync_directory(path: Path) -> None:
    """Make the folder's entries durable, which syncing a file does not."""
    descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_all(descriptor: int, content: bytes) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def make_directory(path: Path) -> None:
    """Create a private folder, with any parents, and make it durable."""
    if not path.is_dir():
        make_directory(path.parent)
        path.mkdir(mode=0o700, exist_ok=True)
        sync_directory(path.parent)


@contextmanager
def atomic_writer(path: Path, *, mode: int = 0o666) -> Iterator[Callable[[bytes], None]]:
    """Yield a function that appends. The file appears, whole, only if the block ends well."""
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
