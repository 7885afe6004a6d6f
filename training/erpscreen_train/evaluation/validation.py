"""Nested cross-validation: fit the whole recipe without some people, then score them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import torch

from erpscreen.model.ensemble import Scores
from erpscreen.recording.types import Float64, Mask
from erpscreen_train.cohorts.cases import AS_RECORDED, Case, at_mixed_sites
from erpscreen_train.ensemble.fit import Fitted, fit_recipe
from erpscreen_train.ensemble.parts import drop_other_protocols
from erpscreen_train.folds import Ints, assign_folds
from erpscreen_train.learners.lvq import Lvq
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Recipe

OUTCOMES = ("refer", "no_referral", "inconclusive", "no_result")

Predictions = dict[tuple[str, str], Float64]
"""Arrays keyed by kind and name, such as ("score", "8 channels"); the last axis is the cases."""


@dataclass(frozen=True)
class Plan:
    """The settings of the outer cross-validation, and how many runs get shuffled labels."""

    folds: int = 6
    """0 for leave-one-out."""
    repeats: int = 10
    shuffles: int = 10
    seed: int = 0

    def splits(self, cases: Sequence[Case]) -> list[Ints]:
        """Return each case's fold for each repeat, stratified by class, cohort and site."""
        people = [case.person for case in cases]
        strata = [f"{case.label} {case.auxiliary} {case.cohort} {case.site}" for case in cases]
        repeats = range(self.repeats if self.folds else 1)
        return [assign_folds(people, strata, self.folds, 1000 * self.seed + r) for r in repeats]


def cross_validate(
    recipe: Recipe, cases: Sequence[Case], plan: Plan, workers: Workers, title: str = "Folds"
) -> Predictions:
    """Return the out-of-fold predictions, each as (repeats, cases)."""
    splits = plan.splits(cases)
    tests = [
        (repeat, folds == fold)
        for repeat, folds in enumerate(splits)
        for fold in range(folds.max() + 1)
    ]
    calls = [
        (recipe, *_train_test_split(cases, test), plan.seed + number)
        for number, (_, test) in enumerate(tests)
    ]
    pooled: Predictions = defaultdict(lambda: np.full((len(splits), len(cases)), np.nan))
    for (repeat, test), predictions in zip(
        tests, workers.map(fit_and_predict, calls, title), strict=True
    ):
        for name, values in predictions.items():
            pooled[name][repeat, test] = values
    return dict(pooled)


def _train_test_split(cases: Sequence[Case], test: np.ndarray) -> tuple[list[Case], list[Case]]:
    train = [case for case, held in zip(cases, test, strict=True) if not held]
    return train, [case for case, held in zip(cases, test, strict=True) if held]


def fit_and_predict(
    recipe: Recipe, train: Sequence[Case], test: Sequence[Case], seed: int
) -> Predictions:
    if shared := {case.person for case in train} & {case.person for case in test}:
        raise AssertionError(f"{min(shared)} is on both sides of a split.")
    return predict(fit_recipe(recipe, train, seed), test)


def predict(fitted: Fitted, cases: Sequence[Case]) -> Predictions:
    """Return each view's scores and outcomes, the latter as indices into `OUTCOMES`.

    Scores have the outlier guard off, so that nobody abstains. Outcomes are what the device would
    say.
    """
    ensemble, predictions = fitted.ensemble, {}
    if fitted.design.protocol:
        cases = drop_other_protocols(fitted.design.protocol, cases)
    for view in dict.fromkeys(view for case in cases for view in case.views):
        visits = [case.views.get(view, {}) for case in cases]
        scores = ensemble.score(visits, guarded=False)
        predictions["score", view] = np.where(
            np.isnan(scores.score), scores.secondary, scores.score
        )
        outcomes = ensemble.outcomes(ensemble.score(visits))
        predictions["outcome", view] = np.array([OUTCOMES.index(o) for o in outcomes], np.float64)
        if view == AS_RECORDED:
            predictions |= _member_predictions(fitted, scores)
    return predictions


def _member_predictions(fitted: Fitted, scores: Scores) -> Predictions:
    """Return the likeliest class, and the score of each panel, expert and LVQ training order."""
    likeliest = np.nan_to_num(scores.supports).argmax(axis=1)
    predictions: Predictions = {("class", ""): likeliest.astype(np.float64)}
    for panel in fitted.design.primary:
        scored = scores.panels[panel.name]
        predictions["panel", panel.name] = 1 - scored.fused[:, 0]
        for column, expert in enumerate(panel.experts):
            predictions["expert", expert.name] = 1 - scored.experts[:, column, 0]
        module = fitted.modules[panel.network]
        if isinstance(module, Lvq):
            votes = module.by_order(torch.tensor(scored.z, dtype=torch.float32)).mean(dim=1).numpy()
            for order in range(votes.shape[1]):
                predictions["order", str(order)] = np.where(
                    scored.ran.any(1), 1 - votes[:, order, 0], np.nan
                )
    return predictions


def counts_in_figures(cases: Sequence[Case]) -> Mask:
    """Return which cases count in the cross-validated figures.

    Auxiliary cases do not, nor do those of a site with one class, which would flatter the figures.
    """
    return np.logical_and(at_mixed_sites(cases), [not case.auxiliary for case in cases])


def with_shuffled_labels(cases: Sequence[Case], seed: int) -> list[Case]:
    """Return the cases with labels permuted among people, so that a person's visits still agree."""
    labels = {case.person: case.label for case in compress(cases, counts_in_figures(cases))}
    order = np.random.default_rng(seed).permutation(len(labels))
    values = list(labels.values())
    permuted = {person: values[index] for person, index in zip(labels, order, strict=True)}
    return [
        replace(
            case, label=permuted.get(case.person, case.label), views={AS_RECORDED: case.features}
        )
        for case in cases
    ]
