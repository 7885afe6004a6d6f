"""Find duplicate recordings, which would leak across a train/test split."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist, squareform

from erpscreen.analysis.features.registry import CONFOUNDS
from erpscreen.errors import InputError
from erpscreen.model.ensemble import Features
from erpscreen_train.cohorts.cases import Case

# RMS difference of standardised EEG features. Two people differ by about 1, and rarely by less
# than 0.5; one recording saved twice, at any rate, gain or reference, by less than 0.1.
_SAME_RECORDING = 0.15
_LEAST_VALUES = 6


def without_duplicates(cases: Sequence[Case]) -> tuple[list[Case], list[str]]:
    """Return the cases less any second copy of a recording, and notes for the model card.

    Raises InputError if one recording is filed under two people.
    """
    dropped: set[int] = set()
    for first, second in _duplicate_pairs(cases):
        a, b = cases[first], cases[second]
        if a.person != b.person:
            raise InputError(
                f"{a.visit} of {a.cohort[:40]} and {b.visit} of {b.cohort[:40]} are the same "
                "recording under two people, which would leak across folds; remove one."
            )
        dropped.add(second)
    unique = [case for index, case in enumerate(cases) if index not in dropped]
    notes = [f"{len(dropped)} second copies of a recording were left out."] if dropped else []
    visits = Counter(case.person for case in unique if case.label is not None)
    returning = sum(count > 1 for count in visits.values())
    if returning:
        notes.append(
            f"{returning} people have repeat visits; each person stays in one fold and counts once."
        )
    return unique, notes


def _fingerprint(case: Case) -> Features:
    """Return a case's features and log spectrum. Features alone may be too few to identify it."""
    fingerprint = {name: values for name, values in case.features.items() if name != CONFOUNDS}
    if "spectrum" in case.normed:
        fingerprint["spectrum"] = np.log(np.add(case.normed["spectrum"], 1e-6))
    return fingerprint


def _duplicate_pairs(cases: Sequence[Case]) -> list[tuple[int, int]]:
    """Return the index pairs of the cases whose fingerprints nearly agree."""
    squares, counts = np.zeros((2, len(cases), len(cases)))
    fingerprints = [_fingerprint(case) for case in cases]
    names = {
        name for features in fingerprints for name, values in features.items() if len(values) > 1
    }
    for name in sorted(names):
        holders = [index for index, features in enumerate(fingerprints) if name in features]
        values = np.array([fingerprints[index][name] for index in holders])
        if len(holders) > 2:
            z = values / np.maximum(values.std(axis=0), 1e-12)
            squares[np.ix_(holders, holders)] += squareform(pdist(z, "sqeuclidean"))
            counts[np.ix_(holders, holders)] += values.shape[1]
    # Few values can agree by chance, so they must agree more closely.
    limit = _SAME_RECORDING * np.minimum(1, counts / 100)
    same = (counts >= _LEAST_VALUES) & (squares <= limit**2 * counts)
    return [(int(a), int(b)) for a, b in np.argwhere(np.triu(same, 1))]
