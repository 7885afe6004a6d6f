"""Try every ERP learner on real people's averages: python benchmarks/erp_learners.py FILE.npz

The file holds `erp` (people, channels, 64 samples of one second) and `alcoholic`. It is H.
Begleiter's visual task from the UCI EEG Database: real patients, but not Alzheimer's disease.
In each fold, the 16 channels whose 0-4 Hz db4 coefficients differ most between the training
groups become experts, which the sum rule joins.
"""

import sys

import numpy as np

from erpscreen.analysis.erp.wavelets import filter_bank
from erpscreen.bundles.card import figure_text
from erpscreen.recording.types import Float64
from erpscreen_core import wavedec
from erpscreen_train.cohorts.cases import Case
from erpscreen_train.evaluation.summaries import forced
from erpscreen_train.evaluation.validation import Plan
from erpscreen_train.fitting.panels import TrainingSet, as_network, fit_once
from erpscreen_train.recipe import Learner

KINDS = ("logistic", "mlp", "learn++", "stacked", "asg", "lvq")


def evaluate(path: str, kind: str, plan: Plan) -> dict[str, object]:
    with np.load(path) as file:
        waves, patient = file["erp"].astype(np.float64), file["alcoholic"].astype(bool)
    bands = wavedec(waves.reshape(-1, waves.shape[2]).T, *filter_bank("db4"), levels=5)
    x: Float64 = np.concatenate(bands[:3]).T.reshape(*waves.shape[:2], -1)
    cases = [
        Case(person=f"{i:03}", visit="", cohort="", diagnosis="", label=int(label), views={})
        for i, label in enumerate(patient)
    ]
    splits = plan.splits(cases)
    scores = np.empty((len(splits), len(cases)))
    for row, folds in zip(scores, splits, strict=True):
        for fold in np.unique(folds):
            train = folds != fold
            z = (x - x[train].mean(axis=0)) / x[train].std(axis=0)
            apart = z[train & patient].mean(axis=0) - z[train & ~patient].mean(axis=0)
            z = z[:, np.argsort((apart**2).sum(axis=1))[-16:]]
            data = TrainingSet.of([cases[i] for i in np.flatnonzero(train)], 2, 5, int(fold))
            seen = np.ones(z[train].shape[:2], bool)
            module = fit_once(z[train], seen, data, Learner.model_validate({"kind": kind}), kind)
            row[~train] = as_network(module)(z[~train].astype(np.float32))[:, :, 1].mean(axis=1)
    return forced(scores, cases)


if __name__ == "__main__":
    for name in KINDS:
        found = evaluate(sys.argv[1], name, Plan(folds=6, repeats=5))
        print(
            f"{name:10}{figure_text(found, 'accuracy'):14}{figure_text(found, 'auc')}", flush=True
        )
