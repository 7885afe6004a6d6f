"""What a model must be compared with: shuffled labels, and regressions on a few plain measures."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from erpscreen.recording.types import Float64
from erpscreen_train.cohorts.cases import AS_RECORDED, Case, person_weights
from erpscreen_train.ensemble.panels import usable_regions
from erpscreen_train.evaluation.validation import (
    Plan,
    counts_in_figures,
    cross_validate,
    with_shuffled_labels,
)
from erpscreen_train.folds import Ints
from erpscreen_train.metrics import auc
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Recipe, Subspace

_Inputs = Callable[[Case], list[float]]
_INPUTS: dict[str, _Inputs] = {
    "Age and sex alone": lambda c: [c.age, np.nan if c.sex is None else float(c.sex == "female")],
    "Theta/alpha ratio alone": lambda c: list(np.log(c.normed.get("theta_alpha_ratio", [np.nan]))),
}


def _imaging_inputs(recipe: Recipe, cases: Sequence[Case]) -> dict[str, _Inputs]:
    """Return the baselines for a model with MRI: its volumes, the hippocampus, and the MMSE."""
    if "mri" not in recipe.modalities:
        return {}
    drawn = [panel.subspace for panel in recipe.panels if panel.subspace]
    subspace = next((s for s in drawn if s.modality == "mri"), Subspace(modality="mri", size=1))
    volumes = usable_regions(subspace, cases)
    hippocampi = [name for name in volumes if name.endswith("hippocampus")]

    def of(names: list[str]) -> _Inputs:
        return lambda case: [case.features.get(name, [np.nan])[0] for name in names] or [np.nan]

    return {
        f"Logistic regression on the {len(volumes)} volumes": of(volumes),
        "The hippocampus alone": of(hippocampi),
        "The MMSE alone": lambda case: [case.mmse],
    }


def baseline_scores(
    recipe: Recipe, cases: Sequence[Case], splits: Sequence[Ints], trained_on: Sequence[Case] = ()
) -> dict[str, Float64]:
    """Return the scores of a logistic regression on each baseline's inputs.

    They are cross-validated on the model's own `splits`, or else fitted to `trained_on`.
    """
    everyone = [*cases, *trained_on]
    patient = np.array([bool(case.label) for case in everyone])
    splits = splits or [np.repeat([0, -1], [len(cases), len(trained_on)])]
    baselines = {}
    for name, inputs in (_INPUTS | _imaging_inputs(recipe, everyone)).items():
        x = np.array([inputs(case) for case in everyone])
        if np.isnan(x).all(axis=1).mean() > 0.5:
            continue
        scores = np.empty((len(splits), len(everyone)))
        for row, folds in zip(scores, splits, strict=True):
            for fold in np.unique(folds[: len(cases)]):
                test = folds == fold
                model = make_pipeline(
                    SimpleImputer(keep_empty_features=True),
                    StandardScaler(),
                    LogisticRegression(class_weight="balanced"),
                )
                row[test] = model.fit(x[~test], patient[~test]).predict_proba(x[test])[:, 1]
        baselines[name] = scores[:, : len(cases)]
    return baselines


def shuffle_test(
    recipe: Recipe, cases: Sequence[Case], plan: Plan, workers: Workers
) -> dict[str, Any]:
    """Return the AUC and accuracy of the whole procedure on shuffled labels. Above chance is a leak."""
    aucs, accuracies = [], []
    weights = person_weights(cases) * counts_in_figures(cases)
    for shuffle in range(plan.shuffles):
        shuffled = with_shuffled_labels(cases, 1000 * plan.seed + shuffle)
        single_repeat = replace(plan, repeats=1, folds=plan.folds or 6, seed=plan.seed + shuffle)
        predictions = cross_validate(
            recipe, shuffled, single_repeat, workers, f"Shuffle {shuffle + 1}"
        )
        scores = np.nan_to_num(predictions["score", AS_RECORDED][0], nan=0.5)
        patient = np.array([bool(case.label) for case in shuffled])
        aucs.append(auc(scores, patient, weights))
        accuracies.append(np.average((scores > 0.5) == patient, weights=weights))
    patients, controls = weights[patient].sum(), weights[~patient].sum()
    # Mann-Whitney's spread under chance, widened because folds share training data.
    spread = 1.5 * np.sqrt((patients + controls + 1) / (12 * patients * controls) / len(aucs))
    return {
        "shuffles": len(aucs),
        "auc": round(float(np.mean(aucs)), 4),
        "auc_range": [round(min(aucs), 4), round(max(aucs), 4)],
        "accuracy": round(float(np.mean(accuracies)), 4),
        "leak_suspected": bool(np.mean(aucs) > 0.5 + 3 * spread),
    }
