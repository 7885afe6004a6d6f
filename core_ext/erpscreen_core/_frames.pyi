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
def read_records(
    records: NDArray[np.uint8],
    offsets: NDArray[np.intp],
    width: int,
    scaling: NDArray[np.float64],
    out: NDArray[np.float64],
) -> None: ...
def write_records(
    x: NDArray[np.float64], scale: float, limit: float, out: NDArray[np.uint8]
) -> None: ...
