"""Fit a panel: scaling, experts, their selection and their fusion, from inner folds alone."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch

from erpscreen.analysis.features.registry import feature_set
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.model.ensemble import gather, outlier_score, standardise
from erpscreen.model.fusion import Network, fuse, meta_input
from erpscreen.model.manifest import Expert, Fusion, Panel, Range, Rule
from erpscreen.recording.types import Float32, Float64, Mask
from erpscreen_train.cohorts.cases import Case, of_screening_age, people_per_class, training_weights
from erpscreen_train.folds import Ints, assign_folds
from erpscreen_train.learners import fit_learner
from erpscreen_train.learners.problem import Problem
from erpscreen_train.metrics import auc
from erpscreen_train.recipe import Learner, PanelRecipe

LEAST_PER_CLASS = 3
_META = Learner(kind="mlp", hidden=30)
_LEAST_UNFAMILIAR = 3.5  # standard deviations, RMS


@dataclass(frozen=True)
class TrainingSet:
    cases: Sequence[Case]
    labels: Ints
    people: Ints
    weights: Float64
    classes: int
    inner_folds: int
    seed: int

    @classmethod
    def of(cls, cases: Sequence[Case], classes: int, inner_folds: int, seed: int) -> "TrainingSet":
        labels = np.array([case.label for case in cases], np.intp)
        people = np.unique([case.person for case in cases], return_inverse=True)[1]
        return cls(cases, labels, people, training_weights(cases), classes, inner_folds, seed)

    def seed_for(self, name: str) -> int:
        return zlib.crc32(f"{self.seed} {name}".encode())


@dataclass(frozen=True)
class FittedFusion:
    fusion: Fusion
    modules: dict[str, torch.nn.Module]
    out_of_fold: Float64


@dataclass(frozen=True)
class FittedPanel:
    panel: Panel
    modules: dict[str, torch.nn.Module]
    out_of_fold: Float64
    """(cases, classes); NaN for a case that none of its experts can judge."""


def as_network(module: torch.nn.Module) -> Network:
    def run(features: Float32) -> Float32:
        with torch.no_grad():
            return np.asarray(module(torch.from_numpy(features)).numpy())

    return run


def fit_panel(
    recipe: PanelRecipe, analysis: AnalysisRecipe, data: TrainingSet, name: str
) -> FittedPanel | None:
    """None if no expert has enough people."""
    by_controls = analysis.imaging.pet_reference == "controls"
    candidates = [_describe(f, data, by_controls) for f in _feature_lists(recipe, data, name)]
    experts = [expert for expert in candidates if expert]
    if not experts:
        return None
    if recipe.subspace:
        experts = [
            e.model_copy(update={"name": f"{recipe.name} {i}"}) for i, e in enumerate(experts, 1)
        ]
    visits = [case.features for case in data.cases]
    supports = cross_fit(*standardise(experts, visits), data, recipe.learner, name)
    if recipe.select:
        merit = [auc(1 - s[:, 0], data.labels > 0, data.weights) for s in supports.swapaxes(0, 1)]
        best = np.sort(np.argsort(merit, kind="stable")[::-1][: recipe.select])
        experts, supports = [experts[i] for i in best], supports[:, best]
    z, present = standardise(experts, visits)
    limits = np.maximum(
        _LEAST_UNFAMILIAR, 1.25 * np.quantile(outlier_score(experts, z), 0.99, axis=0)
    )
    if recipe.raises_at_specificity:
        limits[:] = 1e3  # a very low hit rate is the finding, and a dead button is caught earlier
    module = fit_once(z, present, data, recipe.learner, name)
    joined = fit_fusion(recipe.fusion, supports, data, f"{name}-fusion", [1.0] * len(experts))
    modules = {f"{name}.onnx": module} | joined.modules
    threshold = None
    if recipe.raises_at_specificity:
        networks = {file: as_network(m) for file, m in modules.items()}
        own = np.where(present[..., None], as_network(module)(z.astype(np.float32)), np.nan)
        scores = 1 - fuse(joined.fusion, own, networks)[:, 0]
        threshold = _threshold(scores, data, recipe.raises_at_specificity)
    panel = Panel(
        name=recipe.name,
        network=f"{name}.onnx",
        experts=[
            expert.model_copy(update={"unfamiliar_above": float(limit)})
            for expert, limit in zip(experts, limits, strict=True)
        ],
        fusion=joined.fusion,
        raises_above=threshold,
    )
    return FittedPanel(panel, modules, joined.out_of_fold)


def fit_fusion(
    rule: Rule, supports: Float64, data: TrainingSet, name: str, weights: list[float]
) -> FittedFusion:
    """Fit a rule to its members' out-of-fold supports, (cases, members, classes)."""
    if rule == "weighted_majority":
        right = _balanced_accuracy(supports, data).clip(0.5, 0.99)
        weights = np.log(right / (1 - right)).tolist()
    if rule != "meta":
        fusion = Fusion(rule=rule, weights=weights)
        return FittedFusion(fusion, {}, fuse(fusion, supports, {}))
    x = meta_input(supports).astype(np.float64)
    present = np.isfinite(supports[:, :, 0]).sum(axis=1, keepdims=True) > 0
    return FittedFusion(
        Fusion(rule=rule, weights=weights, network=f"{name}.onnx"),
        {f"{name}.onnx": fit_once(x, present, data, _META, name)},
        cross_fit(x, present, data, _META, name, rescale=False)[:, 0],
    )


