import numpy as np
from numpy.typing import NDArray

def cyton(
    data: bytes,
    last_counter: int,
    final: bool,
    extras: NDArray[np.uint8],
    stamps: NDArray[np.uint32],
    counts: NDArray[np.int32],
) -> tuple[int, int]: ...
def cerelog(
    data: bytes, stamps: NDArray[np.uint32], counts: NDArray[np.int32]
) -> tuple[int, int]: ...
