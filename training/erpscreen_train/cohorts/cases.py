"""A labelled visit, reduced to its features."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from erpscreen.appliance.store.records import LEAST_AGE
from erpscreen.model.ensemble import Features
from erpscreen.recording.types import Float64, Mask

AS_RECORDED = "all channels"
DEVICE_VIEW = "8 channels"
LEAST_PEOPLE = 6  # in each class: fewer leave an inner fold with nothing to learn from
LEAST_CONTROLS = 20  # for a range, or a site's thresholds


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
    electrodes: tuple[str, ...] = ()
    simulated: bool = False
    site: str = ""
    protocol: str | None = None
    """Of the task."""
    copies: tuple[Features, ...] = ()
    """The same visit as cheap equipment would have recorded it."""
    is_copy: bool = False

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


def of_screening_age(controls: Sequence[Case]) -> Mask:
    """Nobody, unless there are enough of them to give a range."""
    is_older = np.array([case.age >= LEAST_AGE for case in controls], bool)
    people = {case.person for case in compress(controls, is_older)}
    return is_older if len(people) >= LEAST_CONTROLS else np.zeros_like(is_older)


def with_copies(cases: Sequence[Case]) -> list[Case]:
    """Each copy as a case of its own. It keeps its person, and so its fold."""
    copies = [
        replace(case, views={AS_RECORDED: features}, copies=(), is_copy=True)
        for case in cases
        for features in case.copies
    ]
    return [*cases, *copies]


def at_mixed_sites(cases: Sequence[Case]) -> Mask:
    """Who is at a site with both patients and controls; everyone, if no site has both.

    Only there can a difference between the two not be one of equipment.
    """
    kinds = {(case.site, bool(case.label)) for case in cases if not case.auxiliary}
    mixed = np.array([{(case.site, False), (case.site, True)} <= kinds for case in cases], bool)
    return mixed if mixed.any() else ~mixed


def training_weights(cases: Sequence[Case]) -> Float64:
    """Sites with one class together weigh no more than that class does at the mixed sites."""
    weights, mixed = person_weights(cases), at_mixed_sites(cases)
    patient = np.array([bool(case.label) for case in cases])
    recorded = np.array([case.has_recording for case in cases])
    for group in (patient & recorded, ~patient & recorded):
        home, away = weights[group & mixed].sum(), weights[group & ~mixed].sum()
        if away > home > 0:
            weights[group & ~mixed] *= home / away
    return weights
