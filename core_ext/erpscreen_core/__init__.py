"""Compiled signal kernels: arrays in, arrays out, no I/O, and the GIL released.

`frames` and `records` decode bytes, and `gaps`, `filters` and `epochs` process a stream. `cells`,
`spectra` and `transforms` measure it.
"""

from erpscreen_core._kernels import active_path, available_paths, select_path
from erpscreen_core.cells import extremes
from erpscreen_core.epochs import EpochStream, RunningAverage
from erpscreen_core.filters import Filter
from erpscreen_core.frames import Frames, decode_cerelog, decode_cyton
from erpscreen_core.gaps import GapBridge
from erpscreen_core.transforms import hjorth, wavedec

__all__ = [
    "EpochStream",
    "Filter",
    "Frames",
    "GapBridge",
    "RunningAverage",
    "active_path",
    "available_paths",
    "decode_cerelog",
    "decode_cyton",
    "extremes",
    "hjorth",
    "select_path",
    "wavedec",
]
