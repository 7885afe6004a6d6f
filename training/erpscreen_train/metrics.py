"""Classification metrics that count each person once, with intervals bootstrapped over people."""

from typing import Any

import numpy as np
from scipy.stats import beta

from erpscreen.recording.types import Float64, Mask
from erpscreen_train.folds import Ints

_RESAMPLES = 2000


def _pairwise_wins(scores: Float64, patient: Mask) -> Float64:
    """Return (patients, controls): the share of repeats in which the patient scores higher.

    A tie counts as half.
    """
    total = np.zeros((patient.sum(), (~patient).sum()))
    for row in np.atleast_2d(scores):
        total += (1 + np.sign(row[patient][:, None] - row[~patient])) / 2
    return total / len(np.atleast_2d(scores))


def _auc(wins: Float64, patient: Mask, weights: Float64) -> Float64:
    of_patients, of_controls = weights[..., patient], weights[..., ~patient]
    return np.asarray(
        ((of_patients @ wins) * of_controls).sum(-1) / (of_patients.sum(-1) * of_controls.sum(-1))
    )


def auc(scores: Float64, patient: Mask, weights: Float64) -> float:
    """Return the weighted area under the ROC curve. Cases without a score are left out."""
    scored = ~np.isnan(scores)
    return float(
        _auc(_pairwise_wins(scores[scored], patient[scored]), patient[scored], weights[scored])
    )


def resampled_weights(people: Ints) -> Float64:
    """Return bootstrap weights, (1 + resamples, cases). Row 0 is no draw: each person counts once."""
    _, person, visits = np.unique(people, return_inverse=True, return_counts=True)
    count = len(visits)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    return np.asarray(np.vstack((np.ones(count), draws))[:, person] / visits[person])


def resampled_auc(scores: Float64, patient: Mask, people: Ints) -> Float64:
    """Return the observed AUC, followed by that of each bootstrap draw."""
    with np.errstate(invalid="ignore"):
        return _auc(_pairwise_wins(scores, patient), patient, resampled_weights(people))


def auc_lower_bound(scores: Float64, patient: Mask, people: Ints) -> float:
    """Return the lower end of the AUC's 95% bootstrap interval."""
    return float(np.nanpercentile(resampled_auc(scores, patient, people)[1:], 2.5))


def figures(scores: Float64, called: Mask, patient: Mask, people: Ints) -> dict[str, Any]:
    """Return accuracy, sensitivity, specificity, PPV, NPV and AUC, each with its 95% interval.

    `scores` and `called` (predicted positive) are (repeats, cases), and the metrics are means over
    the repeats. An interval is the bootstrap's, widened to the exact binomial one.
    """
    weights, positive = resampled_weights(people), called.mean(axis=0)
    tp = weights @ (positive * patient)
    fn = weights @ ((1 - positive) * patient)
    fp = weights @ (positive * ~patient)
    tn = weights @ ((1 - positive) * ~patient)
    result: dict[str, Any] = {"people": len(np.unique(people)), "intervals": {}}
    right_and_wrong = {
        "accuracy": (tp + tn, fp + fn),
        "sensitivity": (tp, fn),
        "specificity": (tn, fp),
        "ppv": (tp, fp),
        "npv": (tn, fn),
    }
    with np.errstate(invalid="ignore"):
        values = {name: right / (right + wrong) for name, (right, wrong) in right_and_wrong.items()}
    for name, draws in (values | {"auc": resampled_auc(scores, patient, people)}).items():
        result[name] = None if np.isnan(draws[0]) else round(float(draws[0]), 4)
        if result[name] is None:
            continue
        low, high = np.nanpercentile(draws[1:], [2.5, 97.5])
        # Near 0 or 1 the bootstrap claims more than so few people can show.
        if name in right_and_wrong:
            count = sum(part[0] for part in right_and_wrong[name])
            least, most = exact_interval(float(draws[0]), count)
        else:  # even a perfect ranking has only so many independent pairs
            pairs = min((tp + fn)[0], (tn + fp)[0])
            least, most = exact_interval(1, pairs)[0], exact_interval(0, pairs)[1]
        low, high = min(low, least), max(high, most)
        result["intervals"][name] = [round(float(low), 4), round(float(high), 4)]
    return result


def exact_interval(share: float, people: float) -> list[float]:
    """Return the 95% Clopper-Pearson interval of a share of this many people."""
    count = share * people
    low = beta.ppf(0.025, count, people - count + 1) if share > 0 else 0
    high = beta.ppf(0.975, count + 1, people - count) if share < 1 else 1
    return [round(float(low), 4), round(float(high), 4)]


def predictive_values(
    sensitivity: float, specificity: float, prevalence: float
) -> dict[str, float]:
    tp, fp = sensitivity * prevalence, (1 - specificity) * (1 - prevalence)
    tn, fn = specificity * (1 - prevalence), (1 - sensitivity) * prevalence
    return {
        "prevalence": prevalence,
        "ppv": round(tp / max(tp + fp, 1e-12), 4),
        "npv": round(tn / max(tn + fn, 1e-12), 4),
    }
