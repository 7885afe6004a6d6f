"""The card's tables of what the device says, and the figures that a report quotes."""

from typing import Any

from erpscreen_train.cohorts.cases import AS_RECORDED, DEVICE_VIEW
from erpscreen_train.cohorts.views import ON_8_CHANNELS
from erpscreen_train.evaluation.figures import Evaluation
from erpscreen_train.metrics import predictive_values

_SITE_VIEWS = (AS_RECORDED, DEVICE_VIEW, "eyes open")
_COLUMNS = ["People", "Referred", "No sign", "Inconclusive", "No result"]


def view_title(view: str, evaluation: Evaluation) -> str:
    if view == AS_RECORDED and not evaluation["has_eeg"]:
        return "The model"
    return view[0].upper() + view[1:]


def tables(
    evaluation: Evaluation, secondary_name: str, names: dict[str, str]
) -> list[dict[str, Any]]:
    card_tables = []
    if evaluation["tested"]:
        card_tables.append(_test_cohort_table(evaluation, names))
    card_tables += _outcome_tables(evaluation, names)
    if secondary := evaluation["beside"]:
        for table in _outcome_tables(secondary, names):
            title = f"{secondary_name} alone: {table['title'].lower()}"
            both = secondary["people_with_both"]
            overlap = f"These are {secondary['people']} other people."
            if both:
                overlap = f"{both} of these {secondary['people']} people are in the tables above."
            note = f"{overlap} {table['note']}"
            card_tables.append(table | {"title": title, "note": note})
    return card_tables


def _test_cohort_table(evaluation: Evaluation, names: dict[str, str]) -> dict[str, Any]:
    tested = evaluation["tested"]
    least = f"For this test only, {tested['min_clean_seconds']:g} s of clean rest gave a result. "
    return {
        "title": "Kept for testing",
        "note": "The finished model, on people who had no part in its training or its thresholds. "
        f"{least if evaluation['has_eeg'] else ''}Brackets are 95% intervals.",
        "header": ["", *_COLUMNS, "AUC"],
        "rows": _site_rows(tested["sites"], evaluation, names),
    }


def _site_rows(
    sites: dict[str, Any], evaluation: Evaluation, names: dict[str, str]
) -> list[list[str]]:
    rows = []
    for site, views in sites.items():
        name = names.get(site, site)
        for view in _SITE_VIEWS:
            if view in views:
                rows += _rows(f"{name}, {view}" if evaluation["has_eeg"] else name, views[view])
    return rows


def _outcome_tables(evaluation: Evaluation, names: dict[str, str]) -> list[dict[str, Any]]:
    """Return the tables of held-out sites and of cross-validation, less any that is empty.

    Held-out sites come first, since every clinic is one.
    """
    view_rows = []
    for view, outcomes in evaluation["outcomes"].items():
        view_rows += _rows(view_title(view, evaluation), outcomes)
    note = f"{evaluation['method']}, with the inconclusive scores and the checks of signal quality."
    sites = evaluation["mixed_sites"]
    if any(sites.values()) and not all(sites.values()):
        note += " Only sites with both patients and controls count."
    if on_8 := [view for view in evaluation["outcomes"] if view in ON_8_CHANNELS]:
        note += f" These are on the 8 channels: {', '.join(on_8)}."
    candidates = [
        {
            "title": "Sites left out of training",
            "note": "Weights and thresholds were fitted without the site. Brackets are 95% "
            "intervals. A site that holds all of one class cannot be left out.",
            "header": ["", *_COLUMNS, "AUC"],
            "rows": _site_rows(evaluation["sites"], evaluation, names),
        },
        {
            "title": "As the device decides",
            "note": note,
            "header": ["", *_COLUMNS],
            "rows": [row[:-1] for row in view_rows],  # without the AUC
        },
    ]
    return [table for table in candidates if table["rows"]]


def _rows(title: str, outcomes: dict[str, Any]) -> list[list[str]]:
    """Return a row for the patients and one for the controls, where there are any."""
    auc_text = "-"
    if outcomes.get("auc") is not None:
        auc_text = "{:.2f} ({:.2f}-{:.2f})".format(outcomes["auc"], *outcomes["auc_interval"])
    return [
        [
            f"{title}: {group}",
            str(shares["people"]),
            _with_interval(shares, "refer"),
            _with_interval(shares, "no_referral"),
            f"{shares['inconclusive']:.0%}",
            f"{shares['no_result']:.0%}",
            auc_text,
        ]
        for group in ("patients", "controls")
        if (shares := outcomes[group])
    ]


def _with_interval(shares: dict[str, Any], outcome: str) -> str:
    low, high = shares["intervals"][outcome]
    return f"{shares[outcome]:.0%} ({100 * low:.0f}-{100 * high:.0f})"


def headline(evaluation: Evaluation) -> dict[str, Any]:
    """Return the figures that a report quotes, with the device's thresholds.

    They are for the device's own montage, if that was tried.
    """
    view = evaluation["device_view"]
    outcomes = evaluation["outcomes"][view]
    if not (outcomes["patients"] and outcomes["controls"]):
        return {}
    sensitivity = outcomes["patients"]["refer"]
    figures = {
        "people": evaluation["overall"]["people"],
        "montage": view,
        "accuracy": outcomes["accuracy_when_decided"],
        "sensitivity": sensitivity,
        "montages": evaluation["montages"],
        "specificity": round(1 - outcomes["controls"]["refer"], 4),
        "inconclusive": outcomes["abstained"],
        "auc": evaluation["views"][view]["auc"],
        "unseen_sites": {
            site: {
                "people": controls["people"],
                "referred": controls["refer"],
                "cleared": controls["no_referral"],
            }
            for site, views in evaluation["sites"].items()
            if (controls := views[AS_RECORDED]["controls"])
        },
        "false_referrals": evaluation["false_referrals"],
    }
    if evaluation["beside"]:
        figures["erp"] = headline(evaluation["beside"])
    at_10_percent = predictive_values(sensitivity, 1 - evaluation["false_referrals"], 0.1)
    figures["ppv_at_10_percent"] = at_10_percent["ppv"]
    return figures
