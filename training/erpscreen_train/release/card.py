"""Write a model's card from its evaluation."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from erpscreen.model.ensemble import Ensemble
from erpscreen.model.manifest import Design, Panel
from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.evaluation.figures import Evaluation
from erpscreen_train.metrics import exact_interval
from erpscreen_train.recipe import Recipe, Remarks
from erpscreen_train.release.card_summary import results, summary
from erpscreen_train.release.card_tables import headline, tables, view_title

_MODALITIES = {
    "rest": "the resting EEG",
    "erp": "the ERP",
    "behaviour": "the button's hit rate",
    "mri": "the MRI",
    "pet": "the PET",
}
_PROVISO = (
    "These bounds take each rate at the end of its 95% interval, and hold only if each panel keeps its "
    "own rates on the people screened."
)
_ALWAYS_LIMITS = [
    "It is a screening aid for research, not a diagnosis or a cleared medical device.",
    "The score is calibrated as if half of the people screened had the disease. It is not a "
    "person's probability of having it.",
    "It has been tried only on the sites and equipment that are listed under Data.",
]


def _remarks(recipe: Recipe, evaluation: Evaluation) -> dict[str, Remarks]:
    """Return the recipe's remarks on the datasets that the evaluation used."""
    sources = " ".join(evaluation["sources"])
    return {name: remarks for name, remarks in recipe.datasets.items() if name in sources}


def _site_names(recipe: Recipe, evaluation: Evaluation) -> dict[str, str]:
    remarks = _remarks(recipe, evaluation).values()
    return {site: name for dataset in remarks for site, name in dataset.sites.items()}


def make_card(recipe: Recipe, evaluation: Evaluation, ensemble: Ensemble) -> dict[str, Any]:
    overall = evaluation["overall"]
    rows = {AS_RECORDED: overall} | evaluation["views"]
    rows = {view_title(view, evaluation): row for view, row in rows.items()} | evaluation[
        "baselines"
    ]
    for name, row in evaluation["very_mild"].items():
        title = view_title(name, evaluation)
        rows[f"CDR 0.5 and controls: {title[0].lower()}{title[1:]}"] = row
    design = ensemble.design
    secondary = _subject([design.secondary]) if design.secondary else ""
    if evaluation["beside"]:
        rows[f"{_capitalised(secondary)} alone"] = evaluation["beside"]["overall"]
    rows |= {f"{name.capitalize()} panel alone": row for name, row in evaluation["raising"].items()}
    classes = "; ".join(
        f"{name}: {', '.join(f'{count} labelled {label}' for label, count in counts.items())}"
        for name, counts in evaluation["labels"].items()
    )
    remarks = _remarks(recipe, evaluation).values()
    in_model = {panel.name for panel in design.panels}
    names = _site_names(recipe, evaluation)
    fitted = (
        "inside each fold" if evaluation["is_cross_validated"] else "to the training cohort alone"
    )
    return {
        "description": f"{recipe.description} {_inputs(design)}".strip(),
        "simulated": evaluation["simulated"],
        "method": (
            f"{evaluation['method']}. Scaling, selection, calibration and thresholds are fitted "
            f"{fitted}. This table cuts every score at 0.5, which the device does not do, so that it "
            "can be compared with other studies. The AUC is the chance that a patient scores above a "
            "healthy person: 0.5 is guessing, and 1 is perfect. Brackets are 95% intervals."
        ),
        "summary": summary(evaluation, names, _subject(design.primary)),
        "results": results(evaluation, names, secondary),
        "headline": headline(evaluation),
        "sites": evaluation["sites"],
        "tables": tables(evaluation, _capitalised(secondary), names),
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
            *_site_limits(evaluation),
            *recipe.limits,
            *(text for panel in recipe.panels if panel.name in in_model for text in panel.limits),
            *_dataset_limits(remarks),
        ],
        "configurations_tried": sum(dataset.configurations_tried or 0 for dataset in remarks)
        or None,
    }


def _subject(panels: Sequence[Panel]) -> str:
    """Return what these panels take, such as "the resting EEG and the MRI"."""
    modalities = dict.fromkeys(expert.modality for panel in panels for expert in panel.experts)
    return " and ".join(_MODALITIES[modality] for modality in modalities)


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _inputs(design: Design) -> str:
    """Return sentences on what the fitted model uses, which may be less than its recipe lists."""
    sentences = [f"The score comes from {_subject(design.primary)}."]
    if design.secondary:
        subject = _capitalised(_subject([design.secondary]))
        sentences.append(
            f"{subject} settles an inconclusive score, or stands in for a missing one."
        )
    if raising := [panel for panel in design.panels if panel.raises_above is not None]:
        sentences.append(f"{_capitalised(_subject(raising))} can add a referral.")
    return " ".join(sentences)


