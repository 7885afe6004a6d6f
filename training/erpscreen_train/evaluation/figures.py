"""Evaluate a recipe, and gather every figure into one JSON-ready dictionary."""

from collections import Counter
from collections.abc import Sequence
from enum import StrEnum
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
from erpscreen_train.ensemble.parts import split_recipe
from erpscreen_train.evaluation import sites, summaries
from erpscreen_train.evaluation.baselines import baseline_scores, shuffle_test
from erpscreen_train.evaluation.validation import (
    OUTCOMES,
    Plan,
    counts_in_figures,
    cross_validate,
    predict,
)
from erpscreen_train.folds import Ints
from erpscreen_train.metrics import figures, predictive_values
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import PanelRecipe, Recipe

Evaluation = dict[str, Any]

PREVALENCES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5)


class Tested(NamedTuple):
    """Cases, and their predictions by models that never saw them. Arrays are (repeats, cases)."""

    cases: list[Case]
    scores: Float64
    outcomes: Float64
    folds: list[Ints]
    """Empty for a test cohort."""


class Evaluated(NamedTuple):
    figures: Evaluation
    fitted: Fitted
    """The model fitted to the whole training cohort."""
    cases: list[Case]
    scores: Float64
    """(repeats, cases), each from a model that never saw that person."""
    tested: list[Tested]
    """Everyone who was tested, for the main part of the recipe and then for any secondary one."""


def evaluate(
    recipe: Recipe, cohort: Cohort, plan: Plan, workers: Workers, held_out: Cohort | None = None
) -> Evaluated:
    """Return the recipe's figures, from cross-validation or else on `held_out`, and its model."""
    require_people(cohort, recipe)
    fitted = fit_recipe(recipe, cohort.labelled, plan.seed)
    parts = split_recipe(recipe, cohort.labelled)
    secondary, secondary_tested = None, []
    if parts.secondary and fitted.design.secondary and held_out is None:
        secondary_cohort = Cohort(parts.secondary.cases)
        evaluated = evaluate(parts.secondary.recipe, secondary_cohort, plan, workers)
        secondary, secondary_tested = evaluated.figures, evaluated.tested
        people = {case.person for case in parts.secondary.cases}
        both = people & {case.person for case in parts.main.cases}
        secondary |= {"people": len(people), "people_with_both": len(both)}
    recipe = parts.main.recipe
    # The folds try every primary panel again, since choosing them is part of what is tested.
    primary = [panel for panel in recipe.panels if not panel.raises_at_specificity]
    primary_recipe = recipe.model_copy(update={"panels": primary})
    train = [case for case in parts.main.cases if case.is_examined]
    if held_out is None:
        tested, predictions = train, cross_validate(primary_recipe, train, plan, workers)
        scheme = "leave-one-out cross-validation"
        if plan.folds:
            repeated = f" repeated {plan.repeats} times" if plan.repeats > 1 else ""
            scheme = f"{plan.folds}-fold cross-validation{repeated}"
        method = f"Nested {scheme}, by person"
        unseen_sites = sites.leave_sites_out(primary_recipe, train, plan.seed, workers)
        confounds = sites.confounds(
            primary_recipe, train, predictions["score", AS_RECORDED], plan, workers
        )
    else:
        tested = _held_out_cases(cohort, held_out)
        predictions = {name: row[None] for name, row in predict(fitted, tested).items()}
        method = "Trained on one cohort and tested on another"
        training_sites = {case.site for case in train}
        unseen_sites = {
            site: views
            for site, views in sites.by_site(tested, predictions).items()
            if site not in training_sites
        }
        confounds = None
    counted, auxiliary = counts_in_figures(tested), np.array([case.auxiliary for case in tested])
    other_diagnoses = _other_diagnoses(fitted, held_out or cohort)
    other_diagnoses |= _outcomes_by_diagnosis(
        [c for c in tested if c.auxiliary], predictions["outcome", AS_RECORDED][:, auxiliary]
    )
    splits = plan.splits(tested) if held_out is None else []
    everyone = Tested(
        tested, predictions["score", AS_RECORDED], predictions["outcome", AS_RECORDED], splits
    )
    cases = [case for case, is_counted in zip(tested, counted, strict=True) if is_counted]
    predictions = {name: values[:, counted] for name, values in predictions.items()}
    if held_out is None:
        baselines = baseline_scores(recipe, cases, [folds[counted] for folds in splits])
    else:
        baselines = baseline_scores(
            recipe, cases, [], [case for case in train if not case.auxiliary]
        )
    summary = summaries.summarise(recipe, cases, predictions, baselines)
    test_cohort = held_out or Cohort()
    evaluation: Evaluation = {
        "recipe": recipe.name,
        "simulated": cohort.simulated or test_cohort.simulated,
        "method": method,
        "is_cross_validated": held_out is None,
        "has_eeg": any(case.electrodes for case in tested),
        "mixed_sites": _mixed_sites(tested),
        "seed": plan.seed,
        "labels": _label_map(recipe, cohort.cases + test_cohort.cases),
        "sites": unseen_sites,
        "confounds": confounds,
        **summary,
        **_clinic_figures(summary, unseen_sites),
        "montages": _by_montage(cases, summary["outcomes"]),
        "shuffled": shuffle_test(primary_recipe, train, plan, workers) if plan.shuffles else None,
        "other_diagnoses": other_diagnoses,
        "beside": secondary,
        "tested": None,
        "raising": {
            panel.name: _evaluate_refer_only(panel, recipe, cohort.labelled, plan)
            for panel in recipe.panels
            if panel.raises_at_specificity and panel.name in {p.name for p in fitted.design.panels}
        },
        "sources": cohort.sources + test_cohort.sources,
        "notes": cohort.notes + test_cohort.notes + fitted.notes,
    }
    electrodes = {e.name: e.electrodes for panel in fitted.design.panels for e in panel.experts}
    for name, expert in evaluation["experts"].items():
        expert["electrodes"] = electrodes.get(name, [])
    return Evaluated(
        evaluation, fitted, cases, predictions["score", AS_RECORDED], [everyone, *secondary_tested]
    )


