"""Fit a whole recipe to some people. It sees nobody else, so it is safe inside any fold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
from erpscreen_train.ensemble.parts import Part, divide
from erpscreen_train.ensemble.thresholds import inconclusive_band, two_sided_band
from erpscreen_train.metrics import auc_lower_bound
from erpscreen_train.recipe import PanelRecipe, Recipe, Thresholds

_FEW_CONTROLS = 20


@dataclass(frozen=True)
class Fitted:
    design: Design
    modules: dict[str, torch.nn.Module]
    notes: list[str]

    @property
    def ensemble(self) -> Ensemble:
        return Ensemble(self.design, {n: as_network(m) for n, m in self.modules.items()})


def fit_recipe(recipe: Recipe, cases: Sequence[Case], seed: int) -> Fitted:
    parts = divide(recipe, cases)
    fitted = _with_band(parts.main, seed, "panel")[0]
    if parts.secondary:
        wanted = next(panel for panel in recipe.panels if panel.beside_at)
        fitted = _with_secondary(fitted, parts.secondary, wanted, seed)
    design = fitted.design.model_copy(update={"protocol": parts.protocol})
    return Fitted(design, fitted.modules, [*parts.notes, *fitted.notes])


def _with_band(part: Part, seed: int, prefix: str) -> tuple[Fitted, Float64]:
    recipe, cases = part.recipe, part.cases
    fitted, out_of_fold = _fit(recipe, cases, seed, prefix)
    if recipe.thresholds is None:
        return fitted, out_of_fold
    if recipe.thresholds.missed:
        patient = np.array([bool(case.label) for case in cases])
        band = two_sided_band(out_of_fold, patient, person_weights(cases), recipe.thresholds)
    else:
        band = _band(recipe, recipe.thresholds, cases, out_of_fold, seed)
    design = fitted.design.model_copy(update={"inconclusive": band})
    return replace(fitted, design=design), out_of_fold


def _with_secondary(main: Fitted, part: Part, wanted: PanelRecipe, seed: int) -> Fitted:
    data = TrainingSet.of(part.cases, len(part.recipe.labels.names), part.recipe.inner_folds, seed)
    objection: str | None = f"fewer than {LEAST_PEOPLE} people in some class have its data"
    if min(people_per_class(part.cases, data.classes)) >= LEAST_PEOPLE:
        own, scores = _with_band(part, seed, "beside")
        objection = _too_weak(wanted, scores, data)
    if objection:
        return replace(main, notes=[*main.notes, _left_out(wanted, objection)])
    low, high = own.design.inconclusive
    rule = SecondaryRule(calibration=own.design.calibration, clear_to=low, refer_from=high)
    panels = [*main.design.panels, own.design.panels[0].model_copy(update={"secondary": rule})]
    return Fitted(
        main.design.model_copy(update={"panels": panels}), main.modules | own.modules, main.notes
    )


def _left_out(wanted: PanelRecipe, objection: str) -> str:
    """The note that says so, if it may be."""
    if not wanted.optional:
        raise InputError(
            f"The panel {wanted.name!r} cannot be trained: {objection}; add such people, check "
            "their recordings with `erpscreen screen`, or choose another --recipe."
        )
    return f"The panel {wanted.name!r} was left out: {objection}."


def sites_to_leave_out(cases: Sequence[Case], classes: int) -> list[str]:
    """Those without which every class still has enough people."""
    counted = [case for case in cases if case.has_recording and not case.auxiliary]
    return [
        site
        for site in dict.fromkeys(case.site for case in counted)
        if min(people_per_class([c for c in counted if c.site != site], classes)) >= LEAST_PEOPLE
    ]


def _band(
    recipe: Recipe, wanted: Thresholds, cases: Sequence[Case], out_of_fold: Float64, seed: int
) -> tuple[float, float]:
    """Each site's controls weigh the same, unless they are few."""
    scores = out_of_fold.copy()
    sites = np.array([case.site for case in cases])
    control = np.array([case.label == 0 for case in cases]) & ~np.isnan(scores)
    for site in sites_to_leave_out(cases, len(recipe.labels.names)):
        if len(there := np.flatnonzero(control & (sites == site))):
            others = _fit(recipe, [case for case in cases if case.site != site], seed)[0]
            unseen = others.ensemble.score(
                [cases[i].features for i in there.tolist()], guarded=False
            ).score
            scores[there] = np.where(np.isnan(unseen), scores[there], unseen)
    weights = person_weights(cases) * control
    for site in set(sites):
        weights[sites == site] /= max(_FEW_CONTROLS, weights[sites == site].sum())
    confounded = np.array([bool(confounds_in(case.features)) for case in cases])
    return inconclusive_band(scores[control], confounded[control], weights[control], wanted)