def _site_limits(evaluation: Evaluation) -> list[str]:
    if any(evaluation["mixed_sites"].values()) or len(evaluation["mixed_sites"]) < 2:
        return []
    return [
        "No site has both patients and controls, so these figures may only show that the model tells "
        "the sites' equipment apart."
    ]


def _dataset_limits(remarks: Iterable[Remarks]) -> list[str]:
    limits = [text for dataset in remarks for text in dataset.limits]
    lead = "The remarks below were written about each dataset as a whole, and not computed for this card."
    return [lead, *limits] if limits else []


def _leak_verdict(shuffled: dict[str, Any]) -> str:
    return "A LEAK IS SUSPECTED" if shuffled["leak_suspected"] else "no better than chance"


def findings(recipe: Recipe, evaluation: Evaluation, ensemble: Ensemble) -> list[str]:
    """Return the sentences in which the card states the evaluation's results."""
    view, (low, high) = evaluation["device_view"], ensemble.design.inconclusive
    outcomes = evaluation["outcomes"][view]
    montage, right = (
        f" on {view}," if evaluation["has_eeg"] else "",
        outcomes["accuracy_when_decided"],
    )
    sentences = [
        f"A score from {low:.2f} to {high:.2f} is inconclusive. Counting the checks of signal quality "
        f"too,{montage} {outcomes['abstained']:.0%} of people get no decision"
        + ("." if right is None else f", and {right:.0%} of decisions are right.")
    ]
    if values := evaluation["predictive_values"]:
        sentences.append(
            f"If {outcomes['patients']['refer']:.0%} of patients and "
            f"{evaluation['false_referrals']:.1%} of healthy people are referred, the share of "
            "referrals that are right depends on how many of the people screened are ill: "
            + ", ".join(f"{row['ppv']:.0%} if {row['prevalence']:.0%} are" for row in values)
            + "."
        )
    if evaluation["confounds"]:
        names = _site_names(recipe, evaluation)
        sentences += _confound_findings(
            evaluation["confounds"], evaluation["overall"]["auc"], names
        )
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
        runs = "1 shuffle" if shuffled["shuffles"] == 1 else f"{shuffled['shuffles']} shuffles"
        sentences.append(
            f"Shuffled labels give AUC {shuffled['auc']:.2f} and {shuffled['accuracy']:.0%} accuracy "
            f"over {runs}: {_leak_verdict(shuffled)}."
        )
    for diagnosis, counts in evaluation["other_diagnoses"].items():
        visits = sum(counts.values())
        sentences.append(
            f"Of the {visits:.0f} visits with another diagnosis, labelled {diagnosis}, it finds a sign "
            f"in {counts.get('refer', 0) / visits:.0%}, by models that never saw them."
        )
    if ensemble.design.protocol and "erp" in ensemble.design.modalities:
        sentences.append(
            f"The ERP is scored only for the sounds of the protocol {ensemble.design.protocol}, on which "
            "it was trained."
        )
    if evaluation["beside"] and evaluation["predictive_values"]:
        sentences += _secondary_findings(evaluation, ensemble, _site_names(recipe, evaluation))
    for panel in ensemble.design.panels:
        if panel.name in evaluation["raising"] and evaluation["predictive_values"]:
            sentences.append(
                _refer_only_finding(panel, ensemble, evaluation["raising"][panel.name], evaluation)
            )
    for name, dataset in _remarks(recipe, evaluation).items():
        if dataset.configurations_tried:
            sentences.append(
                f"{dataset.configurations_tried} configurations were tried on {name} before the "
                "recipe was fixed, by its authors' count. Cross-validation does not correct for that, "
                "so the figures from those data are somewhat too good."
            )
    return sentences


def _confound_findings(
    checks: dict[str, Any], overall_auc: float, names: dict[str, str]
) -> list[str]:
    sentences = [
        "Some sites have no patients, so the model could have learned their equipment or their age in "
        f"place of health. Trained without them, its AUC is {checks['auc_without_them']:.2f}; with "
        f"them it is {overall_auc:.2f}."
    ]
    for site, auc in checks["site_auc"].items():
        sentences.append(
            f"In {auc:.0%} of pairs, one of {names.get(site, site)} scores as healthier than a healthy "
            "person from a site with patients. Near 100% would mean that it had learned their site."
        )
    if checks["age_correlation"] is not None:
        sentences.append(
            f"Among healthy people, the correlation of score with age is {checks['age_correlation']:+.2f}. "
            "A high positive one would mean that it takes age for disease."
        )
    return sentences


