"""The card's tables of what the device says, and the figures that a report quotes."""

from typing import Any

from erpscreen_train.cohorts.cases import AS_RECORDED, DEVICE_VIEW
from erpscreen_train.evaluation.figures import Evaluation
from erpscreen_train.metrics import predictive_values

_SITE_VIEWS = (AS_RECORDED, DEVICE_VIEW, "eyes open")
_COLUMNS = ["People", "Referred", "No sign", "Inconclusive", "No result"]


def tables(evaluation: Evaluation) -> list[dict[str, Any]]:
    found = [_tested(evaluation["tested"])] if evaluation["tested"] else []
    found += _sites_and_own(evaluation)
    if secondary := evaluation["beside"]:
        note = "Other people than those above, who have no rest. "
        found += [
            table
            | {"title": f"The ERP alone: {table['title'].lower()}", "note": note + table["note"]}
            for table in _sites_and_own(secondary)
        ]
    return found


def _tested(tested: dict[str, Any]) -> dict[str, Any]:
    return {
        "title": "Kept for testing",
        "note": "The finished model, on people who had no part in its training or its thresholds. "
        f"{tested['min_clean_seconds']:g} s of clean rest were enough for a result. Brackets are exact "
        "95% intervals.",
        "header": ["", *_COLUMNS, "AUC"],
        "rows": _site_rows(tested["sites"]),
    }


def _site_rows(sites: dict[str, Any]) -> list[list[str]]:
    return [
        row
        for site, views in sites.items()
        for view in _SITE_VIEWS
        if view in views
        for row in _rows(f"{site}, {view}", views[view])
    ]


def _sites_and_own(evaluation: Evaluation) -> list[dict[str, Any]]:
    """Sites left out of training come first, since every clinic is one."""
    own = [
        row
        for view, found in evaluation["outcomes"].items()
        for row in _rows(view[0].upper() + view[1:], found)
    ]
    found = [
        {
            "title": "Sites left out of training",
            "note": "Weights and thresholds were fitted without the site. Brackets are exact 95% "
            "intervals. A site that holds all of one class cannot be left out.",
            "header": ["", *_COLUMNS, "AUC"],
            "rows": _site_rows(evaluation["sites"]),
        },
        {
            "title": "As the device decides",
            "note": f"{evaluation['method']}, with the inconclusive band and the guards. Only sites "
            "with both patients and controls count."
            + (
                " 60 seconds, noise, interference and swaps are on 8 channels."
                if len(own) > 2
                else ""
            ),
            "header": ["", *_COLUMNS],
            "rows": [row[:-1] for row in own],
        },
    ]
    return [table for table in found if table["rows"]]


def _rows(title: str, found: dict[str, Any]) -> list[list[str]]:
    ranked = "-"
    if found.get("auc") in (0, 1):  # resampling so few people would claim certainty
        ranked = f"{found['auc']:.2f}"
    elif found.get("auc") is not None:
        ranked = "{:.2f} ({:.2f}-{:.2f})".format(found["auc"], *found["auc_interval"])
    return [
        [
            f"{title}: {group}",
            str(shares["people"]),
            *(_with_interval(shares, outcome) for outcome in ("refer", "no_referral")),
            *(f"{shares[outcome]:.0%}" for outcome in ("inconclusive", "no_result")),
            ranked,
        ]
        for group in ("patients", "controls")
        if (shares := found[group])
    ]


def _with_interval(shares: dict[str, Any], outcome: str) -> str:
    low, high = shares["intervals"][outcome]
    return f"{shares[outcome]:.0%} ({100 * low:.0f}-{100 * high:.0f})"


def headline(evaluation: Evaluation) -> dict[str, Any]:
    """On the device's own montage if that was tried, and with its own thresholds."""
    view = evaluation["device_view"]
    decided = evaluation["outcomes"][view]
    if not (decided["patients"] and decided["controls"]):
        return {}
    sensitivity = decided["patients"]["refer"]
    return {
        "people": evaluation["overall"]["people"],
        "montage": view,
        "accuracy": decided["accuracy_when_decided"],
        "sensitivity": sensitivity,
        "montages": evaluation["montages"],
        "specificity": round(1 - decided["controls"]["refer"], 4),
        "inconclusive": decided["abstained"],
        "auc": evaluation["views"][view]["auc"],
        "unseen_sites": {
            site: {"people": c["people"], "referred": c["refer"], "cleared": c["no_referral"]}
            for site, views in evaluation["sites"].items()
            if (c := views[AS_RECORDED]["controls"])
        },
        "false_referrals": evaluation["false_referrals"],
        **({"erp": headline(evaluation["beside"])} if evaluation["beside"] else {}),
        "ppv_at_10_percent": predictive_values(sensitivity, 1 - evaluation["false_referrals"], 0.1)[
            "ppv"
        ],
    }
