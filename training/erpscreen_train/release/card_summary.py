"""The part of a card that everyone reads: a few plain sentences, and one table of results."""

from collections.abc import Iterator, Mapping
from typing import Any

from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.evaluation.figures import Evaluation, controls_referred
from erpscreen_train.metrics import exact_interval
from erpscreen_train.release.card_tables import headline

_OUTCOMES = ("refer", "no_referral", "inconclusive", "no_result")
_GROUPS = {"patients": "Patients", "controls": "Healthy people"}


def results(
    evaluation: Evaluation, names: Mapping[str, str], secondary: str
) -> list[dict[str, Any]]:
    """Return a row for each group of people, with the strongest kind of test first.

    `names` are the sites' names for a reader, and `secondary` what the secondary panel takes.
    """
    view = evaluation["device_view"]
    tested = evaluation["tested"]["sites"] if evaluation["tested"] else {}
    rows: list[dict[str, Any]] = []
    for sites, how in ((tested, "Never seen"), (evaluation["sites"], "Site left out")):
        for site, views in sites.items():
            shown = view if view in views else AS_RECORDED
            where = names.get(site, site)
            if shown != view:
                where += ", on all of its own channels"
            rows += _rows(views[shown], where, how)
    how = "Cross-validated" if evaluation["is_cross_validated"] else "Never seen"
    rows += _rows(evaluation["outcomes"][view], _home(evaluation, names), how)
    if own := evaluation["beside"]:
        rows += _rows(own["outcomes"][AS_RECORDED], f"another study, by {secondary} alone", how)
    return rows


def _home(evaluation: Evaluation, names: Mapping[str, str]) -> str:
    """Return the name of the people behind the main figures."""
    mixed = [site for site, is_mixed in evaluation["mixed_sites"].items() if is_mixed]
    if not evaluation["is_cross_validated"]:
        return "the test cohort"
    return names.get(mixed[0], mixed[0]) if len(mixed) == 1 else "all sites together"


def _rows(outcomes: Mapping[str, Any], where: str, how: str) -> Iterator[dict[str, Any]]:
    for group, title in _GROUPS.items():
        if shares := outcomes[group]:
            yield {
                "who": f"{title}, {where}",
                "group": group,
                "tested": how,
                "people": shares["people"],
                **{outcome: shares[outcome] for outcome in _OUTCOMES},
                "refer_interval": shares["intervals"]["refer"],
            }


def summary(evaluation: Evaluation, names: Mapping[str, str], subject: str) -> list[str]:
    """Return the miss rate, the false-referral rate and what they mean. `subject` gives the score."""
    view = evaluation["device_view"]
    patients, controls = (evaluation["outcomes"][view][group] for group in _GROUPS)
    if not (patients and controls):
        return []
    home, false_referrals = _home(evaluation, names), evaluation["false_referrals"]
    misses = (
        f"**It misses {1 - patients['refer']:.0%} of patients.** That is the share in whom it found "
        f"no sign or could not decide, among {patients['people']} patients of {home}. "
        + _range(1 - patients["refer"], patients["people"])
    )
    for site, views in (evaluation["tested"]["sites"] if evaluation["tested"] else {}).items():
        if others := views.get(view, views[AS_RECORDED])["patients"]:
            misses += (
                f" At {names.get(site, site)}, which had no part in the model, it missed "
                f"{1 - others['refer']:.0%} of {others['people']}."
            )
    wrong = 1 - headline(evaluation)["ppv_at_10_percent"]
    sentences = [
        misses,
        f"**It falsely refers {false_referrals:.0%} of healthy people.** "
        + _basis_of_false_referrals(evaluation, controls, home),
        f"If one in ten of the people screened has the disease, {wrong:.0%} of its referrals are "
        "then of healthy people.",
    ]
    channels = f" on {view}" if evaluation["has_eeg"] else ""
    others = " The model's other parts can only add referrals, true and false, to these."
    has_others = evaluation["beside"] or evaluation["raising"]
    sentences.append(f"These figures are for {subject}{channels}.{others if has_others else ''}")
    return sentences


def _basis_of_false_referrals(
    evaluation: Evaluation, controls: Mapping[str, Any], home: str
) -> str:
    """Say which people the rate is from. The evaluation took the highest of these three."""
    rate = evaluation["false_referrals"]
    referred, people = controls_referred(evaluation["sites"])
    if people and abs(referred / people - rate) < 1e-3:
        return (
            f"That is {referred:.0f} of {people} people at sites that were left out of training. "
            + _range(rate, people)
        )
    if abs(controls["refer"] - rate) < 1e-3:
        return f"That is among {controls['people']} people of {home}. " + _range(
            rate, controls["people"]
        )
    return (
        f"That is a cautious figure: it referred fewer of the {controls['people']} people of {home}. "
        + _range(controls["refer"], controls["people"])
    )


def _range(share: float, people: int) -> str:
    low, high = exact_interval(share, people)
    return f"With this number of people, the true share could be from {low:.0%} to {high:.0%}."
