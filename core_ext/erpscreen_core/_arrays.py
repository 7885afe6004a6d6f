"""Array types, the shape check that guards the kernels, and room for their work."""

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
    """They start on a cache line, so that no vector of 8 or 16 channels straddles two."""
    room = np.zeros(math.prod(shape) + 16, np.float32)
    return room[-room.ctypes.data % 64 // 4 :][: len(room) - 16].reshape(shape)
