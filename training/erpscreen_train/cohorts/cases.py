"""A labelled visit, reduced to its features."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from erpscreen.decision.visit import LEAST_AGE
from erpscreen.model.ensemble import Features
from erpscreen.recording.types import Float64, Mask

AS_RECORDED = "all channels"
DEVICE_VIEW = "8 channels"
LEAST_PEOPLE = 6  # in each class: fewer leave an inner fold with nothing to learn from
LEAST_CONTROLS = 20  # for a range, or a site's thresholds


@dataclass(frozen=True, kw_only=True)
class Case:
    person: str
    """An identifier that is unique across cohorts."""
    visit: str
    cohort: str
    diagnosis: str
    label: int | None
    """The class's index, 0 for controls. None for a diagnosis in none of the recipe's classes."""
    views: dict[str, Features]
    """The features under each test condition, `AS_RECORDED` among them."""
    auxiliary: bool = False
    """Whether the case only helps to train, and counts in no figure or calibration."""
    age: float = np.nan
    sex: str | None = None
    mmse: float = np.nan
    cdr: float = np.nan
    """The clinical dementia rating. It and the MMSE are for baselines and subgroups, not models."""
    normed: dict[str, list[float]] = field(default_factory=dict)
    """The measures for which a bundle holds the controls' reference ranges."""
    electrodes: tuple[str, ...] = ()
    simulated: bool = False
    site: str = ""
    session: str | None = None
    protocol: str | None = None
    """The protocol of the oddball task."""
    copies: tuple[Features, ...] = ()
    """Features of augmented copies: the same visit as cheap equipment would have recorded it."""
    is_copy: bool = False

    @property
    def features(self) -> Features:
        return self.views[AS_RECORDED]

    @property
    def is_examined(self) -> bool:
        """Whether the case has a recording or imaging, and is not from a table of button presses."""
        return set(self.features) != {"hit_rate"}


def person_weights(cases: Sequence[Case]) -> Float64:
    """Return case weights that sum to 1 for each person, however many visits they made."""
    visits = Counter(case.person for case in cases)
    return np.array([1 / visits[case.person] for case in cases])


def people_per_class(cases: Sequence[Case], classes: int) -> list[int]:
    return [len({case.person for case in cases if case.label == k}) for k in range(classes)]


def of_screening_age(controls: Sequence[Case]) -> Mask:
    """Return which controls are of screening age; none, if too few are to give a range."""
    is_older = np.array([case.age >= LEAST_AGE for case in controls], bool)
    people = {case.person for case in compress(controls, is_older)}
    return is_older if len(people) >= LEAST_CONTROLS else np.zeros_like(is_older)


def with_copies(cases: Sequence[Case]) -> list[Case]:
    """Return the cases, then each augmented copy as a case. It keeps its person, and so its fold."""
    copies = [
        replace(case, views={AS_RECORDED: features}, copies=(), is_copy=True)
        for case in cases
        for features in case.copies
    ]
    return [*cases, *copies]


def at_mixed_sites(cases: Sequence[Case]) -> Mask:
    """Return which cases are at a site with both patients and controls; all, if no site has both.

    Only at such a site is the diagnosis not confounded with the equipment.
    """
    kinds = {(case.site, bool(case.label)) for case in cases if not case.auxiliary}
    mixed = np.array([{(case.site, False), (case.site, True)} <= kinds for case in cases], bool)
    return mixed if mixed.any() else ~mixed


def training_weights(cases: Sequence[Case]) -> Float64:
    """Return person weights, scaled down at the sites that hold one class.

    Together those sites weigh no more than their class does at the mixed sites.
    """
    weights, mixed = person_weights(cases), at_mixed_sites(cases)
    patient = np.array([bool(case.label) for case in cases])
    recorded = np.array([case.is_examined for case in cases])
    for group in (patient & recorded, ~patient & recorded):
        at_mixed, elsewhere = weights[group & mixed].sum(), weights[group & ~mixed].sum()
        if elsewhere > at_mixed > 0:
            weights[group & ~mixed] *= at_mixed / elsewhere
    return weights
