"""Figures of merit, with each person counted once, and intervals by resampling people."""

from typing import Any

import numpy as np
from scipy.stats import beta

from erpscreen.recording.types import Float64, Mask
from erpscreen_train.folds import Ints

_RESAMPLES = 2000


def _wins(scores: Float64, patient: Mask) -> Float64:
    """(patients, controls): how often the first scores above the second, over the repeats."""
    total = np.zeros((patient.sum(), (~patient).sum()))
    for row in np.atleast_2d(scores):
        total += (1 + np.sign(row[patient][:, None] - row[~patient])) / 2
    return total / len(np.atleast_2d(scores))


def _auc(wins: Float64, patient: Mask, weights: Float64) -> Float64:
    first, second = weights[..., patient], weights[..., ~patient]
    return np.asarray(((first @ wins) * second).sum(-1) / (first.sum(-1) * second.sum(-1)))


def auc(scores: Float64, patient: Mask, weights: Float64) -> float:
    """Cases without a score are left out."""
    known = ~np.isnan(scores)
    return float(_auc(_wins(scores[known], patient[known]), patient[known], weights[known]))


def resampled_weights(people: Ints) -> Float64:
    """(1 + resamples, cases). Row 0 counts each person once; the rest are bootstrap draws."""
    _, person, visits = np.unique(people, return_inverse=True, return_counts=True)
    count = len(visits)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    return np.asarray(np.vstack((np.ones(count), draws))[:, person] / visits[person])


def resampled_auc(scores: Float64, patient: Mask, people: Ints) -> Float64:
    with np.errstate(invalid="ignore"):
        return _auc(_wins(scores, patient), patient, resampled_weights(people))


def auc_lower_bound(scores: Float64, patient: Mask, people: Ints) -> float:
    return float(np.nanpercentile(resampled_auc(scores, patient, people)[1:], 2.5))


def figures(scores: Float64, called: Mask, patient: Mask, people: Ints) -> dict[str, Any]:
    """From (repeats, cases) scores and calls: the mean over repeats, and its 95% interval."""
    weights, positive = resampled_weights(people), called.mean(axis=0)
    tp, fn, fp, tn = (
        weights @ (share * group)
        for group in (patient, ~patient)
        for share in (positive, 1 - positive)
    )
    result: dict[str, Any] = {"people": len(np.unique(people)), "intervals": {}}
    shares = {
        "accuracy": (tp + tn, fp + fn),
        "sensitivity": (tp, fn),
        "specificity": (tn, fp),
        "ppv": (tp, fp),
        "npv": (tn, fn),
    }
    with np.errstate(invalid="ignore"):
        values = {name: right / (right + wrong) for name, (right, wrong) in shares.items()}
    for name, draws in (values | {"auc": resampled_auc(scores, patient, people)}).items():
        result[name] = None if np.isnan(draws[0]) else round(float(draws[0]), 4)
        if result[name] is None:
            continue
        low, high = np.nanpercentile(draws[1:], [2.5, 97.5])
        if name in shares and draws[0] in (0, 1):  # resampling would claim certainty: use the exact
            reach = float(beta.ppf(0.975, 1, sum(part[0] for part in shares[name])))
            low, high = (0, reach) if draws[0] == 0 else (1 - reach, 1)
        result["intervals"][name] = [round(float(low), 4), round(float(high), 4)]
    return result


def exact_interval(share: float, people: int) -> list[float]:
    """Clopper and Pearson's, at 95%."""
    count = share * people
    low = beta.ppf(0.025, count, people - count + 1) if share > 0 else 0
    high = beta.ppf(0.975, count + 1, people - count) if share < 1 else 1
    return [round(float(low), 4), round(float(high), 4)]


def predictive_values(
    sensitivity: float, specificity: float, prevalence: float
) -> dict[str, float]:
    true, false = sensitivity * prevalence, (1 - specificity) * (1 - prevalence)
    cleared, missed = specificity * (1 - prevalence), (1 - sensitivity) * prevalence
    return {
        "prevalence": prevalence,
        "ppv": round(true / max(true + false, 1e-12), 4),
        "npv": round(cleared / max(cleared + missed, 1e-12), 4),
    }
