"""Compare a candidate with the current model, on people that neither was trained on."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from erpscreen.errors import InputError
from erpscreen.model.bundle import Bundle
from erpscreen.model.manifest import person_digest
from erpscreen_train.cohorts.cases import people_per_class
from erpscreen_train.cohorts.cohort import LoadOptions, load_cohort, recipe_for
from erpscreen_train.ensemble.panels import LEAST_PER_CLASS
from erpscreen_train.ensemble.parts import drop_other_protocols
from erpscreen_train.evaluation.figures import Evaluated
from erpscreen_train.evaluation.summaries import patients_and_people
from erpscreen_train.metrics import resampled_auc
from erpscreen_train.recipe import Labels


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


def compare(
    candidate: Evaluated,
    current: Bundle,
    paths: Sequence[Path],
    labels: Labels,
    loading: LoadOptions,
) -> Comparison | None:
    """Return both models' AUCs on the people new to `current`, or None if there are too few.

    The candidate's scores are its cross-validated ones. A simulated `current` is not compared on
    real people.
    """
    manifest, trained_on = current.manifest, set(current.manifest.trained_on)
    unseen = np.array([person_digest(case.person) not in trained_on for case in candidate.cases])
    cases = [case for case, is_unseen in zip(candidate.cases, unseen, strict=True) if is_unseen]
    controls, *patients = people_per_class(cases, len(labels.names))
    if min(controls, sum(patients)) < LEAST_PER_CLASS:
        return None
    if manifest.simulated and not cases[0].simulated:
        return None
    current_recipe = recipe_for(manifest.design, labels)
    loaded = []
    for folder in filter(Path.is_dir, paths):
        with suppress(InputError):  # it has nothing that the current model takes
            loaded += load_cohort([folder], current_recipe, loading).cases
    if manifest.design.protocol:
        loaded = drop_other_protocols(manifest.design.protocol, loaded)
    features = {(case.person, case.visit): case.features for case in loaded}
    visits = [features.get((case.person, case.visit), {}) for case in cases]
    scored = current.ensemble.score(visits, guarded=False)
    current_scores = np.where(np.isnan(scored.score), scored.secondary, scored.score)
    if np.isnan(current_scores).all():
        return None
    candidate_scores = candidate.scores[:, unseen]
    patient, people = patients_and_people(cases)
    candidate_aucs = resampled_auc(np.nan_to_num(candidate_scores, nan=0.5), patient, people)
    current_aucs = resampled_auc(np.nan_to_num(current_scores, nan=0.5), patient, people)
    low, high = np.nanpercentile((candidate_aucs - current_aucs)[1:], [2.5, 97.5]).round(4)
    return Comparison(
        current=f"{manifest.name} {manifest.version}",
        people=len({case.person for case in cases}),
        candidate_auc=round(candidate_aucs[0], 4),
        current_auc=round(current_aucs[0], 4),
        difference_interval=(low, high),
        worse=round(candidate_aucs[0], 4) < round(current_aucs[0], 4),
    )
