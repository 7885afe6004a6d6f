"""The published ERP systems on real patients: python benchmarks/published.py COHORT [REPEATS]

Each recipe runs as published, on the experts that the cohort's electrodes allow, nested by person and
with each site left out. Then the headset's experts run with every wavelet and learner.
"""

import sys
from pathlib import Path

import numpy as np

from erpscreen.model.card import figure_text
from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.cohorts.cohort import Cohort, LoadOptions, load_cohort
from erpscreen_train.evaluation.sites import leave_sites_out
from erpscreen_train.evaluation.summaries import forced_choice_metrics
from erpscreen_train.evaluation.validation import Plan, cross_validate
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Recipe, load_recipe

RECIPES = (
    "single",
    "stacking",
    "across-cohorts",
    "across-cohorts-16",
    "parietal",
    "headset",
    "fusion",
)
WAVELETS = ("db4", "db8", "sym5", "spline")
LEARNERS = ("logistic", "mlp", "learn++", "stacked", "asg", "lvq")


def variant(name: str, wavelet: str | None = None, learner: str | None = None) -> Recipe:
    """Its ERP panel alone."""
    fields = load_recipe(f"published-{name}").model_dump()
    panel = next(panel for panel in fields["panels"] if panel["experts"])
    panel["learner"]["kind"] = learner or panel["learner"]["kind"]
    fields["analysis"]["erp"]["wavelet"] = wavelet or fields["analysis"]["erp"]["wavelet"]
    return Recipe.model_validate(fields | {"panels": [panel], "fusion": "sum", "min_experts": 1})


def figures(recipe: Recipe, cohort: Cohort, plan: Plan) -> tuple[dict[str, object], float]:
    """By person, and the AUC within sites that were left out, weighted by their pairs of people."""
    cases = cohort.labelled
    scores = cross_validate(recipe, cases, plan, Workers())["score", AS_RECORDED]
    sites = [v[AS_RECORDED] for v in leave_sites_out(recipe, cases, plan.seed, Workers()).values()]
    ranked = [site for site in sites if site["auc"] is not None]
    pairs = [site["patients"]["people"] * site["controls"]["people"] for site in ranked]
    away = float(np.average([site["auc"] for site in ranked], weights=pairs))
    return forced_choice_metrics(scores, cases, np.isfinite(scores).all(axis=0)), away


def main(folder: Path, repeats: int) -> None:
    plan = Plan(6, repeats)
    print("| Recipe | Experts | People | Accuracy | AUC | AUC, site left out |")
    for name in RECIPES:
        recipe = variant(name)
        cohort, experts = load_cohort([folder], recipe, LoadOptions()), recipe.panels[0].experts
        possible = sum(any(set(e) <= set(c.features) for c in cohort.cases) for e in experts)
        found, away = figures(recipe, cohort, plan)
        shown = " | ".join(figure_text(found, figure) for figure in ("accuracy", "auc"))
        row = f"{possible} of {len(experts)} | {found['people']} | {shown} | {away:.2f}"
        print(f"| {name} | {row} |", flush=True)
    print(f"\n| Accuracy, AUC, AUC with the site left out | {' | '.join(LEARNERS)} |")
    for wavelet in WAVELETS:
        cohort = load_cohort([folder], variant("headset", wavelet), LoadOptions())
        each = (figures(variant("headset", wavelet, kind), cohort, plan) for kind in LEARNERS)
        cells = (f"{found['accuracy']:.0%}, {found['auc']:.2f}, {away:.2f}" for found, away in each)
        print(f"| {wavelet} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1)
