"""Split a recipe into a main and a secondary part, fitted and evaluated on different people."""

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
    """The commonest protocol among the visits with an ERP. Other protocols' ERPs are not used."""
    notes: list[str]


def split_recipe(recipe: Recipe, cases: Sequence[Case]) -> Parts:
    """Return the recipe's parts, each with its cases.

    The panel with `beside_at` becomes the secondary part, unless most of its cases also have a
    primary panel's input. If no case has such input, that panel becomes the main part.
    """
    protocols = Counter(case.protocol for case in cases if any(map(_is_erp, case.features)))
    protocol = protocols.most_common(1)[0][0] if protocols else None
    notes = []
    if other_visits := protocols.total() - protocols[protocol]:
        notes.append(
            f"The ERPs of {other_visits} visits were not used: their protocol is not {protocol}."
        )
        cases = drop_other_protocols(protocol, cases)
    unsplit = Parts(Part(recipe, list(cases)), None, protocol, notes)
    secondary = next((panel for panel in recipe.panels if panel.beside_at), None)
    if secondary is None:
        return unsplit
    other_panels = [panel for panel in recipe.panels if panel is not secondary]
    primary = [panel for panel in other_panels if not panel.raises_at_specificity]

    def has_primary(case: Case) -> bool:
        return any(_has_input(panel, case) for panel in primary)

    secondary_cases = [case for case in cases if _has_input(secondary, case)]
    with_both = sum(has_primary(case) for case in secondary_cases)
    if not secondary_cases or with_both > len(secondary_cases) / 2:
        return unsplit
    if not any(has_primary(case) for case in cases):
        refer_only = [panel for panel in recipe.panels if panel.raises_at_specificity]
        standalone = _standalone_recipe(recipe, secondary, refer_only)
        return Parts(Part(standalone, list(cases)), None, protocol, notes)
    main_part = Part(
        recipe.model_copy(update={"panels": other_panels}),
        [case for case in cases if has_primary(case) or not _has_input(secondary, case)],
    )
    secondary_part = Part(_standalone_recipe(recipe, secondary, []), secondary_cases)
    return Parts(main_part, secondary_part, protocol, notes)


def drop_other_protocols(protocol: str | None, cases: Sequence[Case]) -> list[Case]:
    """Return the cases, less the ERP features of any with another protocol, as on the device."""

    def without_erp(features: Features) -> Features:
        return {name: values for name, values in features.items() if not _is_erp(name)}

    return [
        case
        if case.protocol == protocol
        else replace(
            case,
            views={view: without_erp(features) for view, features in case.views.items()},
            copies=tuple(map(without_erp, case.copies)),
        )
        for case in cases
    ]


def _is_erp(name: str) -> bool:
    return feature_set(name).modality == "erp"


def _has_input(panel: PanelRecipe, case: Case) -> bool:
    if panel.subspace:
        return any(name.startswith(f"{panel.subspace.modality}:") for name in case.features)
    return any(gather(expert, case.features) is not None for expert in panel.experts)


def _standalone_recipe(recipe: Recipe, panel: PanelRecipe, refer_only: list[PanelRecipe]) -> Recipe:
    """Return a recipe with this panel as its only primary one, and a band set from `beside_at`."""
    error_rate = round(1 - (panel.beside_at or 1), 6)
    primary = panel.model_copy(update={"beside_at": None, "optional": False, "min_auc": None})
    thresholds = Thresholds(false_referrals=error_rate, missed=error_rate)
    changes = {
        "panels": [primary, *refer_only],
        "thresholds": thresholds,
        "min_experts": 1,
        "views": [],
        "fusion": "product",
    }
    return recipe.model_copy(update=changes)
