"""One look at short cells of raw samples, for the faults that a filter would hide."""

import numpy as np

from erpscreen_core import _kernels
from erpscreen_core._arrays import Float64


def survey(cells: Float64, probes: Float64) -> tuple[Float64, Float64, Float64]:
    """The `extremes` of the cells, and `probes.T @ cells` for `probes` of shape (samples, 4)."""
    if cells.ndim != 3 or not all(cells.shape[1:]):
        raise ValueError(
            f"Cells must have the shape (cells, samples, channels), not {cells.shape}."
        )
    if probes.shape != (cells.shape[1], 4):
        raise ValueError(f"Probes must have the shape {cells.shape[1], 4}, not {probes.shape}.")
    out = np.empty((len(cells), 6, cells.shape[2]))
    _kernels.survey(
        np.ascontiguousarray(cells, np.float64), np.ascontiguousarray(probes, np.float64), out
    )
    return out[:, 0], out[:, 1], out[:, 2:]


def extremes(cells: Float64) -> tuple[Float64, Float64]:
    """The least and greatest of (cells, samples, channels); NaN where any sample is not finite."""
    low, high, _ = survey(cells, np.zeros((*cells.shape[1:2], 4)))
    return low.copy(), high.copy()
