"""Medians and quantiles by sorting.

On these small arrays NumPy's own spend most of their time on checks, and import numpy.ma for them.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from erpscreen.recording.types import Float64


def median(values: ArrayLike) -> float:
    """Return the median of the values that are not NaN; NaN if there are none."""
    ordered = np.sort(values, axis=None)
    count = len(ordered) - np.count_nonzero(ordered != ordered)
    return (float(ordered[(count - 1) // 2]) + float(ordered[count // 2])) / 2 if count else np.nan


def column_quantile(values: NDArray[np.floating], share: float) -> Float64:
    """Return each column's quantile, ignoring NaN; NaN for a column that has nothing else.

    A quantile that falls between two values is their mean.
    """
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ordered = values.T.copy()
    ordered.sort()
    has_nan = np.isnan(ordered[:, -1])  # NaN sorts last
    counts = np.full(len(ordered), len(values))
    counts[has_nan] = np.isnan(ordered[has_nan]).argmax(axis=1)
    position = share * np.maximum(counts - 1, 0)
    columns = np.arange(len(ordered))
    low = ordered[columns, np.floor(position).astype(np.intp)]
    high = ordered[columns, np.ceil(position).astype(np.intp)]
    return np.asarray((low + high) / 2, dtype=np.float64)
