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
    """Return the recipe's remarks on the datasets that the evaluation used."""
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
            *(credit for dataset in remarks for credit in dataset.credits),
            f"People by class: {classes}.",
            *evaluation["notes"],
        ],
        "limits": [
            *_ALWAYS_LIMITS,
            *recipe.limits,
            *(text for dataset in remarks for text in dataset.limits),
        ],
        "configurations_tried": sum(dataset.configurations_tried or 0 for dataset in remarks)
        or None,
    }


def findings(recipe: Recipe, evaluation: Evaluation, ensemble: Ensemble) -> list[str]:
    """Return the sentences in which the card states the evaluation's results."""
    view, (low, high) = evaluation["device_view"], ensemble.design.inconclusive
    outcomes = evaluation["outcomes"][view]
    sentences = [
        f"The inconclusive band is {low:.2f} to {high:.2f}. With it and the guards, on {view}, "
        f"{outcomes['abstained']:.0%} of people get no decision, and "
        f"{outcomes['accuracy_when_decided'] or 0:.0%} of decisions are right."
    ]
    if values := evaluation["predictive_values"]:
        sentences.append(
            f"With {evaluation['false_referrals']:.0%} of healthy people referred, the share of "
            "referrals that are right is, by prevalence: "
            + ", ".join(f"{row['ppv']:.0%} at {row['prevalence']:.0%}" for row in values)
            + "."
        )
    if evaluation["confounds"]:
        sentences += _confound_findings(evaluation["confounds"], evaluation["overall"]["auc"])
    if len(recipe.labels.names) > 2:
        classes = evaluation["classes"]
        sentences.append(
            f"Accuracy over all {len(recipe.labels.names)} classes is {classes['accuracy']:.0%} "
            f"({classes['interval'][0]:.0%} to {classes['interval'][1]:.0%})."
        )
    if orders := evaluation["accuracy_by_training_order"]:
        sentences.append(
            f"One LVQ training order alone gives {np.mean(orders):.0%} accuracy on average, and "
            f"from {min(orders):.0%} to {max(orders):.0%} depending on the order."
        )
    if shuffled := evaluation["shuffled"]:
        verdict = "A LEAK IS SUSPECTED" if shuffled["leak_suspected"] else "as chance would"
        sentences.append(
            f"Shuffled labels give AUC {shuffled['auc']:.2f} and {shuffled['accuracy']:.0%} accuracy "
            f"over {shuffled['shuffles']} shuffles: {verdict}."
        )
    for diagnosis, counts in evaluation["other_diagnoses"].items():
        tally = ", ".join(f"{count:g} {outcome}" for outcome, count in counts.items() if count)
        sentences.append(
            f"Visits labelled {diagnosis}, scored by models that never saw them, get: {tally}."
        )
    if ensemble.design.protocol:
        sentences.append(
            f"The ERP experts were trained on the protocol {ensemble.design.protocol}, and sit out on "
            "any other."
        )
    if evaluation["beside"] and evaluation["predictive_values"]:
        sentences += _secondary_findings(evaluation, ensemble)
    for panel in ensemble.design.panels:
        if panel.name in evaluation["raising"] and evaluation["predictive_values"]:
            sentences.append(
                _refer_only_finding(panel, ensemble, evaluation["raising"][panel.name], evaluation)
            )
    for name, dataset in _remarks(recipe, evaluation).items():
        if dataset.configurations_tried:
            sentences.append(
                f"{dataset.configurations_tried} configurations were tried on {name} before this "
                "one was fixed. Nesting does not correct for that, so the figures lean high."
            )
    return sentences


def _confound_findings(checks: dict[str, Any], overall_auc: float) -> list[str]:
    sites = ", ".join(f"{auc:.2f} for {site}" for site, auc in checks["site_auc"].items())
    sentences = [
        f"Trained without the sites that hold one class, the AUC is {checks['auc_without_them']:.2f}; "
        f"with them it is {overall_auc:.2f}."
    ]
    if sites:
        sentences.append(
            "Had it learned those sites, their controls would score below the others. The chance "
            f"that one does is {sites}: 0.5 is no difference, and 1 a site learned."
        )
    if checks["age_correlation"] is not None:
        sentences.append(
            "Had it learned age, older controls would score higher. Their rank correlation of score "
            f"with age is {checks['age_correlation']:+.2f}."
        )
    return sentences


