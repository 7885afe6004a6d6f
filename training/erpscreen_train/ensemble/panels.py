"""Fit a panel: scaling, experts, their selection and their fusion, from inner folds alone."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch

from erpscreen.analysis.features.registry import feature_set
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.model.ensemble import gather, outlier_score, standardise
from erpscreen.model.fusion import Network, fuse, meta_input
from erpscreen.model.manifest import Expert, Fusion, Panel, Rule
from erpscreen.recording.types import Float32, Float64, Mask
from erpscreen_train.cohorts.cases import Case, people_per_class, training_weights
from erpscreen_train.cohorts.norms import control_range
from erpscreen_train.folds import Ints, assign_folds
from erpscreen_train.learners import fit_learner
from erpscreen_train.learners.problem import Problem
from erpscreen_train.metrics import auc
from erpscreen_train.recipe import Learner, PanelRecipe, Subspace

LEAST_PER_CLASS = 3
_META_LEARNER = Learner(kind="mlp", hidden=30)
_MIN_OUTLIER_LIMIT = 3.5  # standard deviations, RMS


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
    """Supports, (cases, classes); NaN for a case for which none of its experts has input."""


def as_network(module: torch.nn.Module) -> Network:
    """Return the module as a function of NumPy arrays, which is how the device calls a network."""

    def run(features: Float32) -> Float32:
        with torch.no_grad():
            return np.asarray(module(torch.from_numpy(features)).numpy())

    return run


def fit_panel(
    recipe: PanelRecipe, analysis: AnalysisRecipe, data: TrainingSet, name: str
) -> FittedPanel | None:
    """Return the fitted panel, or None if no expert has enough people."""
    by_controls = analysis.imaging.pet_reference == "controls"
    candidates = [
        _make_expert(features, data, by_controls) for features in _feature_lists(recipe, data, name)
    ]
    experts = [expert for expert in candidates if expert]
    if not experts:
        return None
    if recipe.subspace:
        experts = [
            expert.model_copy(update={"name": f"{recipe.name} {i}"})
            for i, expert in enumerate(experts, 1)
        ]
    visits = [case.features for case in data.cases]
    supports = cross_fit(*standardise(experts, visits), data, recipe.learner, name)
    if recipe.select:
        aucs = [auc(1 - s[:, 0], data.labels > 0, data.weights) for s in supports.swapaxes(0, 1)]
        best = np.sort(np.argsort(aucs, kind="stable")[::-1][: recipe.select])
        experts, supports = [experts[i] for i in best], supports[:, best]
    z, present = standardise(experts, visits)
    outlier_limits = np.maximum(
        _MIN_OUTLIER_LIMIT, 1.25 * np.quantile(outlier_score(experts, z), 0.99, axis=0)
    )
    if recipe.raises_at_specificity:
        # No outlier guard: a very low hit rate is the finding, and a dead button is caught earlier.
        outlier_limits[:] = 1e3
    module = fit_once(z, present, data, recipe.learner, name)
    fusion = fit_fusion(recipe.fusion, supports, data, f"{name}-fusion", [1.0] * len(experts))
    modules = {f"{name}.onnx": module} | fusion.modules
    threshold = None
    if recipe.raises_at_specificity:
        networks = {file: as_network(network) for file, network in modules.items()}
        in_sample = np.where(present[..., None], as_network(module)(z.astype(np.float32)), np.nan)
        scores = 1 - fuse(fusion.fusion, in_sample, networks)[:, 0]
        threshold = _threshold_at_specificity(scores, data, recipe.raises_at_specificity)
    panel = Panel(
        name=recipe.name,
        network=f"{name}.onnx",
        experts=[
            expert.model_copy(update={"unfamiliar_above": float(limit)})
            for expert, limit in zip(experts, outlier_limits, strict=True)
        ],
        fusion=fusion.fusion,
        raises_above=threshold,
    )
    return FittedPanel(panel, modules, fusion.out_of_fold)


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
        {f"{name}.onnx": fit_once(x, present, data, _META_LEARNER, name)},
        cross_fit(x, present, data, _META_LEARNER, name, rescale=False)[:, 0],
    )


def fit_once(
    z: Float64, seen: Mask, data: TrainingSet, learner: Learner, name: str
) -> torch.nn.Module:
    """Return a module with each expert fitted to its column of `z`, (cases, experts, features).

    An expert trains on the cases where `seen` is true. Classes weigh the same, and so do people,
    whatever their number of visits.
    """
    rows = seen.any(axis=1)
    weights = seen[rows] * data.weights[rows, None]
    one_hot = np.eye(data.classes)[data.labels[rows]]
    class_totals = one_hot @ (one_hot.T @ weights)
    weights *= weights.sum(axis=0) / data.classes / np.maximum(class_totals, 1e-12)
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
    """Return out-of-fold supports, (cases, experts, classes). All folds train as one batch."""
    rows = present.any(axis=1)
    folds = np.full(len(z), -1)
    folds[rows] = assign_folds(data.people[rows], data.labels[rows], data.inner_folds, data.seed)
    fold_count, experts = int(folds.max()) + 1, z.shape[1]
    in_training = folds[:, None] != np.arange(fold_count)
    seen = (present[:, None] & in_training[..., None]).reshape(len(z), -1)
    x = np.tile(z, (1, fold_count, 1))
    if rescale:
        share = (seen / np.maximum(seen.sum(axis=0), 1))[..., None]
        x -= (x * share).sum(axis=0)
        x /= _usable_scale(np.sqrt((x * x * share).sum(axis=0)))
    module = fit_once(x, seen, data, learner, f"{name} inner")
    supports = as_network(module)(x[rows].astype(np.float32)).reshape(
        rows.sum(), fold_count, experts, -1
    )
    out_of_fold = np.full((len(z), experts, data.classes), np.nan)
    out_of_fold[rows] = supports[np.arange(rows.sum()), folds[rows]]
    return np.where(present[..., None], out_of_fold, np.nan)


def _usable_scale(scale: Float64) -> Float64:
    return np.where(scale > 1e-12, scale, 1.0)


def _feature_lists(recipe: PanelRecipe, data: TrainingSet, name: str) -> list[list[str]]:
    """Return each expert's feature names: those in the recipe, or random subsets of regions."""
    subspace = recipe.subspace
    if subspace is None:
        return recipe.experts
    regions = usable_regions(subspace, data.cases)
    rng = np.random.default_rng(data.seed_for(name))
    size = min(subspace.size, len(regions))
    if not size:
        return []
    draws = (rng.choice(regions, size, replace=False) for _ in range(subspace.experts))
    return [sorted(map(str, draw)) for draw in draws]


