"""Write a model's card from its evaluation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from erpscreen.model.ensemble import Ensemble
from erpscreen.model.manifest import Design, Panel
from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.evaluation.figures import Evaluation
from erpscreen_train.recipe import Recipe, Remarks
from erpscreen_train.release.card_bounds import joint_referrals, span, whole_model_referrals
from erpscreen_train.release.card_summary import home_name, results, summary
from erpscreen_train.release.card_tables import headline, tables, view_title

_MODALITIES = {
    "rest": "the resting EEG",
    "erp": "the ERP",
    "behaviour": "the button's hit rate",
    "mri": "the MRI",
    "pet": "the PET",
}
_PROVISO = (
    "Such ranges are worst cases: they take each part's rate at the end of its 95% interval, and assume "
    "only that it keeps that rate on the people screened."
)
_ALWAYS_LIMITS = [
    "It is a screening aid for research, not a diagnosis or a cleared medical device.",
    "The score is not a person's chance of having the disease. It is scaled for a group in which "
    "half have it, so the chance is lower in a clinic where most people are healthy.",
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
        f"{sum(counts.values())} as {name} (labelled {' or '.join(counts)})"
        for name, counts in evaluation["labels"].items()
    )
    remarks = _remarks(recipe, evaluation).values()
    cautions = [text for dataset in remarks for text in dataset.cautions]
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
        "summary": summary(evaluation, names, _subject(design.primary), cautions),
        "results": results(evaluation, names, secondary),
        "headline": headline(evaluation),
        "sites": evaluation["sites"],
        "tables": tables(evaluation, _capitalised(secondary), names),
        "figures": rows,
        "findings": findings(recipe, evaluation, ensemble),
        "data": [
            *evaluation["sources"],
            *(credit for dataset in remarks for credit in dataset.credits),
            f"People who were used: {classes}.",
            *evaluation["notes"],
        ],
        "limits": [
            *_ALWAYS_LIMITS,
            *_site_limits(evaluation),
            *recipe.limits,
            *(text for panel in recipe.panels if panel.name in in_model for text in panel.limits),
            *(text for dataset in remarks for text in dataset.limits),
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
    main = _subject(design.primary)
    sentences = [f"The score comes from {main}."]
    if design.secondary:
        subject = _capitalised(_subject([design.secondary]))
        sentences.append(f"{subject} counts only where {main} is undecided or missing.")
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


def _leak_verdict(shuffled: dict[str, Any]) -> str:
    return "A LEAK IS SUSPECTED" if shuffled["leak_suspected"] else "no better than chance"


def findings(recipe: Recipe, evaluation: Evaluation, ensemble: Ensemble) -> list[str]:
    """Return the sentences in which the card states the evaluation's results."""
    view, (low, high) = evaluation["device_view"], ensemble.design.inconclusive
    outcomes = evaluation["outcomes"][view]
    montage = f" on {view}" if evaluation["has_eeg"] else ""
    sentences = [
        f"A score from {low:.2f} to {high:.2f} is inconclusive. Of the people of "
        f"{home_name(evaluation, _site_names(recipe, evaluation))}{montage}, "
        f"{outcomes['abstained']:.0%} get no decision."
    ]
    if values := evaluation["predictive_values"]:
        sentences.append(
            f"Suppose that it refers {outcomes['patients']['refer']:.0%} of patients, as it does there, "
            f"and {evaluation['false_referrals']:.1%} of healthy people. The share of its referrals "
            "that are wrong then depends on how many of the people screened are ill: "
            + ", ".join(f"{1 - row['ppv']:.0%} if {row['prevalence']:.0%} are" for row in values)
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
    if evaluation["predictive_values"]:
        sentences += [
            _refer_only_finding(panel, ensemble)
            for panel in ensemble.design.panels
            if panel.name in evaluation["raising"]
        ]
        if evaluation["beside"] or evaluation["raising"]:
            sentences.append(
                "The whole model has not been tested. It would refer somewhere from "
                f"{span(*whole_model_referrals(evaluation, 'patients'))} of "
                f"patients and {span(*whole_model_referrals(evaluation, 'controls'))} of healthy "
                f"people like those in the cross-validation. {_PROVISO}"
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
    if shares := [
        f"{auc:.0%} of the time for {names.get(site, site)}"
        for site, auc in checks["site_auc"].items()
    ]:
        sentences.append(
            "Had it learned such a site, its people would nearly always score as healthier than "
            f"healthy people elsewhere. They do so {', and '.join(shares)}."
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
    secondary = own["outcomes"][AS_RECORDED]["controls"]
    both = own["people_with_both"]
    overlap = (
        f"Only {both} of the {own['people']} people with {name} also have"
        if both
        else f"Nobody with {name} also has"
    )
    sentences = [
        f"{overlap} {main_name}, so the two are not averaged. "
        f"With a score of {rule.refer_from:.2f} or more, {name} turns an undecided result into a "
        f"referral. If {main_name} shows no sign, the report says that they disagree. Alone, it "
        f"refers from that score, and finds no sign up to {rule.clear_to:.2f}."
    ]
    if elsewhere := [
        f"{span(*joint_referrals(controls, secondary))} of {names.get(site, site)}"
        for site, views in evaluation["sites"].items()
        if (controls := views[AS_RECORDED]["controls"])
    ]:
        sentences.append(
            f"Among healthy people, {main_name} and {name} together would refer {', '.join(elsewhere)}."
        )
    if shuffled := own["shuffled"]:
        sentences.append(
            f"With shuffled labels {name} has AUC {shuffled['auc']:.2f}: {_leak_verdict(shuffled)}."
        )
    return sentences


def _refer_only_finding(panel: Panel, ensemble: Ensemble) -> str:
    rule = ""
    if [expert.features for expert in panel.experts] == [["hit_rate"]]:
        rates = np.linspace(0, 1, 201)
        is_raised = ensemble.score([{"hit_rate": np.array([rate])} for rate in rates]).raised
        if is_raised.any():
            rule = (
                f" It does so if {rates[is_raised].max():.1%} or fewer of 200 targets are answered."
            )
    return f"{_capitalised(_subject([panel]))} can only turn a result into a referral.{rule}"
