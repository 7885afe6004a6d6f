"""Divide samples into runs, and a stream of them into blocks."""

import numpy as np
from numpy.typing import NDArray

from erpscreen.recording.types import Float64, Mask


def runs_of(flags: Mask) -> NDArray[np.intp]:
    """A (runs, 2) array of where each run of true flags starts, and one past where it ends."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def whole_blocks(pending: Float64, chunk: Float64, size: int) -> tuple[list[Float64], Float64]:
    """Split `pending` and then `chunk` into arrays of whole `size`-row blocks, and a remainder.

    `pending` is less than a block. The bulk of the chunk is not copied.
    """
    needed = -len(pending) % size
    first, rows = np.concatenate((pending, chunk[:needed])), chunk[needed:]
    if 0 < len(first) < size:
        return [], first
    whole_rows = len(rows) // size * size
    return [piece for piece in (first, rows[:whole_rows]) if len(piece)], rows[whole_rows:].copy()
