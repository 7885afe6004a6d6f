"""Convert between (samples, channels) and the data records of EDF and BDF."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from erpscreen_core import _frames
from erpscreen_core._arrays import Float64, check_signal

Bytes = NDArray[np.uint8]

FULL_SCALE = 8_388_607
"""The largest 24-bit count: of BDF, and of the amplifiers' converter."""


def decode_records(
    records: Bytes, offsets: ArrayLike, scaling: ArrayLike, *, samples: int, width: int
) -> Float64:
    """Return the (samples, channels) signal that `records`, of shape (records, bytes), hold.

    In a record each channel has `samples` of `width` bytes, from its offset in bytes. `scaling` is
    each channel's gain, and its value at a count of zero.
    """
    starts, factors = np.array(offsets, np.intp), np.array(scaling, np.float64, order="C")
    if width not in (2, 3) or factors.shape != (len(starts), 2):
        raise ValueError("Samples must have 2 or 3 bytes, and each channel a gain and a zero.")
    if samples < 1 or ((starts < 0) | (starts > records.shape[1] - samples * width)).any():
        raise ValueError(f"Every channel must lie within the {records.shape[1]} bytes of a record.")
    out = np.empty((len(records), samples, len(starts)))
    _frames.read_records(np.ascontiguousarray(records), starts, width, factors, out)
    return out.reshape(len(records) * samples, len(starts))


def encode_records(signal: Float64, *, samples: int, scale: float, spare_bytes: int) -> Bytes:
    """Return (records, bytes) of 24-bit counts, each record ending in `spare_bytes` of zeros.

    Counts are clipped at `FULL_SCALE`, and NaN is zero.
    """
    check_signal(signal)
    if samples < 1 or len(signal) % samples or spare_bytes < 0:
        raise ValueError(f"{len(signal)} samples do not make whole records of {samples}.")
    x = np.ascontiguousarray(signal, np.float64).reshape(-1, samples, signal.shape[1])
    out = np.zeros((len(x), 3 * samples * signal.shape[1] + spare_bytes), np.uint8)
    _frames.write_records(x, scale, FULL_SCALE, out)
    return out
