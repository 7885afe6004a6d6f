"""Splits by person. Nothing else in the package divides data."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.intp]


def assign_folds(
    people: Sequence[object] | Ints, strata: Sequence[object] | Ints, count: int, seed: int
) -> Ints:
    """Each case's fold. All of a person's cases share one; a count of 0 gives each person theirs.

    People are dealt out in turn, stratum by stratum, so that every stratum is spread evenly even
    when it has fewer people than there are folds.
    """
    _, first, person = np.unique(np.asarray(people), return_index=True, return_inverse=True)
    shuffled = np.random.default_rng(seed).permutation(len(first))
    order = shuffled[np.argsort(np.asarray(strata)[first][shuffled], kind="stable")]
    folds = np.empty(len(first), np.intp)
    folds[order] = np.arange(len(first)) % (count or len(first))
    return folds[person]
