"""Compare a candidate with the current model, on people that neither was trained on."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from erpscreen.model.bundle import Bundle
from erpscreen.model.manifest import Design
from erpscreen_train.cohorts.cases import people_per_class, person_digest
from erpscreen_train.cohorts.cohort import Loading, load_cohort
from erpscreen_train.ensemble.panels import LEAST_PER_CLASS
from erpscreen_train.ensemble.parts import heard_only
from erpscreen_train.evaluation.figures import Evaluated
from erpscreen_train.evaluation.summaries import groups
from erpscreen_train.metrics import resampled_auc
from erpscreen_train.recipe import Labels, Learner, PanelRecipe, Recipe


class Comparison(BaseModel):
    current: str
    people: int
    candidate_auc: float
    current_auc: float
    difference_interval: tuple[float, float]
    worse: bool

    def sentence(self) -> str:
        low, high = self.difference_interval
        return (
            f"On {self.people} people that neither had seen, its AUC is {self.candidate_auc:.2f} and "
            f"that of {self.current} is {self.current_auc:.2f} (difference {low:+.2f} to {high:+.2f})."
        )


def recipe_for(design: Design, labels: Labels) -> Recipe:
    """One that loads a cohort with the features that a finished model takes."""
    experts = [expert.features for panel in design.panels for expert in panel.experts]
    panel = PanelRecipe(name="current", learner=Learner(kind="logistic"), experts=experts)
    return Recipe(name="current", labels=labels, analysis=design.analysis, panels=[panel])


def compare(
    candidate: Evaluated, current: Bundle, paths: Sequence[Path], labels: Labels, loading: Loading
) -> Comparison | None:
    """The candidate's scores are its cross-validated ones. None if too few people qualify."""
    manifest, known = current.manifest, set(current.manifest.trained_on)
    fresh = np.array([person_digest(case.person) not in known for case in candidate.cases])
    cases = [case for case, is_fresh in zip(candidate.cases, fresh, strict=True) if is_fresh]
    controls, *patients = people_per_class(cases, len(labels.names))
    if min(controls, sum(patients)) < LEAST_PER_CLASS or manifest.simulated > cases[0].simulated:
        return None
    its_way = recipe_for(manifest.design, labels)
    folders = [path for path in paths if path.is_dir()]
    loaded = load_cohort(folders, its_way, loading).cases
    if manifest.design.protocol:
        loaded = heard_only(manifest.design.protocol, loaded)
    features = {(case.person, case.visit): case.features for case in loaded}
    theirs = current.ensemble.score(
        [features.get((c.person, c.visit), {}) for c in cases], guarded=False
    )
    ours, others = (
        resampled_auc(np.nan_to_num(scores, nan=0.5), *groups(cases))
        for scores in (
            candidate.scores[:, fresh],
            np.where(np.isnan(theirs.score), theirs.secondary, theirs.score),
        )
    )
    low, high = np.nanpercentile((ours - others)[1:], [2.5, 97.5]).round(4)
    return Comparison(
        current=f"{manifest.name} {manifest.version}",
        people=len({case.person for case in cases}),
        candidate_auc=round(ours[0], 4),
        current_auc=round(others[0], 4),
        difference_interval=(low, high),
        worse=round(ours[0], 4) < round(others[0], 4),
    )
