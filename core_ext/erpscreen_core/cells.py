"""Check short windows ("cells") of raw samples in one pass, for faults that a filter would hide."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from erpscreen_core import _kernels
from erpscreen_core._arrays import Float32, Float64


class FaultCodes(NamedTuple):
    """The code that `grade` writes for each kind of faulty cell."""

    flat: int
    railed: int
    gap: int


def _checked(cells: Float64, probes: Float64) -> tuple[Float64, Float64]:
    if cells.ndim != 3 or not all(cells.shape[1:]):
        raise ValueError(
            f"Cells must have the shape (cells, samples, channels), not {cells.shape}."
        )
    if probes.shape != (cells.shape[1], 4):
        raise ValueError(f"Probes must have the shape {cells.shape[1], 4}, not {probes.shape}.")
    return np.ascontiguousarray(cells, np.float64), np.ascontiguousarray(probes, np.float64)


def survey(cells: Float64, probes: Float64) -> tuple[Float64, Float64, Float64]:
    """Return the cells' minima and maxima, and `probes.T @ cells` for (samples, 4) `probes`."""
    checked = _checked(cells, probes)
    out = np.empty((len(cells), 6, cells.shape[2]))
    _kernels.survey(*checked, out)
    return out[:, 0], out[:, 1], out[:, 2:]


def grade(
    cells: Float64, probes: Float64, rails: Float64, marks: FaultCodes, *, least_clipped: int
) -> tuple[NDArray[np.uint8], Float32]:
    """Return each cell's mark or 0, as (cells, channels), and its levels, as (cells, 2, channels).

    The levels are its peak to peak, and the RMS of the larger of two tones, whose cosines and then
    sines are the `probes`. They are NaN where there is a mark. A cell of zeros counts as flat, even
    if a rail is at zero.
    """
    checked = _checked(cells, probes)
    if rails.shape != (cells.shape[2], 2):
        raise ValueError(f"Rails must have the shape {cells.shape[2], 2}, not {rails.shape}.")
    codes = np.empty(cells.shape[::2], np.uint8)
    levels = np.empty((len(cells), 2, cells.shape[2]), np.float32)
    rails = np.ascontiguousarray(rails, np.float64)
    _kernels.grade(*checked, rails, least_clipped, bytes(marks), codes, levels)
    return codes, levels


def extremes(cells: Float64) -> tuple[Float64, Float64]:
    """Return the minimum and maximum of each of (cells, samples, channels); NaN unless all finite."""
    low, high, _ = survey(cells, np.zeros((*cells.shape[1:2], 4)))
    return low.copy(), high.copy()
