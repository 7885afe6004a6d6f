import numpy as np
from numpy.typing import NDArray

_F32 = NDArray[np.float32]
_F64 = NDArray[np.float64]

def available_paths() -> tuple[str, ...]: ...
def active_path() -> str: ...
def select_path(name: str) -> None: ...
def iir(x: _F32 | _F64, sos: _F64, level: _F64, held: _F64, state: _F64, out: _F32) -> None: ...
def convolve(x: _F32, taps: _F32, out: _F32) -> None: ...
def resample(
    x: _F32, origin: int, table: _F32, step: float, first: int, scratch: _F32, out: _F32
) -> None: ...
def epochs(
    x: _F32,
    starts: NDArray[np.intp],
    baseline: int,
    lag: int,
    scratch: _F64,
    out: _F32,
    steps: _F32,
    peaks: _F32,
) -> None: ...
def accumulate(
    x: _F32,
    keep: NDArray[np.uint8],
    count: NDArray[np.int64],
    mean: _F64,
    squares: _F64,
    scratch: _F64,
) -> None: ...
def dwt(x: _F64, low: _F64, high: _F64, approx: _F64, detail: _F64) -> None: ...
def hjorth_sums(x: _F32, sums: _F64) -> None: ...
