"""Divide a recipe into the parts that are fitted, and evaluated, on different people."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from erpscreen.analysis.features.registry import feature_set
from erpscreen.model.ensemble import Features, gather
from erpscreen_train.cohorts.cases import Case
from erpscreen_train.recipe import PanelRecipe, Recipe, Thresholds


@dataclass(frozen=True)
class Part:
    recipe: Recipe
    cases: list[Case]


@dataclass(frozen=True)
class Parts:
    main: Part
    secondary: Part | None
    protocol: str | None
    """The commonest among those who have an ERP. The others' ERPs are not used."""
    notes: list[str]


def divide(recipe: Recipe, cases: Sequence[Case]) -> Parts:
    protocols = Counter(case.protocol for case in cases if any(map(_is_erp, case.features)))
    protocol = protocols.most_common(1)[0][0] if protocols else None
    notes = []
    if others := protocols.total() - protocols[protocol]:
        notes.append(
            f"The ERPs of {others} visits were not used: their protocol is not {protocol}."
        )
    kept = heard_only(protocol, cases) if others else list(cases)
    panel = next((panel for panel in recipe.panels if panel.beside_at), None)
    if panel is None or not (own := [case for case in kept if _has(panel, case)]):
        return Parts(Part(recipe, kept), None, protocol, notes)
    primary = [p for p in recipe.panels if p is not panel and not p.raises_at_specificity]
    served = [any(_has(p, case) for p in primary) for case in kept]
    if sum(s and _has(panel, c) for c, s in zip(kept, served, strict=True)) > len(own) / 2:
        return Parts(Part(recipe, kept), None, protocol, notes)
    if not any(served):
        refer_only = [p for p in recipe.panels if p.raises_at_specificity]
        return Parts(Part(_alone(recipe, panel, refer_only), kept), None, protocol, notes)
    main = Part(
        recipe.model_copy(update={"panels": [p for p in recipe.panels if p is not panel]}),
        [case for case, s in zip(kept, served, strict=True) if s or not _has(panel, case)],
    )
    return Parts(main, Part(_alone(recipe, panel, []), own), protocol, notes)


def heard_only(protocol: str | None, cases: Sequence[Case]) -> list[Case]:
    """Take the ERP from whoever heard another protocol, as the device would."""

    def stripped(features: Features) -> Features:
        return {name: values for name, values in features.items() if not _is_erp(name)}

    return [
        case
        if case.protocol == protocol
        else replace(
            case,
            views={view: stripped(features) for view, features in case.views.items()},
            copies=tuple(map(stripped, case.copies)),
        )
        for case in cases
    ]


def _is_erp(name: str) -> bool:
    return feature_set(name).modality == "erp"


def _has(panel: PanelRecipe, case: Case) -> bool:
    if panel.subspace:
        return any(name.startswith(f"{panel.subspace.modality}:") for name in case.features)
    return any(gather(expert, case.features) is not None for expert in panel.experts)


def _alone(recipe: Recipe, panel: PanelRecipe, refer_only: list[PanelRecipe]) -> Recipe:
    """The panel as a model of its own, whose band lies between its two thresholds."""
    error = round(1 - (panel.beside_at or 1), 6)
    own = panel.model_copy(update={"beside_at": None, "optional": False, "min_auc": None})
    thresholds = Thresholds(false_referrals=error, missed=error)
    changes = {
        "panels": [own, *refer_only],
        "thresholds": thresholds,
        "min_experts": 1,
        "views": [],
    }
    return recipe.model_copy(update=changes | {"fusion": "product"})
