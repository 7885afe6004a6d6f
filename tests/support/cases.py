"""Cohorts of made-up features, for testing the machinery of training."""

import numpy as np

from erpscreen_train.cohorts.cases import AS_RECORDED, Case
from erpscreen_train.cohorts.cohort import Cohort
from erpscreen_train.recipe import Recipe

SETS = ["TPz12", "TP312", "TP412", "NPz12"]


def made_up(people=40, effect=0.6, visits=1, classes=2, seed=0, name="made-up"):
    rng, cases = np.random.default_rng(seed), []
    for person in range(people):
        label = person % classes
        own = rng.normal(effect * label, 1, (len(SETS), 6))
        for visit in range(visits):
            features = dict(zip(SETS, own + rng.normal(0, 0.2, own.shape), strict=True))
            cases.append(
                Case(
                    person=f"{name}/{person}",
                    visit=f"sub-{person} ses-{visit}",
                    cohort=name,
                    diagnosis=str(label),
                    label=label,
                    views={AS_RECORDED: features},
                    age=float(rng.integers(60, 85)),
                    sex=str(rng.choice(["female", "male"])),
                    simulated=True,
                )
            )
    return Cohort(cases)


def recipe(kind="logistic", classes=2, learner=None, **panel):
    return Recipe.model_validate(
        {
            "name": "test",
            "labels": {"classes": {f"class {k}": [str(k)] for k in range(classes)}},
            "panels": [
                {
                    "name": "erp",
                    "learner": {"kind": kind, **(learner or {})},
                    "experts": SETS,
                    **panel,
                }
            ],
        }
    )