def on_test_cohort(fitted: Fitted, cohort: Cohort, tested: Cohort) -> sites.Sites:
    """Return the finished model's results, by site, on people who had no part in making it."""
    cases = _held_out_cases(cohort, tested)
    predictions = {name: row[None] for name, row in predict(fitted, cases).items()}
    return sites.by_site(cases, predictions)


def _mixed_sites(cases: Sequence[Case]) -> dict[str, bool]:
    """Return whether each site has both patients and controls."""
    kinds = {(case.site, bool(case.label)) for case in cases if not case.auxiliary}
    return {site: {(site, False), (site, True)} <= kinds for site, _ in sorted(kinds)}


def _by_montage(cases: Sequence[Case], outcomes: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the share of patients referred with each set of electrodes that was tried."""
    usual, _ = Counter(frozenset(case.electrodes) for case in cases).most_common(1)[0]
    tried = {AS_RECORDED: usual} | {view: usual & set(names) for view, names in MONTAGES.items()}
    shares = {
        names: outcomes[view]["patients"]["refer"]
        for view, names in tried.items()
        if view in outcomes and outcomes[view]["patients"]
    }
    return [{"electrodes": sorted(names), "sensitivity": share} for names, share in shares.items()]


class RateBasis(StrEnum):
    """Where the quoted false-referral rate comes from. The highest of these counts."""

    UNSEEN_SITES = "unseen_sites"
    HOME = "home"
    HALF_A_PERSON = "half_a_person"
    """So that a small cohort with no false referral does not promise none."""


def _clinic_figures(summary: dict[str, Any], unseen_sites: sites.Sites) -> dict[str, Any]:
    """Return the false-referral rate and predictive values, with the device's own thresholds."""
    is_tried = DEVICE_VIEW in summary["views"] and summary["views"][DEVICE_VIEW]["unscored"] < 0.5
    view = DEVICE_VIEW if is_tried else AS_RECORDED
    patients, controls = (summary["outcomes"][view][group] for group in ("patients", "controls"))
    if not (patients and controls):
        return {"device_view": view, "false_referrals": None, "predictive_values": []}
    referred, people = controls_referred(unseen_sites)
    rates = {
        RateBasis.UNSEEN_SITES: referred / people if people else 0.0,
        RateBasis.HOME: controls["refer"],
        RateBasis.HALF_A_PERSON: 0.5 / (controls["people"] + people),
    }
    basis = max(rates, key=rates.__getitem__)
    false_referrals = rates[basis]
    return {
        "device_view": view,
        "false_referrals": round(false_referrals, 4),
        "false_referrals_basis": basis,
        "predictive_values": [
            predictive_values(patients["refer"], 1 - false_referrals, prevalence)
            for prevalence in PREVALENCES
        ],
    }


def controls_referred(sites: dict[str, Any]) -> tuple[float, int]:
    """Return how many of these sites' controls were referred, and how many there are."""
    by_site = [views[AS_RECORDED]["controls"] for views in sites.values()]
    controls = [shares for shares in by_site if shares]
    referred = sum(shares["refer"] * shares["people"] for shares in controls)
    return referred, sum(shares["people"] for shares in controls)


def _held_out_cases(cohort: Cohort, held_out: Cohort) -> list[Case]:
    """Return the labelled recordings of a test cohort that shares none with the training cohort.

    They may all be of one class. Raises InputError if there are none, or if the cohorts overlap.
    """
    if not any(case.is_examined and not case.auxiliary for case in held_out.labelled):
        raise InputError(
            "Nobody in the test cohort has both a recording and the label of a class; add people, "
            "or map the labels with --class NAME=LABEL,LABEL."
        )
    if shared := {case.person for case in cohort.cases} & {case.person for case in held_out.cases}:
        raise InputError(
            f"{len(shared)} people, such as {min(shared).rsplit('/')[-1]}, are in both the training "
            "and the test cohort; remove them from one."
        )
    without_duplicates([*cohort.cases, *held_out.cases])  # raises if a recording is in both
    return [case for case in held_out.labelled if case.is_examined]


def _label_map(recipe: Recipe, cases: Sequence[Case]) -> dict[str, dict[str, int]]:
    """Return how many people with each diagnosis went to each class."""
    names = recipe.labels.names
    by_role: dict[str, Counter[str]] = {
        name: Counter() for name in (*names, "training only", "unused")
    }
    for case in {(c.person, c.label): c for c in cases if c.is_examined}.values():
        role = "unused" if case.label is None else names[case.label]
        by_role["training only" if case.auxiliary else role][case.diagnosis] += 1
    return {name: dict(counts) for name, counts in by_role.items() if counts}


def _other_diagnoses(fitted: Fitted, cohort: Cohort) -> dict[str, dict[str, float]]:
    """Return the outcomes of the people in none of the model's classes, whom it has never seen."""
    others = [case for case in cohort.cases if case.label is None and case.is_examined]
    if not others:
        return {}
    return _outcomes_by_diagnosis(others, predict(fitted, others)["outcome", AS_RECORDED][None])


def _outcomes_by_diagnosis(cases: Sequence[Case], outcomes: Float64) -> dict[str, dict[str, float]]:
    """Return the number of visits by diagnosis and outcome, averaged over the repeats."""
    diagnoses = np.array([case.diagnosis for case in cases])
    return {
        diagnosis: {
            outcome: round(float((outcomes[:, diagnoses == diagnosis] == code).sum(1).mean()), 1)
            for code, outcome in enumerate(OUTCOMES)
        }
        for diagnosis in sorted(set(diagnoses.tolist()))
    }


def _evaluate_refer_only(
    panel_recipe: PanelRecipe, recipe: Recipe, cases: Sequence[Case], plan: Plan
) -> dict[str, Any]:
    """Cross-validate a refer-only panel on its own people, with its threshold set in each fold."""
    needed = {name for expert in panel_recipe.experts for name in expert}
    cases = [case for case in cases if needed <= set(case.features)]
    splits = Plan(plan.folds or 6, plan.repeats, seed=plan.seed).splits(cases)
    scores: Float64 = np.full((len(splits), len(cases)), 0.5)
    called = np.zeros(scores.shape, bool)
    for repeat, folds in enumerate(splits):
        for fold in range(folds.max() + 1):
            train = [
                case for case, case_fold in zip(cases, folds, strict=True) if case_fold != fold
            ]
            test = np.flatnonzero(folds == fold)
            data = TrainingSet.of(train, len(recipe.labels.names), recipe.inner_folds, plan.seed)
            if fitted := fit_panel(panel_recipe, recipe.analysis, data, "panel"):
                panel = fitted.panel
                networks = {name: as_network(module) for name, module in fitted.modules.items()}
                z = standardise(panel.experts, [cases[i].features for i in test])[0]
                supports = networks[panel.network](z.astype(np.float32)).astype(np.float64)
                scores[repeat, test] = 1 - fuse(panel.fusion, supports, networks)[:, 0]
                called[repeat, test] = scores[repeat, test] > (panel.raises_above or 1)
    return figures(scores, called, *summaries.patients_and_people(cases))
