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


def patients_and_people(cases: Sequence[Case]) -> tuple[Mask, Ints]:
    """Return which cases are patients, and the index of each case's person."""
    people = np.unique([case.person for case in cases], return_inverse=True)[1]
    return np.array([bool(case.label) for case in cases]), people


def forced_choice_metrics(
    scores: Float64, cases: Sequence[Case], among: Mask | None = None
) -> dict[str, Any]:
    """Return forced-choice metrics: the cut is 0.5, and a case without a score is not referred."""
    patient, people = patients_and_people(cases)
    among = np.ones(len(cases), bool) if among is None else among
    filled = np.nan_to_num(scores[:, among], nan=0.5)
    metrics = figures(filled, filled > 0.5, patient[among], people[among])
    return metrics | {"unscored": round(float(np.isnan(scores[:, among]).mean()), 4)}


def summarise(
    recipe: Recipe, cases: Sequence[Case], predictions: Predictions, baselines: dict[str, Float64]
) -> dict[str, Any]:
    """Return the metrics overall, and by view, baseline, subgroup, panel, expert and class."""

    def of_kind(kind: str) -> dict[str, Float64]:
        return {name: values for (k, name), values in predictions.items() if k == kind}

    def where_scored(scores: Float64) -> dict[str, Any]:
        return forced_choice_metrics(scores, cases, np.isfinite(scores).sum(axis=0) > 0)

    scores = predictions["score", AS_RECORDED]
    overall = forced_choice_metrics(scores, cases)
    views = [view for view in of_kind("score") if np.mean([view in c.views for c in cases]) > 0.9]
    orders = [
        forced_choice_metrics(votes, cases)["accuracy"] for votes in of_kind("order").values()
    ]
    return {
        "overall": overall,
        "views": {view: forced_choice_metrics(predictions["score", view], cases) for view in views},
        "outcomes": {view: outcomes(predictions["outcome", view], cases) for view in views},
        "baselines": {
            name: forced_choice_metrics(values, cases) for name, values in baselines.items()
        },
        "subgroups": {
            name: forced_choice_metrics(scores, cases, among) for name, among in _subgroups(cases)
        },
        "very_mild": _very_mild({AS_RECORDED: scores} | baselines, cases),
        "panels": {name: where_scored(values) for name, values in of_kind("panel").items()},
        "experts": {
            name: _expert_accuracy(values, cases) for name, values in of_kind("expert").items()
        },
        "classes": _multiclass_figures(recipe.labels.names, predictions["class", ""], cases),
        "accuracy_by_training_order": orders or None,
        **_curves(np.nan_to_num(scores, nan=0.5), cases),
    }


def outcomes(codes: Float64, cases: Sequence[Case]) -> dict[str, Any]:
    """Return the share of patients and of controls with each outcome, abstentions included."""
    patient, weights = patients_and_people(cases)[0], person_weights(cases)
    share = {name: (codes == code).mean(axis=0) for code, name in enumerate(OUTCOMES)}
    decided = weights @ (share["refer"] + share["no_referral"])
    right = weights @ np.where(patient, share["refer"], share["no_referral"])

    def group_shares(group: Mask) -> dict[str, Any] | None:
        if not group.any():
            return None
        people = len(np.unique(patients_and_people(cases)[1][group]))
        means = {
            name: float(np.average(values[group], weights=weights[group]))
            for name, values in share.items()
        }
        intervals = {name: exact_interval(mean, people) for name, mean in means.items()}
        rounded = {name: round(mean, 4) for name, mean in means.items()}
        return rounded | {"people": people, "intervals": intervals}

    return {
        "abstained": round(float(1 - decided / weights.sum()), 4),
        "accuracy_when_decided": round(float(right / decided), 4) if decided else None,
        "patients": group_shares(patient),
        "controls": group_shares(~patient),
    }


def _very_mild(scores: dict[str, Float64], cases: Sequence[Case]) -> dict[str, Any]:
    """Return each set of scores' metrics on the controls and the patients with a CDR of 0.5."""
    among = np.array([not case.label or case.cdr == 0.5 for case in cases])
    if among.all() or not any(case.label and case.cdr == 0.5 for case in cases):
        return {}
    return {name: forced_choice_metrics(values, cases, among) for name, values in scores.items()}


def _subgroups(cases: Sequence[Case]) -> list[tuple[str, Mask]]:
    ages = np.array([case.age for case in cases])
    subgroups = [(sex, np.array([case.sex == sex for case in cases])) for sex in ("female", "male")]
    if not np.isnan(ages).all():
        median = np.nanmedian(ages)
        subgroups += [
            (f"age under {median:g}", ages < median),
            (f"age {median:g} and over", ages >= median),
        ]
    return [(name, among) for name, among in subgroups if among.any()]


def _expert_accuracy(scores: Float64, cases: Sequence[Case]) -> dict[str, Any]:
    """Return an expert's accuracy, over the cases where it was selected and had its input."""
    patient, weights = patients_and_people(cases)[0], person_weights(cases) * ~np.isnan(scores)
    if not weights.any():
        return {"accuracy": None}
    right = (np.nan_to_num(scores) > 0.5) == patient
    return {"accuracy": round(float(np.average(right, weights=weights)), 4)}


def _multiclass_figures(
    names: list[str], predicted: Float64, cases: Sequence[Case]
) -> dict[str, Any]:
    """Return the accuracy over all classes by largest support, and the confusion matrix in people."""
    labels, weights = np.array([case.label for case in cases]), person_weights(cases)
    draws = resampled_weights(patients_and_people(cases)[1])
    accuracy = draws @ (predicted == labels).mean(axis=0) / draws.sum(axis=1)

    def people_in_cell(true_class: int, predicted_class: int) -> float:
        share = (predicted == predicted_class).mean(axis=0)
        return round(float(share @ (weights * (labels == true_class))), 1)

    return {
        "accuracy": round(float(accuracy[0]), 4),
        "interval": np.percentile(accuracy[1:], [2.5, 97.5]).round(4).tolist(),
        "confusion": {
            true_name: {name: people_in_cell(i, j) for j, name in enumerate(names)}
            for i, true_name in enumerate(names)
        },
    }


def _curves(scores: Float64, cases: Sequence[Case]) -> dict[str, Any]:
    """Return the ROC curve, the Brier score and the calibration curve, pooled over the repeats.

    Patients and controls weigh the same in total, as they do in the score's calibration.
    """
    patient, weights = patients_and_people(cases)[0], person_weights(cases)
    weights = weights / np.where(patient, weights[patient].sum(), weights[~patient].sum())
    flat = scores.ravel()
    truth = np.tile(patient, len(scores))
    weights = np.tile(weights, len(scores))
    fpr, tpr = np.empty((2, 0))
    if patient.any() and not patient.all():
        fpr, tpr, _ = roc_curve(truth, flat, sample_weight=weights)
    bins = np.minimum(flat * 5, 4).astype(int)
    return {
        "roc": {"false_positive": fpr.round(4).tolist(), "true_positive": tpr.round(4).tolist()},
        "brier": round(float(np.average((flat - truth) ** 2, weights=weights)), 4),
        "calibration": [
            {
                "score": round(float(np.average(flat[in_bin], weights=weights[in_bin])), 4),
                "patients": round(float(np.average(truth[in_bin], weights=weights[in_bin])), 4),
                "share": round(float(weights[in_bin].sum() / weights.sum()), 4),
            }
            for in_bin in (bins == b for b in np.unique(bins))
        ],
    }
