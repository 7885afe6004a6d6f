"""Write a model's card from its evaluation."""

from typing import Any

import numpy as np

from erpscreen.model.ensemble import Ensemble
from erpscreen.model.manifest import Panel
from erpscreen_train.cases import AS_RECORDED
from erpscreen_train.evaluation import Evaluation
from erpscreen_train.metrics import predictive_values
from erpscreen_train.recipe import Recipe, Remarks

_ALWAYS_LIMITS = [
    "A research-use screening aid, not a diagnosis or a cleared medical device.",
    "The score is calibrated as if half of the people screened had the disease. It is not a "
    "person's probability of having it.",
    "No site or equipment but that of the listed data is behind these figures.",
]


def _remarks(recipe: Recipe, evaluation: Evaluation) -> dict[str, Remarks]:
    sources = " ".join(evaluation["sources"])
    return {name: remarks for name, remarks in recipe.datasets.items() if name in sources}


def make_card(recipe: Recipe, evaluation: Evaluation, ensemble: Ensemble) -> dict[str, Any]:
    overall = evaluation["overall"]
    ppv = predictive_values(overall["sensitivity"], overall["specificity"], 0.1)["ppv"]
    rows = {AS_RECORDED: overall} | evaluation["views"]
    rows = {view.capitalize(): row for view, row in rows.items()} | evaluation["baselines"]
    rows |= {f"{name.capitalize()} panel alone": row for name, row in evaluation["raising"].items()}
    classes = "; ".join(
        f"{name}: {', '.join(f'{count} labelled {label}' for label, count in counts.items())}"
        for name, counts in evaluation["labels"].items()
    )
    remarks = _remarks(recipe, evaluation).values()
    return {
        "description": recipe.description,
        "simulated": evaluation["simulated"],
        "method": (
            f"{evaluation['method']}. Scaling, selection, calibration and thresholds are fitted "
            "inside each fold. Nobody abstains: the cut is 0.5, and a person without a score "
            "counts as not referred. Brackets are 95% intervals over people."
        ),
        "headline": {
            **{k: overall[k] for k in ("people", "accuracy", "sensitivity", "specificity", "auc")},
            "ppv_at_10_percent": ppv,
        },
        "figures": rows,
        "findings": findings(recipe, evaluation, ensemble),
        "data": [
            *evaluation["sources"],
            *(credit for about in remarks for credit in about.credits),
            f"People by class: {classes}.",
            *evaluation["notes"],
        ],
        "limits": [*_ALWAYS_LIMITS, *recipe.limits, *(text for r in remarks for text in r.limits)],
        "configurations_tried": sum(about.configurations_tried or 0 for about in remarks) or None,
    }


def findings(recipe: Recipe, evaluation: Evaluation, ensemble: Ensemble) -> list[str]:
    outcomes, (low, high) = evaluation["outcomes"][AS_RECORDED], recipe.inconclusive
    found = [
        f"With the inconclusive band ({low:g} to {high:g}) and the guards on, "
        f"{outcomes['abstained']:.0%} of people get no decision, and "
        f"{outcomes['accuracy_when_decided'] or 0:.0%} of decisions are right.",
        "Share of referrals that are right, by prevalence: "
        + ", ".join(
            f"{v['ppv']:.0%} at {v['prevalence']:.0%}" for v in evaluation["predictive_values"]
        )
        + ".",
    ]
    if len(recipe.labels.names) > 2:
        classes = evaluation["classes"]
        found.append(
            f"Accuracy over all {len(recipe.labels.names)} classes is {classes['accuracy']:.0%} "
            f"({classes['interval'][0]:.0%} to {classes['interval'][1]:.0%})."
        )
    if orders := evaluation["accuracy_by_training_order"]:
        found.append(
            f"One LVQ training order alone gives {np.mean(orders):.0%} accuracy on average, and "
            f"from {min(orders):.0%} to {max(orders):.0%} depending on the order."
        )
    if chance := evaluation["shuffled"]:
        verdict = "A LEAK IS SUSPECTED" if chance["leak_suspected"] else "as chance would"
        found.append(
            f"Shuffled labels give AUC {chance['auc']:.2f} and {chance['accuracy']:.0%} accuracy "
            f"over {chance['shuffles']} shuffles: {verdict}."
        )
    for diagnosis, counts in evaluation["other_diagnoses"].items():
        said = ", ".join(f"{count:g} {outcome}" for outcome, count in counts.items() if count)
        found.append(
            f"Visits labelled {diagnosis}, scored by models that never saw them, get: {said}."
        )
    for panel in ensemble.design.panels:
        if panel.name in evaluation["raising"]:
            found.append(_bounds(panel, ensemble, evaluation["raising"][panel.name], outcomes))
    for name, about in _remarks(recipe, evaluation).items():
        if about.configurations_tried:
            found.append(
                f"{about.configurations_tried} configurations were tried on {name} before this "
                "one was fixed. Nesting does not correct for that, so the figures lean high."
            )
    return found


def _bounds(panel: Panel, ensemble: Ensemble, own: dict[str, Any], outcomes: dict[str, Any]) -> str:
    """Frechet's bounds on "either says refer", which hold however the two are related."""
    caught, spared = outcomes["patients"]["refer"], 1 - outcomes["controls"]["refer"]
    sensitivity, specificity = own["sensitivity"], own["specificity"]
    rule = ""
    if [expert.features for expert in panel.experts] == [["hit_rate"]]:
        rates = np.linspace(0, 1, 201)
        raised = ensemble.score([{"hit_rate": np.array([rate])} for rate in rates]).raised
        rule = f", at a hit rate of {rates[raised].max(initial=0):.1%} or less over 200 targets"
    return (
        f"The {panel.name} panel is never averaged with the others; it only raises an outcome to "
        f"refer{rule}. Without it, {caught:.0%} of patients and {1 - spared:.0%} of controls get "
        f"refer. With it, sensitivity lies between {max(caught, sensitivity):.0%} and "
        f"{min(1, caught + sensitivity):.0%}, and specificity between "
        f"{max(0, spared + specificity - 1):.0%} and {min(spared, specificity):.0%}, provided that "
        "each keeps its own rates on the people screened."
    )
