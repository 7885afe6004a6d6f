"""Decode amplifiers' byte streams. The caller keeps the bytes that were not used."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from erpscreen_core import _frames


class Frames(NamedTuple):
    counts: NDArray[np.int32]
    """The converter's counts, as (frames, 8)."""
    stamps_ms: NDArray[np.uint32]
    extras: NDArray[np.uint8]
    """(frames, 4): the Cyton's counter, stop byte, and first two auxiliary bytes."""
    used_bytes: int


def _empty_arrays(frames: int) -> tuple[NDArray[np.int32], NDArray[np.uint32], NDArray[np.uint8]]:
    return np.empty((frames, 8), np.int32), np.empty(frames, np.uint32), np.zeros((frames, 4), "u1")


def decode_cyton(data: bytes, *, last_counter: int | None = None, final: bool = False) -> Frames:
    """Return the frames in `data`. Without `final`, one waits until later bytes have confirmed it."""
    counts, stamps, extras = _empty_arrays(len(data) // 33)
    last = -1 if last_counter is None else last_counter
    decoded, used = _frames.cyton(data, last, final, extras, stamps, counts)
    return Frames(counts[:decoded], stamps[:decoded], extras[:decoded], used)


def decode_cerelog(data: bytes) -> Frames:
    counts, stamps, extras = _empty_arrays(len(data) // 37)
    decoded, used = _frames.cerelog(data, stamps, counts)
    return Frames(counts[:decoded], stamps[:decoded], extras[:decoded], used)
