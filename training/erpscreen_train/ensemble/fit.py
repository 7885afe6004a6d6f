"""Fit a whole recipe to a training set. It sees nobody else, so it is safe inside any fold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression

from erpscreen.errors import InputError
from erpscreen.model.ensemble import Ensemble, calibrated_score, confounds_in
from erpscreen.model.fusion import log_odds
from erpscreen.model.manifest import Design, SecondaryRule
from erpscreen.recording.types import Float64
from erpscreen_train.cohorts.cases import (
    LEAST_PEOPLE,
    Case,
    people_per_class,
    person_weights,
    training_weights,
    with_copies,
)
from erpscreen_train.ensemble.panels import (
    LEAST_PER_CLASS,
    FittedPanel,
    TrainingSet,
    as_network,
    fit_fusion,
    fit_panel,
)
from erpscreen_train.ensemble.parts import Part, split_recipe
from erpscreen_train.ensemble.thresholds import inconclusive_band, two_sided_band
from erpscreen_train.metrics import auc_lower_bound
from erpscreen_train.recipe import PanelRecipe, Recipe, Thresholds

_FEW_CONTROLS = 20


@dataclass(frozen=True)
class Fitted:
    """A trained model: its design, its networks by file name, and notes for the model card."""

    design: Design
    modules: dict[str, torch.nn.Module]
    notes: list[str]

    @property
    def ensemble(self) -> Ensemble:
        return Ensemble(
            self.design, {name: as_network(module) for name, module in self.modules.items()}
        )


def fit_recipe(recipe: Recipe, cases: Sequence[Case], seed: int) -> Fitted:
    parts = split_recipe(recipe, cases)
    fitted = _fit_with_band(parts.main, seed, "panel")[0]
    if parts.secondary:
        panel_recipe = next(panel for panel in recipe.panels if panel.beside_at)
        fitted = _with_secondary(fitted, parts.secondary, panel_recipe, seed)
    design = fitted.design.model_copy(update={"protocol": parts.protocol})
    return Fitted(design, fitted.modules, [*parts.notes, *fitted.notes])


def _fit_with_band(part: Part, seed: int, prefix: str) -> tuple[Fitted, Float64]:
    """Return the model with its inconclusive band set, and each case's out-of-fold score."""
    recipe, cases = part.recipe, part.cases
    fitted, out_of_fold = _fit_panels(recipe, cases, seed, prefix)
    if recipe.thresholds is None:
        return fitted, out_of_fold
    if recipe.thresholds.missed:
        patient = np.array([bool(case.label) for case in cases])
        band = two_sided_band(out_of_fold, patient, person_weights(cases), recipe.thresholds)
    else:
        band = _band_from_controls(recipe, recipe.thresholds, cases, out_of_fold, seed)
    design = fitted.design.model_copy(update={"inconclusive": band})
    return replace(fitted, design=design), out_of_fold


def _with_secondary(main: Fitted, part: Part, panel_recipe: PanelRecipe, seed: int) -> Fitted:
    """Return `main` with the secondary panel added, or with a note of why it was left out."""
    data = TrainingSet.of(part.cases, len(part.recipe.labels.names), part.recipe.inner_folds, seed)
    reason: str | None = f"fewer than {LEAST_PEOPLE} people in some class have its data"
    if min(people_per_class(part.cases, data.classes)) >= LEAST_PEOPLE:
        secondary, scores = _fit_with_band(part, seed, "beside")
        reason = _reason_if_weak(panel_recipe, scores, data)
    if reason:
        return replace(main, notes=[*main.notes, _left_out_note(panel_recipe, reason)])
    low, high = secondary.design.inconclusive
    rule = SecondaryRule(calibration=secondary.design.calibration, clear_to=low, refer_from=high)
    panels = [
        *main.design.panels,
        secondary.design.panels[0].model_copy(update={"secondary": rule}),
    ]
    return Fitted(
        main.design.model_copy(update={"panels": panels}),
        main.modules | secondary.modules,
        main.notes,
    )


def _left_out_note(panel_recipe: PanelRecipe, reason: str) -> str:
    """Return the note that a panel was left out, or raise InputError if it is not optional."""
    if not panel_recipe.optional:
        raise InputError(
            f"The panel {panel_recipe.name!r} cannot be trained: {reason}; add such people, check "
            "their recordings with `erpscreen screen`, or choose another --recipe."
        )
    return f"The panel {panel_recipe.name!r} was left out: {reason}."


def sites_to_leave_out(cases: Sequence[Case], classes: int) -> list[str]:
    """Return the sites that can be held out: without one, every class still has enough people."""
    counted = [case for case in cases if case.is_examined and not case.auxiliary]
    return [
        site
        for site in dict.fromkeys(case.site for case in counted)
        if min(people_per_class([c for c in counted if c.site != site], classes)) >= LEAST_PEOPLE
    ]


