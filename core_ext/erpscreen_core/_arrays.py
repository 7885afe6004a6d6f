"""Array types, and the shape check that guards the kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Float32 = NDArray[np.float32]
Float64 = NDArray[np.float64]


def check_signal(signal: NDArray[Any]) -> None:
    """Require the shape (samples, channels)."""
    if signal.ndim != 2 or signal.shape[1] < 1:
        raise ValueError(f"A signal must have the shape (samples, channels), not {signal.shape}.")
