"""A result's findings and figures in words, for the terminal, the page and the report alike."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from erpscreen.decision.result import Driver, Result
from erpscreen.errors import listed
from erpscreen.findings import Code, Finding, Severity, sentence
from erpscreen.findings.catalogue import WORDS
from erpscreen.i18n import gettext, tr
from erpscreen.report.finding import sensitivity


def word(key: str) -> str:
    return gettext(WORDS.get(key, key))


def driver(item: Driver) -> str:
    is_large = max(map(abs, (item.value, item.control_low, item.control_high))) >= 30
    digits = ".0f" if item.unit or is_large else ".2g"
    value = f"{item.value:{digits}}{item.unit}"
    figures = {
        "measure": gettext(item.measure),
        "value": tr("{value} at {site}", value=value, site=item.site) if item.site else value,
        "low": f"{item.control_low:{digits}}",
        "high": f"{item.control_high:{digits}}{item.unit}",
    }
    if item.towards == "refer":
        return tr("{measure}, towards referral: {value} (controls {low} to {high})", **figures)
    return tr("{measure}, away from referral: {value} (controls {low} to {high})", **figures)


def reasons(result: Result) -> list[str]:
    return [
        sentence(f) for f in result.findings if f.severity in (Severity.REFUSAL, Severity.REASON)
    ]


def caveats(result: Result, more: Sequence[Finding] = ()) -> list[str]:
    """Each once, and none that is given as a reason."""
    said = [sentence(f) for f in (*more, *result.findings) if f.severity is Severity.WARNING]
    return [text for text in dict.fromkeys(said) if text not in reasons(result)]


def notes(result: Result) -> list[str]:
    """What is said for the record, such as which stretches were scored."""
    return [sentence(finding) for finding in result.findings if finding.severity is Severity.NOTE]


def presence(p_value: float) -> str:
    return tr("present") if p_value < 0.05 else tr("not detected")


def behaviour(result: Result) -> list[str]:
    found = result.behaviour
    if found is None:
        return []
    if found.hit_rate is None:
        return [tr("Not measured: the button gave no usable presses.")]
    line = tr(
        "{hits} of {targets} targets answered ({hit_rate:.0%}), false alarms {false_alarms}, "
        "reaction time {reaction_time_ms:.0f} ms.",
        **found.model_dump(),
    )
    return [line]


def quality(result: Result) -> list[str]:
    if not result.quality:
        return []
    bad = [f"{name} ({word(q.problem)})" for name, q in result.quality.items() if q.problem]
    counts = {"good": len(result.quality) - len(bad), "all": len(result.quality)}
    lines = [
        tr("{good} of {all} electrodes are usable; not {bad}.", **counts, bad=listed(bad))
        if bad
        else tr("{good} of {all} electrodes are usable.", **counts)
    ]
    if rest := result.rest:
        line = tr(
            "Rest: {clean_s} of {recorded_s} s clean; {blinks} spells of blinks and {muscle_bursts} "
            "of muscle.",
            **dict(rest),
        )
        if rest.drowsy_share is not None:
            line += " " + tr("Drowsy: {share:.0%}.", share=rest.drowsy_share)
        lines.append(line)
    return [*lines, *_trials(result)]


def _trials(result: Result) -> list[str]:
    tasks = {name: q.trials for name, q in result.quality.items() if q.trials and not q.problem}
    if not tasks:
        return []
    name = "Pz" if "Pz" in tasks else next(iter(tasks))
    dropped: Counter[str] = Counter()
    for counts in tasks[name].values():
        dropped.update(counts.dropped)
    kept = ", ".join(
        tr("{clean} of {played} {kind}s", clean=c.clean, played=c.played, kind=word(kind))
        for kind, c in tasks[name].items()
    )
    line = tr("Clean at {electrode}: {trials}.", electrode=name, trials=kept)
    if lost := ", ".join(f"{word(why)} {n}" for why, n in dropped.most_common()):
        line += " " + tr("Dropped: {causes}.", causes=lost)
    return [line]


def reliability(result: Result) -> str:
    figures = result.model.reliability
    if result.model.simulated:
        return tr("This model was trained on SIMULATED data, and has no clinical accuracy.")
    if result.has(Code.ERP_ALONE) and (own := figures.get("erp")):
        return tr(
            "The response to sounds alone is weak evidence (AUC {auc:.2f}, cross-validated on "
            "{people} people of one study). It referred {sensitivity:.0%} of patients and "
            "{false:.0%} of controls, and left {inconclusive:.0%} of all undecided. It has not been "
            "tried on this device's amplifier.",
            **own,
            false=1 - own["specificity"],
        )
    if "sensitivity" not in figures:
        return tr("This model's accuracy has not been measured.")
    if "inconclusive" in figures:
        return _as_the_device_decides(figures, result)
    return tr(
        "In cross-validation on {people} people, the EEG score found {sensitivity:.0%} of patients "
        "and cleared {specificity:.0%} of controls. If 1 in 10 people screened has the disease, "
        "about {ppv_at_10_percent:.0%} of referrals are right. Expect less in early disease and on "
        "other equipment.",
        **figures,
    )


def _as_the_device_decides(figures: dict[str, Any], result: Result) -> str:
    if site := figures.get("calibrated"):
        return tr(
            "Its thresholds were set on {controls} controls of {site}, to refer about "
            "{false_referrals:.0%} of healthy people there. How many patients it finds there is not "
            "known. Before that, it referred {before:.0%} of patients at its own site.",
            **site,
            before=figures["sensitivity"],
        )
    unseen = "; ".join(
        tr("{referred:.0%} of {people}", **site) for site in figures["unseen_sites"].values()
    )
    elsewhere = (
        tr("Healthy people referred at each site left out of training: {sites}.", sites=unseen)
        if unseen
        else tr("It has not been tried at a site left out of training.")
    )
    montage, share = gettext(figures["montage"]), figures["sensitivity"]
    if (own := sensitivity(result)) is not None:
        montage, share = tr("{count} channels", count=len(result.quality)), own
    at_home = tr(
        "At its own site ({montage}, {people} people, cross-validated) it referred {share:.0%} of "
        "patients. Expect less in early disease.",
        montage=montage,
        people=figures["people"],
        share=share,
    )
    return f"{elsewhere} {at_home}"


def resting_controls(result: Result) -> str:
    known = result.model.reliability.get("resting_controls")
    if not (known and known["ages"]):
        return tr(
            "The controls may include young people, whose alpha is faster, so a flag may reflect age."
        )
    youngest, oldest = known["ages"]
    said = tr(
        "The controls are {people} healthy people aged {youngest} to {oldest}.",
        people=known["older"],
        youngest=youngest,
        oldest=oldest,
    )
    if known["people"] == known["older"]:
        return said
    return f"{said} {tr('A range is widened where other healthy people, or other equipment, went further.')}"


def distortion(result: Result, causes: Iterable[Code]) -> list[str]:
    """The warning that goes before figures which one of these findings has spoiled."""
    warning = tr(
        "Do not read these figures as the patient's: the way of recording has distorted them, so they "
        "were not scored and have no control range."
    )
    return [warning] if result.has(*causes) else []
