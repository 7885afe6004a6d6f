"""Give a bundle one site's thresholds and reference ranges, from that site's confirmed controls."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import beta

from erpscreen.decision.visit import LEAST_AGE
from erpscreen.errors import InputError, join_names
from erpscreen.model.bundle import Bundle
from erpscreen.model.ensemble import gather
from erpscreen.model.manifest import FORMAT_VERSION, Design, Expert, Manifest, Range, person_digest
from erpscreen.model.pinned import PACKAGED_SHA256
from erpscreen.model.trust import check_purpose
from erpscreen_train.cohorts.cases import LEAST_CONTROLS, Case
from erpscreen_train.cohorts.cohort import LoadOptions, load_cohort, recipe_for
from erpscreen_train.cohorts.norms import control_range, norm_sources, norms, resting_controls
from erpscreen_train.ensemble.parts import drop_other_protocols
from erpscreen_train.ensemble.thresholds import inconclusive_band
from erpscreen_train.recipe import Labels, Thresholds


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
    controls = [case for case in cohort.cases if case.label == 0 and case.is_examined]
    if not controls:
        raise InputError(
            "Nobody with a recording or a scan is labelled as a control; the labels found are "
            f"{join_names(sorted({repr(c.diagnosis) for c in cohort.cases})) or 'none'}. Name the "
            "controls' label with --control."
        )
    control_people = {case.person for case in controls}
    controls, age_notes = _of_screening_age(controls)
    if protocol := bundle.manifest.design.protocol:
        controls = drop_other_protocols(protocol, controls)
    decisions = bundle.ensemble.predictions(bundle.ensemble.score([c.features for c in controls]))
    first_visits: dict[str, Case] = {}
    for case, decision in zip(controls, decisions, strict=True):
        if decision.score is not None and not decision.is_secondary_only:
            first_visits.setdefault(case.person, case)
    people = len({case.person for case in controls})
    if len(first_visits) < LEAST_CONTROLS:
        why = (
            ", or see with `erpscreen screen` why some get none"
            if len(first_visits) < people
            else ""
        )
        raise InputError(
            f"{len(first_visits)} of the {people} controls get a score from the deciding panels, and "
            f"{LEAST_CONTROLS} are needed; add controls with eyes-closed rest{why}."
        )
    notes = [*cohort.notes, *age_notes]
    if len(first_visits) < people:
        notes.append(f"{people - len(first_visits)} controls get no result, and were left out.")
    if others := len({case.person for case in cohort.cases} - control_people):
        notes.append(f"{others} people are not controls, and were not used.")
    return list(first_visits.values()), notes


def _of_screening_age(controls: Sequence[Case]) -> tuple[list[Case], list[str]]:
    """Return the controls who are not known to be too young, and notes on their ages.

    The EEG changes with age, so young people's thresholds and ranges do not suit a clinic's patients.
    """
    young = [case for case in controls if case.age < LEAST_AGE]
    kept = [case for case in controls if not case.age < LEAST_AGE]
    people, notes = {case.person for case in kept}, []
    if young:
        ages = f"{min(c.age for c in young):g} to {max(c.age for c in young):g}"
        count = len({case.person for case in young} - people)
        if len(people) < LEAST_CONTROLS:
            raise InputError(
                f"{count} of the {count + len(people)} controls are aged {ages}, and the device "
                f"screens people of {LEAST_AGE} or more, whose EEG differs; give {LEAST_CONTROLS} "
                "controls of that age."
            )
        notes.append(f"{count} controls aged {ages} are too young, and were not used.")
    if unknown := len({case.person for case in kept if np.isnan(case.age)}):
        notes.append(
            f"{unknown} controls have no age in participants.tsv. If any is under {LEAST_AGE}, "
            "these thresholds may miss patients or refer healthy people."
        )
    return kept, notes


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
    new_norms = other_norms | ranges
    notes = [
        _threshold_note(manifest.design.inconclusive[1], band[1]),
        *_range_notes(manifest, ranges, new_norms),
        *notes,
    ]
    changes = {
        "format_version": FORMAT_VERSION,
        "version": version,
        "design": _with_ranges(manifest.design, controls).model_copy(update={"inconclusive": band}),
        "norms": new_norms,
        "norm_sources": manifest.norm_sources | sources,
        "card": _card(manifest, calibration, controls, notes),
    }
    return manifest.model_copy(update=changes)


def _threshold_note(before: float, after: float) -> str:
    effect = "fewer" if after > before else "more"
    if round(before, 2) == round(after, 2):
        return f"The score that refers stays at {after:.2f}."
    return (
        f"The score that refers moves from {before:.2f} to {after:.2f}, so {effect} people, ill or "
        "well, are referred."
    )


def _range_notes(
    manifest: Manifest, own: Mapping[str, Range], new_norms: Mapping[str, Range]
) -> list[str]:
    """Return sentences on which reference ranges are the site's own, which stay, and which go."""

    def named(keys: Iterable[str]) -> str:
        return join_names(sorted(key.replace("/", " ") for key in keys), 40)

    notes = [f"The reference ranges of these controls are used for {named(own)}."] if own else []
    if kept := new_norms.keys() - own.keys():
        notes.append(
            f"Fewer than {LEAST_CONTROLS} of them have {named(kept)}, so those ranges stay as they were."
        )
    if dropped := manifest.norms.keys() - new_norms.keys():
        notes.append(
            f"Fewer than {LEAST_CONTROLS} of them have {named(dropped)}, and one protocol's ranges "
            "come from one group, so reports will show no range for those."
        )
    return notes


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
    manifest: Manifest,
    calibration: dict[str, Any],
    controls: Sequence[Case],
    notes: Sequence[str],
) -> dict[str, Any]:
    card, design, (low, high) = manifest.card, manifest.design, calibration["inconclusive"]
    joined = [panel.name for panel in design.panels if panel not in design.primary]
    others = f" The other panels ({join_names(joined)}) can add to that." if joined else ""
    sentences = [
        f"The thresholds ({low:.2f} and {high:.2f}) are those of "
        f"{calibration['controls']} confirmed controls of {calibration['site']}. Use this bundle there only.",
        "Known: specificity. Of healthy people like them, on the same equipment, the score is expected to "
        f"refer at most {calibration['false_referrals']:.1%}, and with 95% confidence at most "
        f"{calibration['interval'][1]:.1%}.{others}",
        "Not known: sensitivity. No patient of this site was used, and a higher threshold finds fewer.",
        f"Every other figure on the card is that of {calibration['base']}, with its own thresholds.",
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
