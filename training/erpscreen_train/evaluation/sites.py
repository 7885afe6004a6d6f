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
"""Outcomes and AUC, keyed by site and then by view."""


def leave_sites_out(recipe: Recipe, cases: Sequence[Case], seed: int, workers: Workers) -> Sites:
    """Return each site's results from a model fitted without it, thresholds included.

    A site that holds a whole class cannot be left out.
    """
    names = sites_to_leave_out(cases, len(recipe.labels.names))
    tests = [[case for case in cases if case.site == name] for name in names]
    calls = [
        (recipe, [case for case in cases if case.site != name], test, seed)
        for name, test in zip(names, tests, strict=True)
    ]
    results: Sites = {}
    for test, predictions in zip(tests, workers.map(fit_and_predict, calls, "Sites"), strict=True):
        results |= by_site(test, {name: row[None] for name, row in predictions.items()})
    return results


def by_site(cases: Sequence[Case], predictions: Predictions) -> Sites:
    """Return outcomes and AUC by site and view, less views that leave most of a site unscored."""
    results: Sites = {}
    views = [view for kind, view in predictions if kind == "score"]
    for site in dict.fromkeys(case.site for case in cases):
        for view in views:
            among = np.array(
                [c.site == site and view in c.views and not c.auxiliary for c in cases]
            )
            scores = predictions["score", view][:, among]
            if among.any() and (view == AS_RECORDED or np.isnan(scores).mean() < 0.5):
                site_cases = _among(cases, among)
                metrics = summaries.forced_choice_metrics(scores, site_cases)
                outcomes = summaries.outcomes(predictions["outcome", view][:, among], site_cases)
                results.setdefault(site, {})[view] = outcomes | {
                    "auc": metrics["auc"],
                    "auc_interval": metrics["intervals"].get("auc"),
                }
    return results


def confounds(
    recipe: Recipe, cases: Sequence[Case], scores: Float64, plan: Plan, workers: Workers
) -> dict[str, Any] | None:
    """Return checks of whether the cross-validated scores reflect site or age.

    None unless some site holds one class only. A model that had learned such a site would score its
    controls below the others, and one that had learned age would score older controls higher.
    """
    mixed = at_mixed_sites(cases)
    if mixed.all():
        return None
    mean_score = np.nan_to_num(scores, nan=0.5).mean(axis=0)
    control = np.array([case.label == 0 for case in cases])
    sites, ages = np.array([c.site for c in cases]), np.array([c.age for c in cases])
    site_auc = {}
    for site in dict.fromkeys(sites[control & ~mixed].tolist()):
        pair = control & (mixed | (sites == site))
        site_auc[site] = round(auc(mean_score[pair], mixed[pair], person_weights(cases)[pair]), 4)
    with_age = control & np.isfinite(ages)
    age_correlation = None
    if len(set(ages[with_age])) > 2 and len(set(mean_score[with_age])) > 2:
        age_correlation = round(float(spearmanr(ages[with_age], mean_score[with_age])[0]), 4)
    mixed_cases = _among(cases, mixed)
    predictions = cross_validate(recipe, mixed_cases, plan, workers, "Without those sites")
    mixed_scores = predictions["score", AS_RECORDED]
    counted = np.array([not case.auxiliary for case in mixed_cases])
    return {
        "site_auc": site_auc,
        "age_correlation": age_correlation,
        "auc_without_them": summaries.forced_choice_metrics(mixed_scores, mixed_cases, counted)[
            "auc"
        ],
    }


def _among(cases: Sequence[Case], chosen: Mask) -> list[Case]:
    return [case for case, is_chosen in zip(cases, chosen, strict=True) if is_chosen]
