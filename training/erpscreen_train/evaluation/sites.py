"""Leave each site out in turn, and check that the model has learned neither site nor age."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import spearmanr

from erpscreen.recording.types import Float64, Mask
from erpscreen_train.cohorts.cases import AS_RECORDED, Case, at_mixed_sites, person_weights
from erpscreen_train.ensemble.fit import sites_to_leave_out
from erpscreen_train.evaluation import summaries
from erpscreen_train.evaluation.validation import Plan, Predictions, cross_validate, fit_and_predict
from erpscreen_train.metrics import auc
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Recipe

Sites = dict[str, dict[str, dict[str, Any]]]
"""By site, then by view."""


def leave_sites_out(recipe: Recipe, cases: Sequence[Case], seed: int, workers: Workers) -> Sites:
    """Thresholds and all are fitted without the site. One that holds a whole class cannot go."""
    names = sites_to_leave_out(cases, len(recipe.labels.names))
    tests = [[case for case in cases if case.site == name] for name in names]
    calls = [
        (recipe, [case for case in cases if case.site != name], test, seed)
        for name, test in zip(names, tests, strict=True)
    ]
    found: Sites = {}
    for test, predictions in zip(tests, workers.map(fit_and_predict, calls, "Sites"), strict=True):
        found |= by_site(test, {name: row[None] for name, row in predictions.items()})
    return found


def by_site(cases: Sequence[Case], predictions: Predictions) -> Sites:
    """A view is left out where it gives most of the site's people no score."""
    found: Sites = {}
    views = [view for kind, view in predictions if kind == "score"]
    for site in dict.fromkeys(case.site for case in cases):
        for view in views:
            among = np.array(
                [c.site == site and view in c.views and not c.auxiliary for c in cases]
            )
            scores = predictions["score", view][:, among]
            if among.any() and (view == AS_RECORDED or np.isnan(scores).mean() < 0.5):
                there = _among(cases, among)
                ranked = summaries.forced(scores, there)
                decided = summaries.outcomes(predictions["outcome", view][:, among], there)
                found.setdefault(site, {})[view] = decided | {
                    "auc": ranked["auc"],
                    "auc_interval": ranked["intervals"].get("auc"),
                }
    return found


def confounds(
    recipe: Recipe, cases: Sequence[Case], scores: Float64, plan: Plan, workers: Workers
) -> dict[str, Any] | None:
    """From cross-validated scores, where some site holds one class only.

    A model that had learned such a site would score its controls below the others, and one that
    had learned age would score older controls higher.
    """
    mixed = at_mixed_sites(cases)
    if mixed.all():
        return None
    mean = np.nan_to_num(scores, nan=0.5).mean(axis=0)
    control = np.array([case.label == 0 for case in cases])
    sites, ages = np.array([c.site for c in cases]), np.array([c.age for c in cases])
    site_auc = {}
    for site in dict.fromkeys(sites[control & ~mixed].tolist()):
        pair = control & (mixed | (sites == site))
        site_auc[site] = round(auc(mean[pair], mixed[pair], person_weights(cases)[pair]), 4)
    aged = control & np.isfinite(ages)
    has_ages = len(set(ages[aged])) > 2 and len(set(mean[aged])) > 2
    home = _among(cases, mixed)
    alone = cross_validate(recipe, home, plan, workers, "Without those sites")["score", AS_RECORDED]
    counted = np.array([not case.auxiliary for case in home])
    return {
        "site_auc": site_auc,
        "age_correlation": round(float(spearmanr(ages[aged], mean[aged])[0]), 4)
        if has_ages
        else None,
        "auc_without_them": summaries.forced(alone, home, counted)["auc"],
    }


def _among(cases: Sequence[Case], chosen: Mask) -> list[Case]:
    return [case for case, is_chosen in zip(cases, chosen, strict=True) if is_chosen]