def _band_from_controls(
    recipe: Recipe, targets: Thresholds, cases: Sequence[Case], out_of_fold: Float64, seed: int
) -> tuple[float, float]:
    """Return the inconclusive band, from controls scored with their site left out if possible.

    Each site's controls weigh the same in total, unless they are few.
    """
    scores = out_of_fold.copy()
    sites = np.array([case.site for case in cases])
    control = np.array([case.label == 0 for case in cases]) & ~np.isnan(scores)
    for site in sites_to_leave_out(cases, len(recipe.labels.names)):
        held_out = np.flatnonzero(control & (sites == site))
        if len(held_out):
            without_site, _ = _fit_panels(recipe, [c for c in cases if c.site != site], seed)
            features = [cases[i].features for i in held_out.tolist()]
            held_out_scores = without_site.ensemble.score(features, guarded=False).score
            scores[held_out] = np.where(
                np.isnan(held_out_scores), scores[held_out], held_out_scores
            )
    weights = person_weights(cases) * control
    for site in set(sites):
        weights[sites == site] /= max(_FEW_CONTROLS, weights[sites == site].sum())
    confounded = np.array([bool(confounds_in(case.features)) for case in cases])
    return inconclusive_band(scores[control], confounded[control], weights[control], targets)


def _fit_panels(
    recipe: Recipe, cases: Sequence[Case], seed: int, prefix: str = "panel"
) -> tuple[Fitted, Float64]:
    """Return the model with panels, fusion and calibration, and each case's out-of-fold score."""
    data = TrainingSet.of(with_copies(cases), len(recipe.labels.names), recipe.inner_folds, seed)
    fitted: list[FittedPanel] = []
    primary: list[tuple[PanelRecipe, Float64]] = []
    notes = []
    for index, panel_recipe in enumerate(recipe.panels):
        panel = fit_panel(panel_recipe, recipe.analysis, data, f"{prefix}-{index}")
        reason = _reason_to_leave_out(
            panel_recipe, panel, data, [supports for _, supports in primary]
        )
        if reason:
            notes.append(_left_out_note(panel_recipe, reason))
        elif panel:
            fitted.append(panel)
            if not panel_recipe.raises_at_specificity:
                primary.append((panel_recipe, panel.out_of_fold))
    if not primary:
        raise InputError(f"No panel can decide. {' '.join(notes)} Choose another --recipe.")
    supports = np.stack([supports for _, supports in primary], axis=1)
    fusion = fit_fusion(recipe.fusion, supports, data, "fusion", [p.weight for p, _ in primary])
    design = Design(
        classes=recipe.labels.names,
        analysis=recipe.analysis,
        panels=[panel.panel for panel in fitted],
        fusion=fusion.fusion,
        calibration=_platt_scaling(fusion.out_of_fold, data),
        inconclusive=recipe.inconclusive,
        min_experts=recipe.min_experts,
    )
    modules = {name: module for panel in fitted for name, module in panel.modules.items()}
    modules |= fusion.modules
    scores = calibrated_score(fusion.out_of_fold[: len(cases)], design.calibration)
    return Fitted(design, modules, notes), scores


def _reason_to_leave_out(
    panel_recipe: PanelRecipe,
    panel: FittedPanel | None,
    data: TrainingSet,
    earlier_supports: list[Float64],
) -> str | None:
    """Return why the panel cannot be used, or None if it can."""
    if panel is None:
        return f"fewer than {LEAST_PER_CLASS} people in some class have what its experts need"
    if panel_recipe.raises_at_specificity:
        return None
    scored = ~np.isnan(panel.out_of_fold[:, 0])
    shared = np.all([scored, *(~np.isnan(supports[:, 0]) for supports in earlier_supports)], axis=0)
    shared_cases = list(compress(data.cases, shared))
    if min(people_per_class(shared_cases, data.classes)) < LEAST_PER_CLASS:
        return "too few people have both its data and that of the panels before it"
    return _reason_if_weak(panel_recipe, 1 - panel.out_of_fold[:, 0], data)


def _reason_if_weak(panel_recipe: PanelRecipe, scores: Float64, data: TrainingSet) -> str | None:
    """Return why the panel is left out if its AUC may be under `min_auc`, or else None."""
    if not panel_recipe.min_auc:
        return None
    scored = ~np.isnan(scores) & [not case.is_copy for case in data.cases]
    bound = auc_lower_bound(scores[scored], data.labels[scored] > 0, data.people[scored])
    if bound < panel_recipe.min_auc:
        return (
            f"its AUC may be as low as {bound:.2f}, and must be at least {panel_recipe.min_auc:g}"
        )
    return None


def _platt_scaling(supports: Float64, data: TrainingSet) -> tuple[float, float]:
    """Return Platt's slope and intercept, as if patients and controls were equally common.

    `supports` are out-of-fold. Platt's softened targets keep the slope finite when the classes
    separate. It is never negative: a model that seems worse than chance is flattened, not inverted.
    """
    scored = ~np.isnan(supports[:, 0]) & [not (c.auxiliary or c.is_copy) for c in data.cases]
    x, patient = log_odds(supports[scored]), data.labels[scored] > 0
    weights = training_weights(list(compress(data.cases, scored)))
    count = np.where(patient, weights[patient].sum(), weights[~patient].sum())
    target = np.where(patient, count + 1, 1) / (count + 2)
    balanced = weights / count * weights.sum() / 2
    model = LogisticRegression(C=1e3, tol=1e-8).fit(
        np.tile(x, 2)[:, None],
        np.repeat([1, 0], len(x)),
        sample_weight=np.concatenate((balanced * target, balanced * (1 - target))),
    )
    slope = float(model.coef_[0, 0])
    return (slope, float(model.intercept_[0])) if slope > 0.01 else (0.01, 0.0)
