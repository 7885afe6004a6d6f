"""Medians and quantiles by sorting.

On these small arrays NumPy's own spend most of their time on checks, and import numpy.ma for them.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from erpscreen.recording.types import Float64


def median(values: ArrayLike) -> float:
    """Among the values that are not NaN; NaN if there are none."""
    ordered = np.sort(values, axis=None)
    count = len(ordered) - np.count_nonzero(ordered != ordered)
    return (float(ordered[(count - 1) // 2]) + float(ordered[count // 2])) / 2 if count else np.nan


def column_quantile(values: NDArray[np.floating], share: float) -> Float64:
    """Each column's quantile among its values that are not NaN; NaN where it has none.

    One that falls between two values is their mean.
    """
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ordered = values.T.copy()
    ordered.sort()
    has_nan, counts = np.isnan(ordered[:, -1]), np.full(len(ordered), len(values))  # they sort last
    counts[has_nan] = np.isnan(ordered[has_nan]).argmax(axis=1)
    at, columns = share * np.maximum(counts - 1, 0), np.arange(len(ordered))
    low, high = (ordered[columns, rounded(at).astype(np.intp)] for rounded in (np.floor, np.ceil))
    return np.asarray((low + high) / 2, dtype=np.float64)
