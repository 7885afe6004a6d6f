"""Give a bundle one site's thresholds and reference ranges, from that site's confirmed controls."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import beta

from erpscreen.errors import InputError, join_names
from erpscreen.model.bundle import Bundle
from erpscreen.model.ensemble import gather
from erpscreen.model.manifest import FORMAT_VERSION, Design, Expert, Manifest
from erpscreen.model.pinned import PACKAGED_SHA256
from erpscreen.model.trust import check_purpose
from erpscreen_train.cohorts.cases import LEAST_CONTROLS, Case, person_digest
from erpscreen_train.cohorts.cohort import LoadOptions, load_cohort
from erpscreen_train.ensemble.panels import control_range
from erpscreen_train.ensemble.parts import drop_other_protocols
from erpscreen_train.ensemble.thresholds import inconclusive_band
from erpscreen_train.evaluation.comparison import recipe_for
from erpscreen_train.recipe import Labels, Thresholds
from erpscreen_train.release.export import norm_sources, norms, resting_controls


def site_controls(
    bundle: Bundle, paths: Sequence[Path], labels: Labels, loading: LoadOptions
) -> tuple[list[Case], list[str]]:
    """Return each control's first visit that gets a result, and notes on who was left out."""
    cohort = load_cohort(paths, recipe_for(bundle.manifest.design, labels), loading)
    check_purpose(bundle.manifest, bundle.path.name, is_simulated=cohort.simulated)
    if cohort.simulated and not bundle.manifest.simulated:
        raise InputError(
            "These controls are SIMULATED, and may not set the thresholds for real people; give "
            "real ones, or a bundle that was trained on simulated data."
        )
    controls = [case for case in cohort.cases if case.label == 0 and case.has_recording]
    if not controls:
        raise InputError(
            "Nobody with a recording is labelled as a control; the labels found are "
            f"{join_names(sorted({repr(c.diagnosis) for c in cohort.cases})) or 'none'}. Name the "
            "controls' label with --control."
        )
    if protocol := bundle.manifest.design.protocol:
        controls = drop_other_protocols(protocol, controls)
    decisions = bundle.ensemble.predictions(bundle.ensemble.score([c.features for c in controls]))
    first_visits: dict[str, Case] = {}
    for case, decision in zip(controls, decisions, strict=True):
        if decision.score is not None and not decision.is_secondary_only:
            first_visits.setdefault(case.person, case)
    people = len({case.person for case in controls})
    if len(first_visits) < LEAST_CONTROLS:
        raise InputError(
            f"{len(first_visits)} of the {people} controls get a score from the deciding panels, and "
            f"{LEAST_CONTROLS} are needed; add controls with eyes-closed rest, or see with "
            "`erpscreen screen` why some get none."
        )
    notes = list(cohort.notes)
    if len(first_visits) < people:
        notes.append(f"{people - len(first_visits)} controls get no result, and were left out.")
    if others := len({case.person for case in cohort.cases}) - people:
        notes.append(f"{others} people are not controls, and were not used.")
    return list(first_visits.values()), notes


def calibrated_manifest(
    bundle: Bundle,
    controls: Sequence[Case],
    targets: Thresholds,
    *,
    site: str,
    version: str,
    notes: Sequence[str] = (),
) -> Manifest:
    """Return the manifest with these controls' thresholds and ranges. The scores do not change."""
    manifest, count = bundle.manifest, len(controls)
    # A new control is as likely to fall in any of the count + 1 spaces that these scores leave.
    spaces = int(targets.false_referrals * (count + 1))
    if not spaces:
        raise InputError(
            f"{count} controls cannot show a false-referral rate as low as "
            f"{targets.false_referrals:.1%}; add controls, or give --false-referrals "
            f"{np.ceil(1000 / (count + 1)) / 1000:g} or more."
        )
    scores = bundle.ensemble.score([case.features for case in controls])
    adjusted = targets.model_copy(update={"false_referrals": (spaces - 0.5) / count})
    band = inconclusive_band(scores.score, scores.confounded, np.ones(count), adjusted)
    trained_on = set(manifest.trained_on)
    earlier = manifest.card.get("calibration") or {}
    calibration = {
        "site": site,
        "controls": count,
        "false_referrals": round(spaces / (count + 1), 4),
        "interval": [0.0, round(float(beta.ppf(0.95, spaces, count + 1 - spaces)), 4)],
        "trained_on": sum(person_digest(case.person) in trained_on for case in controls),
        "inconclusive": list(band),
        "base": earlier.get("base", f"{manifest.name} {manifest.version}"),
        "base_is_packaged": earlier.get("base_is_packaged", bundle.sha256 == PACKAGED_SHA256),
    }
    ranges = norms(controls, least=LEAST_CONTROLS)
    protocols = {key.rpartition("/")[0] for key in ranges}
    sources = {
        name: text for name, text in norm_sources(controls, site).items() if name in protocols
    }
    other_norms = {
        key: norm for key, norm in manifest.norms.items() if key.rpartition("/")[0] not in sources
    }
    changes = {
        "format_version": FORMAT_VERSION,
        "version": version,
        "design": _with_ranges(manifest.design, controls).model_copy(update={"inconclusive": band}),
        "norms": other_norms | ranges,
        "norm_sources": manifest.norm_sources | sources,
        "card": _card(manifest.card, calibration, controls, notes),
    }
    return manifest.model_copy(update=changes)


def next_version(version: str) -> str:
    """Return the lowest version above this one, so that the next trained model is newer still."""
    numbers = [*map(int, version.split(".")), 0, 0, 0][:4]
    return ".".join(map(str, [*numbers[:3], numbers[3] + 1]))


def _with_ranges(design: Design, controls: Sequence[Case]) -> Design:
    """Return the design with these controls' reference range for each expert that has enough."""

    def with_range(expert: Expert) -> Expert:
        with_input = [c for c in controls if gather(expert.features, c.features) is not None]
        rows = [gather(expert.features, case.features) for case in with_input]
        if len(rows) < LEAST_CONTROLS:
            return expert
        return expert.model_copy(update={"controls": control_range(np.array(rows), with_input)})

    panels = [
        panel.model_copy(update={"experts": [*map(with_range, panel.experts)]})
        for panel in design.panels
    ]
    return design.model_copy(update={"panels": panels})


def _card(
    card: dict[str, Any],
    calibration: dict[str, Any],
    controls: Sequence[Case],
    notes: Sequence[str],
) -> dict[str, Any]:
    low, high = calibration["inconclusive"]
    sentences = [
        f"The thresholds ({low:.2f} and {high:.2f}) and the reference ranges are those of "
        f"{calibration['controls']} confirmed controls of {calibration['site']}. Use this bundle there only.",
        "Known: specificity. Of healthy people like them, on the same equipment, rest is expected to "
        f"refer at most {calibration['false_referrals']:.1%}, and with 95% confidence at most "
        f"{calibration['interval'][1]:.1%}. The ERP and missed button presses can add to that.",
        "Not known: sensitivity. No patient of this site was used, and a higher threshold finds fewer.",
        f"Every figure below is that of {calibration['base']}, with its own thresholds.",
        *notes,
    ]
    if calibration["trained_on"]:
        sentences.append(
            f"{calibration['trained_on']} of these controls also trained the model, so the rate leans low."
        )
    headline = card.get("headline", {}) | {"calibrated": calibration}
    if (resting := resting_controls(controls))["people"] >= LEAST_CONTROLS:
        headline["resting_controls"] = resting
    return card | {"calibration": calibration, "site": sentences, "headline": headline}