def _secondary_findings(evaluation: Evaluation, ensemble: Ensemble) -> list[str]:
    """Return sentences on the secondary panel: its rule, and the rates of rest and ERP together.

    The rates are Frechet's bounds on "rest refers, or is inconclusive and the ERP refers".
    """
    erp_evaluation, panel = evaluation["beside"], ensemble.design.secondary
    assert panel is not None
    assert panel.secondary is not None
    rest, erp = (
        evaluation["outcomes"][evaluation["device_view"]],
        erp_evaluation["outcomes"][AS_RECORDED],
    )

    def bounds(rest_shares: dict[str, Any], group: str) -> tuple[float, float]:
        inconclusive, erp_refers = rest_shares["inconclusive"], erp[group]["refer"]
        low = rest_shares["refer"] + max(0, inconclusive + erp_refers - 1)
        high = rest_shares["refer"] + min(inconclusive, erp_refers)
        return low, high

    sensitivity = bounds(rest["patients"], "patients")
    healthy = {"at home": rest["controls"]} | {
        f"at {site}": views[AS_RECORDED]["controls"]
        for site, views in evaluation["sites"].items()
        if views[AS_RECORDED]["controls"]
    }
    false_referrals = ", ".join(
        "{:.0%} to {:.0%} ".format(*bounds(shares, "controls")) + where
        for where, shares in healthy.items()
    )
    sentences = [
        "Nobody has both rest and an ERP, so the two are not averaged. "
        f"From {panel.secondary.refer_from:.2f} "
        "the ERP turns inconclusive into refer, and where rest shows no sign it is stated as a disagreement. "
        f"Without usable rest it gives the score, and finds no sign up to {panel.secondary.clear_to:.2f}.",
        "However the two are related, together they refer "
        f"{sensitivity[0]:.0%} to {sensitivity[1]:.0%} of patients, and of healthy people "
        f"{false_referrals}, provided that each keeps its own rates on the people "
        "screened. The behaviour panel adds at most its own share to each.",
    ]
    if shuffled := erp_evaluation["shuffled"]:
        verdict = "A LEAK IS SUSPECTED" if shuffled["leak_suspected"] else "as chance would"
        sentences.append(f"With shuffled labels the ERP has AUC {shuffled['auc']:.2f}: {verdict}.")
    return sentences


def _refer_only_finding(
    panel: Panel, ensemble: Ensemble, panel_figures: dict[str, Any], evaluation: Evaluation
) -> str:
    """Return the card's text on a refer-only panel, and on the rates with and without it.

    The rates are Frechet's bounds on "either says refer", which hold however the two are related.
    """
    base_sensitivity = evaluation["outcomes"][evaluation["device_view"]]["patients"]["refer"]
    base_specificity = 1 - evaluation["false_referrals"]
    sensitivity, specificity = panel_figures["sensitivity"], panel_figures["specificity"]
    rule = ""
    if [expert.features for expert in panel.experts] == [["hit_rate"]]:
        rates = np.linspace(0, 1, 201)
        raised = ensemble.score([{"hit_rate": np.array([rate])} for rate in rates]).raised
        rule = f", at a hit rate of {rates[raised].max(initial=0):.1%} or less over 200 targets"
    return (
        f"The {panel.name} panel is never averaged with the others; it only raises an outcome to "
        f"refer{rule}. Without it, {base_sensitivity:.0%} of patients and "
        f"{1 - base_specificity:.0%} of controls get refer. With it, sensitivity lies between "
        f"{max(base_sensitivity, sensitivity):.0%} and "
        f"{min(1, base_sensitivity + sensitivity):.0%}, and specificity between "
        f"{max(0, base_specificity + specificity - 1):.0%} and "
        f"{min(base_specificity, specificity):.0%}, provided that "
        "each keeps its own rates on the people screened."
    )
