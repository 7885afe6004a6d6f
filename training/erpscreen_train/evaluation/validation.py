"""Nested cross-validation: fit the whole recipe without some people, then score them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch

from erpscreen.model.ensemble import Scores
from erpscreen.recording.types import Float64, Mask
from erpscreen_train.cohorts.cases import AS_RECORDED, Case, at_mixed_sites
from erpscreen_train.ensemble.fit import Fitted, fit_recipe
from erpscreen_train.ensemble.parts import heard_only
from erpscreen_train.folds import Ints, assign_folds
from erpscreen_train.learners.lvq import Lvq
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Recipe

OUTCOMES = ("refer", "no_referral", "inconclusive", "no_result")

Predictions = dict[tuple[str, str], Float64]
"""By kind and name, such as ("score", "8 channels"); the last axis is the cases."""


@dataclass(frozen=True)
class Plan:
    folds: int = 6
    """0 for leave-one-out."""
    repeats: int = 10
    shuffles: int = 10
    seed: int = 0

    def splits(self, cases: Sequence[Case]) -> list[Ints]:
        people = [case.person for case in cases]
        strata = [f"{case.label} {case.auxiliary} {case.cohort} {case.site}" for case in cases]
        repeats = range(self.repeats if self.folds else 1)
        return [assign_folds(people, strata, self.folds, 1000 * self.seed + r) for r in repeats]


def cross_validate(
    recipe: Recipe, cases: Sequence[Case], plan: Plan, workers: Workers, title: str = "Folds"
) -> Predictions:
    """Each prediction is (repeats, cases)."""
    splits = plan.splits(cases)
    tests = [(r, folds == k) for r, folds in enumerate(splits) for k in range(folds.max() + 1)]
    calls = [(recipe, *_divide(cases, test), plan.seed + i) for i, (_, test) in enumerate(tests)]
    pooled: Predictions = defaultdict(lambda: np.full((len(splits), len(cases)), np.nan))
    for (repeat, test), found in zip(
        tests, workers.map(fit_and_predict, calls, title), strict=True
    ):
        for name, values in found.items():
            pooled[name][repeat, test] = values
    return dict(pooled)


def _divide(cases: Sequence[Case], test: np.ndarray) -> tuple[list[Case], list[Case]]:
    train = [case for case, held in zip(cases, test, strict=True) if not held]
    return train, [case for case, held in zip(cases, test, strict=True) if held]


def fit_and_predict(
    recipe: Recipe, train: Sequence[Case], test: Sequence[Case], seed: int
) -> Predictions:
    if shared := {case.person for case in train} & {case.person for case in test}:
        raise AssertionError(f"{min(shared)} is on both sides of a split.")
    return predict(fit_recipe(recipe, train, seed), test)


def predict(fitted: Fitted, cases: Sequence[Case]) -> Predictions:
    """Scores have the guard off, so that nobody abstains; outcomes are what the device would say."""
    ensemble, found = fitted.ensemble, {}
    if fitted.design.protocol:
        cases = heard_only(fitted.design.protocol, cases)
    for view in dict.fromkeys(view for case in cases for view in case.views):
        visits = [case.views.get(view, {}) for case in cases]
        scores = ensemble.score(visits, guarded=False)
        found["score", view] = np.where(np.isnan(scores.score), scores.secondary, scores.score)
        outcomes = ensemble.outcomes(ensemble.score(visits))
        found["outcome", view] = np.array([OUTCOMES.index(o) for o in outcomes], np.float64)
        if view == AS_RECORDED:
            found |= _details(fitted, scores)
    return found


def _details(fitted: Fitted, scores: Scores) -> Predictions:
    likeliest = np.nan_to_num(scores.supports).argmax(axis=1)
    found: Predictions = {("class", ""): likeliest.astype(np.float64)}
    for panel in fitted.design.primary:
        scored = scores.panels[panel.name]
        found["panel", panel.name] = 1 - scored.fused[:, 0]
        for column, expert in enumerate(panel.experts):
            found["expert", expert.name] = 1 - scored.experts[:, column, 0]
        module = fitted.modules[panel.network]
        if isinstance(module, Lvq):
            votes = module.by_order(torch.tensor(scored.z, dtype=torch.float32)).mean(dim=1).numpy()
            for order in range(votes.shape[1]):
                found["order", str(order)] = np.where(
                    scored.ran.any(1), 1 - votes[:, order, 0], np.nan
                )
    return found


def counted(cases: Sequence[Case]) -> Mask:
    """Who is in the cross-validated figures. A site with one class would flatter them."""
    return np.logical_and(at_mixed_sites(cases), [not case.auxiliary for case in cases])


def shuffled(cases: Sequence[Case], seed: int) -> list[Case]:
    """Deal the labels out again among people, so that a person's visits still agree."""
    labels = {c.person: c.label for c, counts in zip(cases, counted(cases), strict=True) if counts}
    order = np.random.default_rng(seed).permutation(len(labels))
    values = list(labels.values())
    dealt = {person: values[index] for person, index in zip(labels, order, strict=True)}
    return [
        replace(case, label=dealt.get(case.person, case.label), views={AS_RECORDED: case.features})
        for case in cases
    ]
