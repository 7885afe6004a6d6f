"""Write a model's card from its evaluation."""

from typing import Any

import numpy as np

from erpscreen.model.ensemble import Ensemble
from erpscreen.model.manifest import Panel
from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.evaluation.figures import Evaluation
from erpscreen_train.recipe import Recipe, Remarks
from erpscreen_train.release.card_tables import headline, tables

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
    rows = {AS_RECORDED: overall} | evaluation["views"]
    rows = {view[0].upper() + view[1:]: row for view, row in rows.items()} | evaluation["baselines"]
    if evaluation["beside"]:
        rows["The ERP alone"] = evaluation["beside"]["overall"]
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
            "inside each fold. This table compares rankings, at a cut that the device does not use: "
            "0.5, with no guard and nobody abstaining. Brackets are 95% intervals over people."
        ),
        "headline": headline(evaluation),
        "sites": evaluation["sites"],
        "tables": tables(evaluation),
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
    view, (low, high) = evaluation["device_view"], ensemble.design.inconclusive
    outcomes = evaluation["outcomes"][view]
    found = [
        f"The inconclusive band is {low:.2f} to {high:.2f}. With it and the guards, on {view}, "
        f"{outcomes['abstained']:.0%} of people get no decision, and "
        f"{outcomes['accuracy_when_decided'] or 0:.0%} of decisions are right."
    ]
    if values := evaluation["predictive_values"]:
        found.append(
            f"With {evaluation['false_referrals']:.0%} of healthy people referred, the share of "
            "referrals that are right is, by prevalence: "
            + ", ".join(f"{v['ppv']:.0%} at {v['prevalence']:.0%}" for v in values)
            + "."
        )
    if evaluation["confounds"]:
        found += _confounds(evaluation["confounds"], evaluation["overall"]["auc"])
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
    if ensemble.design.protocol:
        found.append(
            f"The ERP experts were trained on the protocol {ensemble.design.protocol}, and sit out on "
            "any other."
        )
    if evaluation["beside"] and evaluation["predictive_values"]:
        found += _beside(evaluation, ensemble)
    for panel in ensemble.design.panels:
        if panel.name in evaluation["raising"] and evaluation["predictive_values"]:
            found.append(_bounds(panel, ensemble, evaluation["raising"][panel.name], evaluation))
    for name, about in _remarks(recipe, evaluation).items():
        if about.configurations_tried:
            found.append(
                f"{about.configurations_tried} configurations were tried on {name} before this "
                "one was fixed. Nesting does not correct for that, so the figures lean high."
            )
    return found


def _confounds(found: dict[str, Any], own_auc: float) -> list[str]:
    sites = ", ".join(f"{auc:.2f} for {site}" for site, auc in found["site_auc"].items())
    said = [
        f"Trained without the sites that hold one class, the AUC is {found['auc_without_them']:.2f}; "
        f"with them it is {own_auc:.2f}."
    ]
    if sites:
        said.append(
            "Had it learned those sites, their controls would score below the others. The chance "
            f"that one does is {sites}: 0.5 is no difference, and 1 a site learned."
        )
    if found["age_correlation"] is not None:
        said.append(
            "Had it learned age, older controls would score higher. Their rank correlation of score "
            f"with age is {found['age_correlation']:+.2f}."
        )
    return said


def _beside(evaluation: Evaluation, ensemble: Ensemble) -> list[str]:
    """Frechet's bounds on "rest refers, or is inconclusive and the ERP refers"."""
    own, panel = evaluation["beside"], ensemble.design.secondary
    assert panel is not None
    assert panel.secondary is not None
    rest, erp = evaluation["outcomes"][evaluation["device_view"]], own["outcomes"][AS_RECORDED]

    def bounds(first: dict[str, Any], group: str) -> tuple[float, float]:
        undecided, extra = first["inconclusive"], erp[group]["refer"]
        return first["refer"] + max(0, undecided + extra - 1), first["refer"] + min(
            undecided, extra
        )

    caught = bounds(rest["patients"], "patients")
    healthy = {"at home": rest["controls"]} | {
        f"at {site}": views[AS_RECORDED]["controls"]
        for site, views in evaluation["sites"].items()
        if views[AS_RECORDED]["controls"]
    }
    false = ", ".join(
        "{:.0%} to {:.0%} ".format(*bounds(shares, "controls")) + where
        for where, shares in healthy.items()
    )
    said = [
        "Nobody has both rest and an ERP, so the two are not averaged. "
        f"From {panel.secondary.refer_from:.2f} "
        "the ERP turns inconclusive into refer, and where rest shows no sign it is stated as a disagreement. "
        f"Without usable rest it gives the score, and finds no sign up to {panel.secondary.clear_to:.2f}.",
        f"However the two are related, together they refer {caught[0]:.0%} to {caught[1]:.0%} of "
        f"patients, and of healthy people {false}, provided that each keeps its own rates on the people "
        "screened. The behaviour panel adds at most its own share to each.",
    ]
    if chance := own["shuffled"]:
        verdict = "A LEAK IS SUSPECTED" if chance["leak_suspected"] else "as chance would"
        said.append(f"With shuffled labels the ERP has AUC {chance['auc']:.2f}: {verdict}.")
    return said


def _bounds(panel: Panel, ensemble: Ensemble, own: dict[str, Any], evaluation: Evaluation) -> str:
    """Frechet's bounds on "either says refer", which hold however the two are related."""
    caught = evaluation["outcomes"][evaluation["device_view"]]["patients"]["refer"]
    spared = 1 - evaluation["false_referrals"]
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
