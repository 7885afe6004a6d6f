"""Array types, the shape check that guards the kernels, and aligned buffers for them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Float32 = NDArray[np.float32]
Float64 = NDArray[np.float64]


def check_signal(signal: NDArray[Any]) -> None:
    """Require the shape (samples, channels)."""
    if signal.ndim != 2 or signal.shape[1] < 1:
        raise ValueError(f"A signal must have the shape (samples, channels), not {signal.shape}.")


def aligned_zeros(shape: tuple[int, ...]) -> Float32:
    """Return zeros that start on a cache line, so that no vector of 8 or 16 channels straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + 16, np.float32)
    start = -buffer.ctypes.data % 64 // 4  # floats up to the next multiple of 64 bytes
    return buffer[start : start + size].reshape(shape)
