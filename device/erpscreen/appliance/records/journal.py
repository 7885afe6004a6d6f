"""The append-only file that a visit is recorded into. Format version 1.

After the first line come blocks: a length (4 bytes), a kind (1 byte), the payload, and a CRC-32
of those three. Reading stops at the first block that is cut or damaged.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from erpscreen.errors import DeviceError
from erpscreen.filesystem import sync_directory, write_all
from erpscreen.i18n import lazy_tr

MISSING = np.iinfo(np.int32).min
SAMPLES, NOTE = b"S", b"N"
_MAGIC = b"erpscreen journal 1\n"
_HEAD = struct.Struct("<Ic")
_MAX_BLOCK_BYTES = 1 << 24


class Journal:
    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        self._pending = bytearray(_MAGIC)
        self._parent: Path | None = path.parent

    def add_samples(self, counts: NDArray[np.int32]) -> None:
        self._add(SAMPLES, counts.astype("<i4", copy=False).tobytes())

    def add_note(self, kind: str, value: Any) -> None:
        self._add(NOTE, json.dumps([kind, value]).encode())

    def _add(self, kind: bytes, payload: bytes) -> None:
        block = _HEAD.pack(len(payload), kind) + payload
        self._pending += block + zlib.crc32(block).to_bytes(4, "little")

    def flush(self) -> None:
        """Write the pending blocks to the file, so that killing the process loses nothing."""
        content, self._pending = bytes(self._pending), bytearray()
        write_all(self._descriptor, content)

    def sync(self) -> None:
        """Force the pending blocks onto the disk, so that a power cut loses nothing."""
        self.flush()
        os.fdatasync(self._descriptor)
        if self._parent:
            sync_directory(self._parent)
            self._parent = None

    def close(self) -> None:
        os.close(self._descriptor)


def read_blocks(path: Path) -> Iterator[tuple[bytes, bytes, int]]:
    """Yield each intact block's kind, its payload, and the payload's offset in the file."""
    with path.open("rb", buffering=1 << 18) as file:
        magic = file.read(len(_MAGIC))
        if magic != _MAGIC:
            if magic.startswith(_MAGIC[:-2]) and magic[-2:-1].isdigit():
                raise DeviceError(
                    lazy_tr("{path} is from a newer release; upgrade erpscreen.", path=str(path))
                )
            return
        offset = len(_MAGIC)
        while len(head := file.read(_HEAD.size)) == _HEAD.size:
            length, kind = _HEAD.unpack(head)
            if length > _MAX_BLOCK_BYTES:
                return
            payload, checksum = file.read(length), file.read(4)
            if zlib.crc32(payload, zlib.crc32(head)).to_bytes(4, "little") != checksum:
                return
            yield kind, payload, offset + _HEAD.size
            offset += _HEAD.size + length + 4


def read_spans(path: Path, spans: Sequence[tuple[int, int]]) -> bytes:
    """Join payloads that `read_blocks` has checked, given by their starts and ends."""
    first = spans[0][0]
    with path.open("rb") as file:
        file.seek(first)
        content = memoryview(file.read(spans[-1][1] - first))
    return b"".join([content[start - first : end - first] for start, end in spans])
