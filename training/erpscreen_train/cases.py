"""A labelled visit, reduced to its features."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from erpscreen.model.ensemble import Features
from erpscreen.recording.types import Float64

AS_RECORDED = "all channels"


@dataclass(frozen=True, kw_only=True)
class Case:
    person: str
    """Unique across cohorts."""
    visit: str
    cohort: str
    diagnosis: str
    label: int | None
    """None for a diagnosis that is none of the recipe's classes."""
    views: dict[str, Features]
    auxiliary: bool = False
    age: float = np.nan
    sex: str | None = None
    normed: dict[str, list[float]] = field(default_factory=dict)
    simulated: bool = False

    @property
    def features(self) -> Features:
        return self.views[AS_RECORDED]

    @property
    def has_recording(self) -> bool:
        """False for a row of a table of button presses."""
        return set(self.features) != {"hit_rate"}


def person_digest(person: str) -> str:
    return hashlib.sha256(person.encode()).hexdigest()[:16]


def person_weights(cases: Sequence[Case]) -> Float64:
    """Each person counts once, however many visits they made."""
    visits = Counter(case.person for case in cases)
    return np.array([1 / visits[case.person] for case in cases])


def people_per_class(cases: Sequence[Case], classes: int) -> list[int]:
    return [len({case.person for case in cases if case.label == k}) for k in range(classes)]
