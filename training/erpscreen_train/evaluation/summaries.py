"""Turn held-out predictions into figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.metrics import roc_curve

from erpscreen.recording.types import Float64, Mask
from erpscreen_train.cohorts.cases import AS_RECORDED, Case, person_weights
from erpscreen_train.evaluation.validation import OUTCOMES, Predictions
from erpscreen_train.folds import Ints
from erpscreen_train.metrics import exact_interval, figures, resampled_weights
from erpscreen_train.recipe import Recipe


def groups(cases: Sequence[Case]) -> tuple[Mask, Ints]:
    """Who is a patient, and each case's person."""
    people = np.unique([case.person for case in cases], return_inverse=True)[1]
    return np.array([bool(case.label) for case in cases]), people


def forced(scores: Float64, cases: Sequence[Case], among: Mask | None = None) -> dict[str, Any]:
    """Figures with nobody abstaining: the cut is 0.5, and a case without a score is not referred."""
    patient, people = groups(cases)
    among = np.ones(len(cases), bool) if among is None else among
    filled = np.nan_to_num(scores[:, among], nan=0.5)
    found = figures(filled, filled > 0.5, patient[among], people[among])
    return found | {"unscored": round(float(np.isnan(scores[:, among]).mean()), 4)}


def summarise(
    recipe: Recipe, cases: Sequence[Case], predictions: Predictions, baselines: dict[str, Float64]
) -> dict[str, Any]:
    def kind(wanted: str) -> dict[str, Float64]:
        return {name: values for (k, name), values in predictions.items() if k == wanted}

    def where_scored(scores: Float64) -> dict[str, Any]:
        return forced(scores, cases, np.isfinite(scores).sum(axis=0) > 0)

    scores = predictions["score", AS_RECORDED]
    overall = forced(scores, cases)
    views = [view for view in kind("score") if np.mean([view in c.views for c in cases]) > 0.9]
    orders = [forced(votes, cases)["accuracy"] for votes in kind("order").values()]
    return {
        "overall": overall,
        "views": {view: forced(predictions["score", view], cases) for view in views},
        "outcomes": {view: outcomes(predictions["outcome", view], cases) for view in views},
        "baselines": {name: forced(values, cases) for name, values in baselines.items()},
        "subgroups": {name: forced(scores, cases, among) for name, among in _subgroups(cases)},
        "panels": {name: where_scored(values) for name, values in kind("panel").items()},
        "experts": {name: _expert(values, cases) for name, values in kind("expert").items()},
        "classes": _classes(recipe.labels.names, predictions["class", ""], cases),
        "accuracy_by_training_order": orders or None,
        **_curves(np.nan_to_num(scores, nan=0.5), cases),
    }


def outcomes(codes: Float64, cases: Sequence[Case]) -> dict[str, Any]:
    """What the device would say, abstentions and all."""
    patient, weights = groups(cases)[0], person_weights(cases)
    share = {name: (codes == code).mean(axis=0) for code, name in enumerate(OUTCOMES)}
    decided = weights @ (share["refer"] + share["no_referral"])
    right = weights @ np.where(patient, share["refer"], share["no_referral"])

    def among(group: Mask) -> dict[str, Any] | None:
        if not group.any():
            return None
        people = len(np.unique(groups(cases)[1][group]))
        found = {n: float(np.average(s[group], weights=weights[group])) for n, s in share.items()}
        intervals = {name: exact_interval(value, people) for name, value in found.items()}
        return {n: round(v, 4) for n, v in found.items()} | {
            "people": people,
            "intervals": intervals,
        }

    return {
        "abstained": round(float(1 - decided / weights.sum()), 4),
        "accuracy_when_decided": round(float(right / decided), 4) if decided else None,
        "patients": among(patient),
        "controls": among(~patient),
    }


def _subgroups(cases: Sequence[Case]) -> list[tuple[str, Mask]]:
    ages = np.array([case.age for case in cases])
    found = [(sex, np.array([case.sex == sex for case in cases])) for sex in ("female", "male")]
    if not np.isnan(ages).all():
        middle = np.nanmedian(ages)
        found += [
            (f"age under {middle:g}", ages < middle),
            (f"age {middle:g} and over", ages >= middle),
        ]
    return [(name, among) for name, among in found if among.any()]


def _expert(scores: Float64, cases: Sequence[Case]) -> dict[str, Any]:
    """An expert is judged only where it was chosen and had its input."""
    patient, weights = groups(cases)[0], person_weights(cases) * ~np.isnan(scores)
    if not weights.any():
        return {"accuracy": None}
    right = (np.nan_to_num(scores) > 0.5) == patient
    return {"accuracy": round(float(np.average(right, weights=weights)), 4)}


def _classes(names: list[str], predicted: Float64, cases: Sequence[Case]) -> dict[str, Any]:
    """Accuracy over all the classes, by the largest support, and the confusion in people."""
    labels, weights = np.array([case.label for case in cases]), person_weights(cases)
    draws = resampled_weights(groups(cases)[1])
    accuracy = draws @ (predicted == labels).mean(axis=0) / draws.sum(axis=1)
    return {
        "accuracy": round(float(accuracy[0]), 4),
        "interval": np.percentile(accuracy[1:], [2.5, 97.5]).round(4).tolist(),
        "confusion": {
            true: {
                said: round(float((predicted == j).mean(axis=0) @ (weights * (labels == i))), 1)
                for j, said in enumerate(names)
            }
            for i, true in enumerate(names)
        },
    }


def _curves(scores: Float64, cases: Sequence[Case]) -> dict[str, Any]:
    """Pooled over repeats. Calibration weighs the two groups equally, as the score does."""
    patient, weights = groups(cases)[0], person_weights(cases)
    weights = weights / np.where(patient, weights[patient].sum(), weights[~patient].sum())
    flat, truth, weights = (
        scores.ravel(),
        np.tile(patient, len(scores)),
        np.tile(weights, len(scores)),
    )
    false, true = np.empty((2, 0))
    if patient.any() and not patient.all():
        false, true, _ = roc_curve(truth, flat, sample_weight=weights)
    bins = np.minimum(flat * 5, 4).astype(int)
    return {
        "roc": {"false_positive": false.round(4).tolist(), "true_positive": true.round(4).tolist()},
        "brier": round(float(np.average((flat - truth) ** 2, weights=weights)), 4),
        "calibration": [
            {
                "score": round(float(np.average(flat[at], weights=weights[at])), 4),
                "patients": round(float(np.average(truth[at], weights=weights[at])), 4),
                "share": round(float(weights[at].sum() / weights.sum()), 4),
            }
            for at in (bins == b for b in np.unique(bins))
        ],
    }