def usable_regions(subspace: Subspace, cases: Sequence[Case]) -> list[str]:
    """Return the feature names of the regions that nearly everyone has."""
    prefix = f"{subspace.modality}:"
    counts = Counter(name for case in cases for name in case.features if name.startswith(prefix))
    regions = sorted(name for name, count in counts.items() if count >= 0.9 * max(counts.values()))
    sides = (("left", "right"), ("lh", "rh"))
    pairs = [(prefix + a, prefix + b) for pair in sides for a, b in (pair, pair[::-1])]
    paired = [
        name
        for name in regions
        if any(name.startswith(a) and b + name.removeprefix(a) in regions for a, b in pairs)
    ]
    return paired if subspace.paired and len(paired) >= subspace.size else regions


def _make_expert(features: list[str], data: TrainingSet, pet_by_controls: bool) -> Expert | None:
    """Return an expert's scaling and reference range, or None if too few people have its input."""
    with_input = [
        (case, row) for case in data.cases if (row := gather(features, case.features)) is not None
    ]
    originals = [case for case, _ in with_input if not case.is_copy]
    if min(people_per_class(originals, data.classes)) < LEAST_PER_CLASS:
        return None
    values = np.array([row for _, row in with_input])
    controls = values[[case.label == 0 and not case.is_copy for case, _ in with_input]]
    is_pet = feature_set(features[0]).modality == "pet"
    reference = controls if pet_by_controls and is_pet else values
    return Expert(
        name=_expert_name(features),
        features=features,
        mean=reference.mean(axis=0).tolist(),
        scale=_usable_scale(reference.std(axis=0)).tolist(),
        controls=control_range(controls, [case for case in originals if case.label == 0]),
        unfamiliar_above=_MIN_OUTLIER_LIMIT,
    )


def _expert_name(features: list[str]) -> str:
    if feature_set(features[0]).modality != "rest":
        return "+".join(features)
    electrodes = dict.fromkeys(e for name in features for e in feature_set(name).electrodes)
    if not electrodes:
        return " ".join(["rhythms", *(name.partition(":")[2] for name in features)])
    if len(electrodes) > 12:
        return "published rest"
    separator = "-" if len(electrodes) == 2 else "+"
    return separator.join(electrodes)


def _balanced_accuracy(supports: Float64, data: TrainingSet) -> Float64:
    weights = ~np.isnan(supports[:, :, 0]) * data.weights[:, None]
    right = np.nan_to_num(supports).argmax(axis=2) == data.labels[:, None]
    one_hot = np.eye(data.classes)[data.labels].T
    return np.asarray(
        (one_hot @ (weights * right) / np.maximum(one_hot @ weights, 1e-12)).mean(axis=0)
    )


def _threshold_at_specificity(scores: Float64, data: TrainingSet, specificity: float) -> float:
    """Return the lowest threshold that no more than 1 - specificity of the controls exceed."""
    control = (data.labels == 0) & ~np.isnan(scores)
    weights = data.weights[control]
    level = np.quantile(scores[control], specificity, weights=weights, method="inverted_cdf")
    return min(1.0, float(level) + 1e-5)  # above that control's own score, even after rounding
