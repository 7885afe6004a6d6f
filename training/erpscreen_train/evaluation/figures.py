"""Evaluate a recipe, and gather every figure into one JSON-ready dictionary."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from erpscreen.errors import InputError
from erpscreen.model.ensemble import standardise
from erpscreen.model.fusion import fuse
from erpscreen.recording.types import Float64
from erpscreen_train.cohorts.cases import AS_RECORDED, DEVICE_VIEW, Case
from erpscreen_train.cohorts.cohort import Cohort, require_people
from erpscreen_train.cohorts.leakage import without_duplicates
from erpscreen_train.cohorts.views import MONTAGES
from erpscreen_train.ensemble.fit import Fitted, fit_recipe
from erpscreen_train.ensemble.panels import TrainingSet, as_network, fit_panel
from erpscreen_train.ensemble.parts import divide
from erpscreen_train.evaluation import sites, summaries
from erpscreen_train.evaluation.baselines import baseline_scores, shuffle_test
from erpscreen_train.evaluation.validation import OUTCOMES, Plan, counted, cross_validate, predict
from erpscreen_train.metrics import figures, predictive_values
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import PanelRecipe, Recipe

Evaluation = dict[str, Any]

PREVALENCES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5)


class Evaluated(NamedTuple):
    figures: Evaluation
    fitted: Fitted
    """To everyone in the training cohort."""
    cases: list[Case]
    scores: Float64
    """(repeats, cases), each from a model that never saw that person."""


def evaluate(
    recipe: Recipe, cohort: Cohort, plan: Plan, workers: Workers, held_out: Cohort | None = None
) -> Evaluated:
    """Cross-validate, or test on `held_out`."""
    require_people(cohort, recipe)
    fitted = fit_recipe(recipe, cohort.labelled, plan.seed)
    parts = divide(recipe, cohort.labelled)
    secondary = None
    if parts.secondary and fitted.design.secondary and held_out is None:
        its_people = Cohort(parts.secondary.cases)
        secondary = evaluate(parts.secondary.recipe, its_people, plan, workers).figures
    recipe = parts.main.recipe
    # The folds try every deciding panel again, since choosing them is part of what is tested.
    primary = [panel for panel in recipe.panels if not panel.raises_at_specificity]
    core = recipe.model_copy(update={"panels": primary})
    train = [case for case in parts.main.cases if case.has_recording]
    if held_out is None:
        tested, predictions = train, cross_validate(core, train, plan, workers)
        method = f"{plan.folds}-fold cross-validation repeated {plan.repeats} times"
        method = f"Nested {method if plan.folds else 'leave-one-out cross-validation'}, by person"
        unseen = sites.leave_sites_out(core, train, plan.seed, workers)
        confounds = sites.confounds(core, train, predictions["score", AS_RECORDED], plan, workers)
    else:
        tested = _strangers(cohort, held_out)
        predictions = {name: row[None] for name, row in predict(fitted, tested).items()}
        method = "Trained on one cohort and tested on another"
        known, confounds = {case.site for case in train}, None
        unseen = {s: v for s, v in sites.by_site(tested, predictions).items() if s not in known}
    counts, auxiliary = counted(tested), np.array([case.auxiliary for case in tested])
    others = _other_diagnoses(fitted, held_out or cohort)
    others |= _tally(
        [c for c in tested if c.auxiliary], predictions["outcome", AS_RECORDED][:, auxiliary]
    )
    cases = [case for case, is_counted in zip(tested, counts, strict=True) if is_counted]
    predictions = {name: values[:, counts] for name, values in predictions.items()}
    if held_out is None:
        baselines = baseline_scores(cases, [folds[counts] for folds in plan.splits(tested)])
    else:
        baselines = baseline_scores(cases, [], [case for case in train if not case.auxiliary])
    summary = summaries.summarise(recipe, cases, predictions, baselines)
    evaluation: Evaluation = {
        "recipe": recipe.name,
        "simulated": cohort.simulated or bool(held_out and held_out.simulated),
        "method": method,
        "seed": plan.seed,
        "labels": _label_map(recipe, [*cohort.cases, *(held_out.cases if held_out else ())]),
        "sites": unseen,
        "confounds": confounds,
        **summary,
        **_in_a_clinic(summary, unseen),
        "montages": _by_montage(cases, summary["outcomes"]),
        "shuffled": shuffle_test(core, train, plan, workers) if plan.shuffles else None,
        "other_diagnoses": others,
        "beside": secondary,
        "tested": None,
        "raising": {
            panel.name: _evaluate_raising(panel, recipe, cohort.labelled, plan)
            for panel in recipe.panels
            if panel.raises_at_specificity and panel.name in {p.name for p in fitted.design.panels}
        },
        "sources": cohort.sources + (held_out.sources if held_out else []),
        "notes": [*cohort.notes, *(held_out.notes if held_out else ()), *fitted.notes],
    }
    electrodes = {e.name: e.electrodes for panel in fitted.design.panels for e in panel.experts}
    for name, expert in evaluation["experts"].items():
        expert["electrodes"] = electrodes.get(name, [])
    return Evaluated(evaluation, fitted, cases, predictions["score", AS_RECORDED])


def on_test_cohort(fitted: Fitted, cohort: Cohort, tested: Cohort) -> sites.Sites:
    """What the finished model says of people who had no part in making it."""
    cases = _strangers(cohort, tested)
    predictions = {name: row[None] for name, row in predict(fitted, cases).items()}
    return sites.by_site(cases, predictions)


def _by_montage(cases: Sequence[Case], outcomes: dict[str, Any]) -> list[dict[str, Any]]:
    """The share of patients referred with each set of electrodes that was tried."""
    ((usual, _),) = Counter(frozenset(case.electrodes) for case in cases).most_common(1)
    tried = {AS_RECORDED: usual} | {view: usual & set(names) for view, names in MONTAGES.items()}
    shares = {
        names: outcomes[view]["patients"]["refer"]
        for view, names in tried.items()
        if view in outcomes and outcomes[view]["patients"]
    }
    return [{"electrodes": sorted(names), "sensitivity": share} for names, share in shares.items()]


def _in_a_clinic(summary: dict[str, Any], unseen: sites.Sites) -> dict[str, Any]:
    """Predictive values as the device decides, with false referrals from unseen sites if higher."""
    is_tried = DEVICE_VIEW in summary["views"] and summary["views"][DEVICE_VIEW]["unscored"] < 0.5
    view = DEVICE_VIEW if is_tried else AS_RECORDED
    patients, controls = (summary["outcomes"][view][group] for group in ("patients", "controls"))
    if not (patients and controls):
        return {"device_view": view, "false_referrals": None, "predictive_values": []}
    away = [found for views in unseen.values() if (found := views[AS_RECORDED]["controls"])]
    referred, people = sum(c["refer"] * c["people"] for c in away), sum(c["people"] for c in away)
    # Half a person more, so that a small cohort without one does not promise none at all.
    false = max(controls["refer"], referred / max(people, 1), 0.5 / (controls["people"] + people))
    return {
        "device_view": view,
        "false_referrals": round(false, 4),
        "predictive_values": [
            predictive_values(patients["refer"], 1 - false, p) for p in PREVALENCES
        ],
    }


def _strangers(cohort: Cohort, held_out: Cohort) -> list[Case]:
    """They may all be of one class."""
    if not any(case.has_recording and not case.auxiliary for case in held_out.labelled):
        raise InputError(
            "Nobody in the test cohort has both a recording and the label of a class; add people, "
            "or map the labels with --class NAME=LABEL,LABEL."
        )
    if shared := {case.person for case in cohort.cases} & {case.person for case in held_out.cases}:
        raise InputError(
            f"{len(shared)} people, such as {min(shared).rsplit('/')[-1]}, are in both the training "
            "and the test cohort; remove them from one."
        )
    without_duplicates([*cohort.cases, *held_out.cases])
    return [case for case in held_out.labelled if case.has_recording]


def _label_map(recipe: Recipe, cases: Sequence[Case]) -> dict[str, dict[str, int]]:
    """How many people with each label went to each class."""
    names = recipe.labels.names
    found: dict[str, Counter[str]] = {
        name: Counter() for name in (*names, "training only", "unused")
    }
    for case in {(c.person, c.label): c for c in cases if c.has_recording}.values():
        role = "unused" if case.label is None else names[case.label]
        found["training only" if case.auxiliary else role][case.diagnosis] += 1
    return {name: dict(counts) for name, counts in found.items() if counts}


def _other_diagnoses(fitted: Fitted, cohort: Cohort) -> dict[str, dict[str, float]]:
    """What the model says of people in none of its classes. It has never seen them."""
    others = [case for case in cohort.cases if case.label is None and case.has_recording]
    return _tally(others, predict(fitted, others)["outcome", AS_RECORDED][None]) if others else {}


def _tally(cases: Sequence[Case], outcomes: Float64) -> dict[str, dict[str, float]]:
    """Visits by diagnosis and outcome, averaged over the repeats."""
    diagnoses = np.array([case.diagnosis for case in cases])
    return {
        diagnosis: {
            outcome: round(float((outcomes[:, diagnoses == diagnosis] == code).sum(1).mean()), 1)
            for code, outcome in enumerate(OUTCOMES)
        }
        for diagnosis in sorted(set(diagnoses.tolist()))
    }


def _evaluate_raising(
    wanted: PanelRecipe, recipe: Recipe, cases: Sequence[Case], plan: Plan
) -> dict[str, Any]:
    """Cross-validate a raising panel on its own people, with its threshold set in each fold."""
    needed = {name for expert in wanted.experts for name in expert}
    cases = [case for case in cases if needed <= set(case.features)]
    splits = Plan(plan.folds or 6, plan.repeats, seed=plan.seed).splits(cases)
    scores: Float64 = np.full((len(splits), len(cases)), 0.5)
    called = np.zeros(scores.shape, bool)
    for repeat, folds in enumerate(splits):
        for fold in range(folds.max() + 1):
            train = [case for case, f in zip(cases, folds, strict=True) if f != fold]
            test = np.flatnonzero(folds == fold)
            data = TrainingSet.of(train, len(recipe.labels.names), recipe.inner_folds, plan.seed)
            if fitted := fit_panel(wanted, recipe.analysis, data, "panel"):
                panel = fitted.panel
                networks = {name: as_network(module) for name, module in fitted.modules.items()}
                z = standardise(panel.experts, [cases[i].features for i in test])[0]
                supports = networks[panel.network](z.astype(np.float32)).astype(np.float64)
                scores[repeat, test] = 1 - fuse(panel.fusion, supports, networks)[:, 0]
                called[repeat, test] = scores[repeat, test] > (panel.raises_above or 1)
    return figures(scores, called, *summaries.groups(cases))
