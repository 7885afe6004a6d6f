"""The part of a card that everyone reads: a few plain sentences, and one table of results."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.evaluation.figures import Evaluation, RateBasis, controls_referred
from erpscreen_train.metrics import exact_interval, predictive_values
from erpscreen_train.release.card_bounds import span, whole_model_referrals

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
                where += ", on their own channels"
            rows += _rows(views[shown], where, how)
    how = "Cross-validated" if evaluation["is_cross_validated"] else "Never seen"
    rows += _rows(evaluation["outcomes"][view], home_name(evaluation, names), how)
    if own := evaluation["beside"]:
        rows += _rows(own["outcomes"][AS_RECORDED], f"another study, by {secondary} alone", how)
    return rows


def home_name(evaluation: Evaluation, names: Mapping[str, str]) -> str:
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


def summary(
    evaluation: Evaluation, names: Mapping[str, str], subject: str, cautions: Sequence[str]
) -> list[str]:
    """Return the miss rate, the false-referral rate and what they mean.

    `subject` gives the score. Patients who had no part in training come first.
    """
    view = evaluation["device_view"]
    patients, controls = (evaluation["outcomes"][view][group] for group in _GROUPS)
    if not (patients and controls):
        return []
    sites = evaluation["tested"]["sites"] if evaluation["tested"] else {}
    groups = [
        (shares, f"{names.get(site, site)}, which had no part in training it")
        for site, views in sites.items()
        if (shares := views.get(view, views[AS_RECORDED])["patients"])
    ]
    home, false_referrals = home_name(evaluation, names), evaluation["false_referrals"]
    (first, where), *others = [*groups, (patients, home)]
    misses = (
        f"**It misses {1 - first['refer']:.0%} of patients:** it found no sign in "
        f"{first['no_referral']:.0%}, and could not decide in "
        f"{first['inconclusive'] + first['no_result']:.0%}. That is among "
        f"{first['people']} patients of {where}. {_range(1 - first['refer'], first['people'])}"
    )
    for shares, where in others:
        misses += f" It missed {1 - shares['refer']:.0%} of {shares['people']} at {where}."
    wrong, wrong_if_tripled = (
        round(1 - predictive_values(first["refer"], 1 - rate, 0.1)["ppv"], 1)
        for rate in (false_referrals, min(1, 3 * false_referrals))
    )
    scope = f"These figures are for {subject}{f' on {view}' if evaluation['has_eeg'] else ''}."
    if evaluation["beside"] or evaluation["raising"]:
        scope += (
            " The model's other parts can only add referrals, true and false. They were not tested "
            "together, so we know only that the whole model would refer somewhere from "
            f"{span(*whole_model_referrals(evaluation, 'controls'))} of healthy people like those of "
            f"{home}. Elsewhere it may be much more."
        )
    return [
        misses,
        f"**It falsely refers {false_referrals:.0%} of the healthy people tested.** "
        + _basis_of_false_referrals(evaluation, controls, names),
        *cautions,
        "If the two rates in bold hold in a clinic where one in ten has the disease, "
        f"about {wrong:.0%} of its referrals are of healthy people. If it falsely refers three times as "
        f"many there, about {wrong_if_tripled:.0%} are.",
        scope,
    ]


def _basis_of_false_referrals(
    evaluation: Evaluation, controls: Mapping[str, Any], names: Mapping[str, str]
) -> str:
    home = home_name(evaluation, names)
    at_home = f"{controls['people']} people of {home}. " + _range(
        controls["refer"], controls["people"]
    )
    match evaluation["false_referrals_basis"]:
        case RateBasis.UNSEEN_SITES:
            referred, people = controls_referred(evaluation["sites"])
            who = " and ".join(
                names.get(site, site)
                for site, views in evaluation["sites"].items()
                if views[AS_RECORDED]["controls"]
            )
            return (
                f"That is {referred:.0f} of {people} people at sites that were left out of training: "
                f"{who}. {_range(referred / people, people)}"
            )
        case RateBasis.HOME:
            return f"That is among {at_home}"
        case _:
            return f"That is a cautious figure: it referred fewer of the {at_home}"


def _range(share: float, people: int) -> str:
    low, high = exact_interval(share, people)
    return f"The true share could be from {low:.0%} to {high:.0%}."
