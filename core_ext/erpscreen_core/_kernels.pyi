import numpy as np
from numpy.typing import NDArray

_F32 = NDArray[np.float32]
_F64 = NDArray[np.float64]

def available_paths() -> tuple[str, ...]: ...
def active_path() -> str: ...
def select_path(name: str) -> None: ...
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

class Chain:
    def __init__(
        self, sos: _F64, windows: list[tuple[_F32, float, int]], channels: int
    ) -> None: ...
    def process(self, signal: _F32 | _F64) -> _F32: ...
    def flush(self) -> _F32: ...

class Cutter:
    added: int
    cut: int
    def __init__(
        self,
        chain: Chain,
        starts: NDArray[np.intp],
        epochs: _F32,
        steps: _F32,
        peaks: _F32,
        baseline: int,
        lag: int,
        kept: int,
    ) -> None: ...
    def feed(self, signal: _F32 | _F64) -> None: ...
    def flush(self) -> None: ...