def _secondary_findings(
    evaluation: Evaluation, ensemble: Ensemble, names: dict[str, str]
) -> list[str]:
    """Return sentences on the secondary panel: its rule, and the rates of it and the main score."""
    own, design = evaluation["beside"], ensemble.design
    assert design.secondary is not None
    assert design.secondary_rule is not None
    main_name, name, rule = (
        _subject(design.primary),
        _subject([design.secondary]),
        design.secondary_rule,
    )
    main, secondary = (
        evaluation["outcomes"][evaluation["device_view"]],
        own["outcomes"][AS_RECORDED],
    )
    healthy = {"like those tested": main["controls"]} | {
        f"among {names.get(site, site)}": views[AS_RECORDED]["controls"]
        for site, views in evaluation["sites"].items()
        if views[AS_RECORDED]["controls"]
    }
    false_referrals = ", ".join(
        f"{_span(*joint_referrals(shares, secondary['controls']))} {where}"
        for where, shares in healthy.items()
    )
    both = own["people_with_both"]
    overlap = (
        f"Only {both} of the {own['people']} people with {name} also have"
        if both
        else f"Nobody with {name} also has"
    )
    sentences = [
        f"{overlap} {main_name}, so the two are not averaged. "
        f"From a score of {rule.refer_from:.2f}, {name} "
        f"turns an inconclusive result into a referral, and where {main_name} shows no sign it is "
        f"stated as a disagreement. By itself it gives the score, finds no sign up to "
        f"{rule.clear_to:.2f}, and refers {secondary['controls']['refer']:.0%} of controls.",
        "However the two are related, together they refer "
        f"{_span(*joint_referrals(main['patients'], secondary['patients']))} of patients, and of "
        f"healthy people {false_referrals}. {_PROVISO}",
    ]
    if shuffled := own["shuffled"]:
        sentences.append(
            f"With shuffled labels {name} has AUC {shuffled['auc']:.2f}: {_leak_verdict(shuffled)}."
        )
    return sentences


def joint_referrals(main: dict[str, Any], secondary: dict[str, Any]) -> tuple[float, float]:
    """Return Frechet's bounds on "the score refers, or does not decide and the secondary panel refers".

    Each rate is taken at the end of its 95% interval that widens them.
    """
    least, most = main["intervals"]["refer"]
    least_open, most_open = exact_interval(1 - main["no_referral"], main["people"])
    least_second, most_second = secondary["intervals"]["refer"]
    return max(least, least_open + least_second - 1), min(most_open, most + most_second)


def _span(low: float, high: float) -> str:
    """Return a range of shares, rounded outwards."""
    return f"{math.floor(round(100 * low, 6))}% to {math.ceil(round(100 * high, 6))}%"


def _refer_only_finding(
    panel: Panel, ensemble: Ensemble, panel_figures: dict[str, Any], evaluation: Evaluation
) -> str:
    """Return the card's text on a refer-only panel, and on the rates with it.

    The rates are Frechet's bounds on "either says refer", which hold however the two are related.
    """
    outcomes, secondary = evaluation["outcomes"][evaluation["device_view"]], evaluation["beside"]
    least_specific, most_specific = panel_figures["intervals"]["specificity"]
    raised = {
        "patients": panel_figures["intervals"]["sensitivity"],
        "controls": (1 - most_specific, 1 - least_specific),
    }
    spans = {}
    for group, (least, most) in raised.items():
        low, high = outcomes[group]["intervals"]["refer"]
        if secondary:
            low, high = joint_referrals(outcomes[group], secondary["outcomes"][AS_RECORDED][group])
        spans[group] = _span(max(low, least), min(1, high + most))
    rule = ""
    if [expert.features for expert in panel.experts] == [["hit_rate"]]:
        rates = np.linspace(0, 1, 201)
        is_raised = ensemble.score([{"hit_rate": np.array([rate])} for rate in rates]).raised
        if is_raised.any():
            rule = f", at a hit rate of {rates[is_raised].max():.1%} or less over 200 targets"
    return (
        f"The {panel.name} panel is never averaged with the others; it only raises an outcome to "
        f"refer{rule}. With it too, {spans['patients']} of patients and {spans['controls']} of "
        f"controls are referred among people like those tested. {_PROVISO}"
    )
