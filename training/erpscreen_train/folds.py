"""Cross-validation folds, grouped by person. Nothing else in the package splits data."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.intp]


def assign_folds(
    people: Sequence[object] | Ints, strata: Sequence[object] | Ints, count: int, seed: int
) -> Ints:
    """Return each case's fold. A person's cases share one; a `count` of 0 is leave-one-person-out.

    People are dealt out in turn, stratum by stratum, so that every stratum is spread evenly even
    when it has fewer people than there are folds.
    """
    _, first_case, person_of_case = np.unique(
        np.asarray(people), return_index=True, return_inverse=True
    )
    shuffled = np.random.default_rng(seed).permutation(len(first_case))
    order = shuffled[np.argsort(np.asarray(strata)[first_case][shuffled], kind="stable")]
    folds = np.empty(len(first_case), np.intp)
    folds[order] = np.arange(len(first_case)) % (count or len(first_case))
    return folds[person_of_case]