def fit_once(
    z: Float64, seen: Mask, data: TrainingSet, learner: Learner, name: str
) -> torch.nn.Module:
    """Fit each column of (cases, experts, features) to the cases that it may see.

    Classes weigh the same, and so do people, whatever their number of visits.
    """
    rows = seen.any(axis=1)
    weights = seen[rows] * data.weights[rows, None]
    member = np.eye(data.classes)[data.labels[rows]]
    weights *= weights.sum(axis=0) / data.classes / np.maximum(member @ (member.T @ weights), 1e-12)
    problem = Problem(
        x=torch.tensor(z[rows].swapaxes(0, 1), dtype=torch.float32),
        y=torch.tensor(data.labels[rows]),
        weights=torch.tensor(weights.T, dtype=torch.float32),
        people=data.people[rows],
        classes=data.classes,
        generator=torch.Generator().manual_seed(data.seed_for(name)),
    )
    return fit_learner(problem, learner)


def cross_fit(
    z: Float64, present: Mask, data: TrainingSet, learner: Learner, name: str, rescale: bool = True
) -> Float64:
    """Each case's supports from experts that never saw its person. All folds train as one batch."""
    rows = present.any(axis=1)
    folds = np.full(len(z), -1)
    folds[rows] = assign_folds(data.people[rows], data.labels[rows], data.inner_folds, data.seed)
    count, experts = int(folds.max()) + 1, z.shape[1]
    seen = (present[:, None] & (folds[:, None] != np.arange(count))[..., None]).reshape(len(z), -1)
    x = np.tile(z, (1, count, 1))
    if rescale:
        share = (seen / np.maximum(seen.sum(axis=0), 1))[..., None]
        x -= (x * share).sum(axis=0)
        x /= _usable_scale(np.sqrt((x * x * share).sum(axis=0)))
    module = fit_once(x, seen, data, learner, f"{name} inner")
    supports = as_network(module)(x[rows].astype(np.float32)).reshape(
        rows.sum(), count, experts, -1
    )
    out = np.full((len(z), experts, data.classes), np.nan)
    out[rows] = supports[np.arange(rows.sum()), folds[rows]]
    return np.where(present[..., None], out, np.nan)


def _usable_scale(scale: Float64) -> Float64:
    return np.where(scale > 1e-12, scale, 1.0)


def _feature_lists(recipe: PanelRecipe, data: TrainingSet, name: str) -> list[list[str]]:
    subspace = recipe.subspace
    if subspace is None:
        return recipe.experts
    found = [f for c in data.cases for f in c.features if f.startswith(f"{subspace.modality}:")]
    names, counts = np.unique(found, return_counts=True)
    regions = names[counts >= 0.9 * counts.max(initial=0)]
    rng = np.random.default_rng(data.seed_for(name))
    size = min(subspace.size, len(regions))
    draws = (
        rng.choice(regions, size, replace=False) for _ in range(subspace.experts if size else 0)
    )
    return [sorted(map(str, draw)) for draw in draws]


def _describe(features: list[str], data: TrainingSet, pet_by_controls: bool) -> Expert | None:
    having = [(c, row) for c in data.cases if (row := gather(features, c.features)) is not None]
    originals = [case for case, _ in having if not case.is_copy]
    if min(people_per_class(originals, data.classes)) < LEAST_PER_CLASS:
        return None
    values = np.array([row for _, row in having])
    controls = values[[case.label == 0 and not case.is_copy for case, _ in having]]
    first = feature_set(features[0])
    reference = controls if pet_by_controls and first.modality == "pet" else values
    sites = dict.fromkeys(e for name in features for e in feature_set(name).electrodes)
    title = "+".join(features)
    if first.modality == "rest" and not sites:
        title = " ".join(["rhythms", *(name.partition(":")[2] for name in features)])
    elif first.modality == "rest":
        title = (
            "published rest" if len(sites) > 12 else ("-" if len(sites) == 2 else "+").join(sites)
        )
    return Expert(
        name=title,
        features=features,
        mean=reference.mean(axis=0).tolist(),
        scale=_usable_scale(reference.std(axis=0)).tolist(),
        controls=control_range(controls, [case for case in originals if case.label == 0]),
        unfamiliar_above=_LEAST_UNFAMILIAR,
    )


def control_range(values: Float64, controls: Sequence[Case]) -> Range:
    """That of the older controls, widened to that of all. `values` has a row for each control.

    Alpha slows with age, so students' limits would flag healthy older people. But the older
    controls may all come from one clean laboratory, whose limits would flag cheap equipment.
    """
    is_older = of_screening_age(controls)
    of_all = np.percentile(values, [5, 50, 95], axis=0)
    of_older = np.percentile(values[is_older], [5, 50, 95], axis=0) if is_older.any() else of_all
    edges = (np.minimum(of_all[0], of_older[0]), of_older[1], np.maximum(of_all[2], of_older[2]))
    low, median, high = [[float(f"{v:.5g}") for v in row] for row in edges]
    return Range(low=low, median=median, high=high)


def _balanced_accuracy(supports: Float64, data: TrainingSet) -> Float64:
    weights = ~np.isnan(supports[:, :, 0]) * data.weights[:, None]
    right = np.nan_to_num(supports).argmax(axis=2) == data.labels[:, None]
    member = np.eye(data.classes)[data.labels].T
    return np.asarray(
        (member @ (weights * right) / np.maximum(member @ weights, 1e-12)).mean(axis=0)
    )


def _threshold(scores: Float64, data: TrainingSet, specificity: float) -> float:
    """The lowest threshold that no more than 1 - specificity of the controls exceed."""
    control = (data.labels == 0) & ~np.isnan(scores)
    weights = data.weights[control]
    level = np.quantile(scores[control], specificity, weights=weights, method="inverted_cdf")
    return min(1.0, float(level) + 1e-5)  # clear of that control's own score, rounding and all
