"""Compiled signal kernels: arrays in, arrays out, no I/O, and the GIL released."""

from erpscreen_core._kernels import active_path, available_paths, select_path
from erpscreen_core.epochs import RunningAverage, cut_epochs
from erpscreen_core.filters import FirFilter, IirFilter, Resampler
from erpscreen_core.frames import Frames, decode_cerelog, decode_cyton
from erpscreen_core.gaps import GapBridge
from erpscreen_core.transforms import hjorth, wavedec

__all__ = [
    "FirFilter",
    "Frames",
    "GapBridge",
    "IirFilter",
    "Resampler",
    "RunningAverage",
    "active_path",
    "available_paths",
    "cut_epochs",
    "decode_cerelog",
    "decode_cyton",
    "hjorth",
    "select_path",
    "wavedec",
]