def _fit(
    recipe: Recipe, cases: Sequence[Case], seed: int, prefix: str = "panel"
) -> tuple[Fitted, Float64]:
    """Also gives each case's score from the inner folds."""
    data = TrainingSet.of(with_copies(cases), len(recipe.labels.names), recipe.inner_folds, seed)
    fitted: list[FittedPanel] = []
    primary: list[tuple[PanelRecipe, Float64]] = []
    notes = []
    for index, wanted in enumerate(recipe.panels):
        panel = fit_panel(wanted, recipe.analysis, data, f"{prefix}-{index}")
        objection = _objection(wanted, panel, data, [supports for _, supports in primary])
        if objection:
            notes.append(_left_out(wanted, objection))
        elif panel:
            fitted.append(panel)
            if not wanted.raises_at_specificity:
                primary.append((wanted, panel.out_of_fold))
    if not primary:
        raise InputError(f"No panel can decide. {' '.join(notes)} Choose another --recipe.")
    supports = np.stack([supports for _, supports in primary], axis=1)
    joined = fit_fusion(recipe.fusion, supports, data, "fusion", [p.weight for p, _ in primary])
    design = Design(
        classes=recipe.labels.names,
        analysis=recipe.analysis,
        panels=[panel.panel for panel in fitted],
        fusion=joined.fusion,
        calibration=_calibration(joined.out_of_fold, data),
        inconclusive=recipe.inconclusive,
        min_experts=recipe.min_experts,
    )
    modules = {name: m for panel in fitted for name, m in panel.modules.items()} | joined.modules
    scores = calibrated_score(joined.out_of_fold[: len(cases)], design.calibration)
    return Fitted(design, modules, notes), scores


def _objection(
    wanted: PanelRecipe, panel: FittedPanel | None, data: TrainingSet, joined: list[Float64]
) -> str | None:
    if panel is None:
        return f"fewer than {LEAST_PER_CLASS} people in some class have what its experts need"
    if wanted.raises_at_specificity:
        return None
    scored = ~np.isnan(panel.out_of_fold[:, 0])
    shared = np.all([scored, *(~np.isnan(supports[:, 0]) for supports in joined)], axis=0)
    together = [case for case, both in zip(data.cases, shared, strict=True) if both]
    if min(people_per_class(together, data.classes)) < LEAST_PER_CLASS:
        return "too few people have both its data and that of the panels before it"
    return _too_weak(wanted, 1 - panel.out_of_fold[:, 0], data)


def _too_weak(wanted: PanelRecipe, scores: Float64, data: TrainingSet) -> str | None:
    if not wanted.min_auc:
        return None
    scored = ~np.isnan(scores) & [not case.is_copy for case in data.cases]
    bound = auc_lower_bound(scores[scored], data.labels[scored] > 0, data.people[scored])
    if bound < wanted.min_auc:
        return f"its AUC may be as low as {bound:.2f}, and must be at least {wanted.min_auc:g}"
    return None


def _calibration(supports: Float64, data: TrainingSet) -> tuple[float, float]:
    """Platt scaling of out-of-fold supports, as if patients and controls were equally common.

    Platt's softened targets keep the slope finite when the classes separate. It is never
    negative: a model that seems worse than chance is flattened, not turned over.
    """
    scored = ~np.isnan(supports[:, 0]) & [not (c.auxiliary or c.is_copy) for c in data.cases]
    x, patient = log_odds(supports[scored]), data.labels[scored] > 0
    weights = training_weights([c for c, kept in zip(data.cases, scored, strict=True) if kept])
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
