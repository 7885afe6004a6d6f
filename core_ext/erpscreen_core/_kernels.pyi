from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_F32 = NDArray[np.float32]
_F64 = NDArray[np.float64]
_Index = NDArray[np.intp]

def available_paths() -> tuple[str, ...]: ...
def active_path() -> str: ...
def select_path(name: str) -> None: ...
def accumulate(
    x: _F32,
    keep: NDArray[np.uint8],
    count: NDArray[np.int64],
    mean: _F64,
    squares: _F64,
) -> None: ...
def dwt(x: _F64, low: _F64, high: _F64, approx: _F64, detail: _F64) -> None: ...
def hjorth_sums(x: _F32, sums: _F64) -> None: ...
def survey(x: _F64, probes: _F64, out: _F64) -> None: ...
def grade(
    x: _F64,
    probes: _F64,
    rails: _F64,
    least_clipped: int,
    marks: bytes,
    codes: NDArray[np.uint8],
    levels: _F32,
) -> None: ...
def across(x: _F32, columns: _Index, pairs: _Index, out: _F32) -> None: ...
def spectra(
    x: _F32, common: _F32, starts: _Index, tapers: _F32, reversed: _Index, turns: _F32, out: _F32
) -> None: ...
def power(x: _F32, common: _F32, bands: _Index, out: _F64) -> None: ...
def centre(x: _F32, members: _F32, out: _F32) -> None: ...
def eigenvalues(x: _F64, ranks: _Index, out: _F64) -> None: ...

class Chain:
    def __init__(
        self, sos: _F64, windows: list[tuple[_F32, float, int]], channels: int
    ) -> None: ...
    def process(self, signal: _F32 | _F64) -> _F32: ...
    def flush(self) -> _F32: ...

class Cutter:
    added: int
    cut: int
    handed_over: int
    is_ordered: bool
    def __init__(
        self,
        chain: Chain,
        starts: _Index,
        epochs: _F32,
        steps: _F32,
        peaks: _F32,
        baseline: int,
        lag: int,
        span: int,
        kept: int,
        columns: _Index,
        when_full: Callable[[], None] | None,
    ) -> None: ...
    def feed(self, signal: _F32 | _F64) -> None: ...
    def flush(self) -> None: ...
