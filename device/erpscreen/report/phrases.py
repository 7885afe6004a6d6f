"""A result's findings and figures in words, for the terminal, the page and the report alike."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from erpscreen.decision.result import Driver, Result
from erpscreen.errors import join_names
from erpscreen.findings import Code, Finding, Severity, sentence
from erpscreen.findings.catalogue import WORDS
from erpscreen.i18n import gettext, ntr, tr
from erpscreen.report.finding import sensitivity


def word(key: str) -> str:
    """Return the translated word for an internal name, such as a fault or a kind of sound."""
    return gettext(WORDS.get(key, key))


def driver(item: Driver) -> str:
    """Return a line on one measure that moved the score: which way, and the controls' range."""
    is_large = max(map(abs, (item.value, item.control_low, item.control_high))) >= 30
    digits = ".0f" if item.unit or is_large else ".2g"
    if (
        0 < abs(item.control_high) < 0.05 and not item.unit
    ):  # such as a share of intracranial volume
        digits = ".3g"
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
    """Return the sentences that say why the outcome is what it is, or why there is none."""
    return [
        sentence(finding)
        for finding in result.findings
        if finding.severity in (Severity.REFUSAL, Severity.REASON)
    ]


def caveats(result: Result, more: Sequence[Finding] = ()) -> list[str]:
    """Return the warnings, of the result and in `more`, without repeats or any that is a reason."""
    warnings = [each for each in (*more, *result.findings) if each.severity is Severity.WARNING]
    stated = {*map(sentence, warnings), *reasons(result)}
    texts = [sentence(each) for each in warnings if _quoted(each) not in stated]
    return [text for text in dict.fromkeys(texts) if text not in reasons(result)]


def _quoted(finding: Finding) -> str | None:
    """Return the sentence that the nurse was warned with, if the finding is about that."""
    if finding.code is not Code.NURSE_WARNED:
        return None
    return sentence(Finding.model_validate(finding.figures["warning"]))


def notes(result: Result) -> list[str]:
    """Return the notes for the record, such as which stretches were scored."""
    return [sentence(finding) for finding in result.findings if finding.severity is Severity.NOTE]


def presence(p_value: float) -> str:
    """Return whether the P300 is present, in words."""
    return tr("present") if p_value < 0.05 else tr("not detected")


def behaviour(result: Result) -> list[str]:
    """Return the line on the button presses, if there is one."""
    presses = result.behaviour
    if presses is None:
        return []
    if presses.hit_rate is None:
        return [tr("Not measured: the button gave no usable presses.")]
    line = tr(
        "{hits} of {targets} targets answered ({hit_rate:.0%}), false alarms {false_alarms}, "
        "reaction time {reaction_time_ms:.0f} ms.",
        **presses.model_dump(),
    )
    return [line]


def quality(result: Result) -> list[str]:
    """Return lines on the usable electrodes, the clean rest and the clean trials."""
    if not result.quality:
        return []
    bad = [
        f"{name} ({word(electrode.problem)})"
        for name, electrode in result.quality.items()
        if electrode.problem
    ]
    good, total = len(result.quality) - len(bad), len(result.quality)
    if bad:
        line = ntr(
            "{count} of {all} electrodes is usable; not {bad}.",
            "{count} of {all} electrodes are usable; not {bad}.",
            good,
            all=total,
            bad=join_names(bad),
        )
    else:
        line = ntr(
            "{count} of {all} electrode is usable.",
            "{count} of {all} electrodes are usable.",
            good,
            all=total,
        )
    lines = [line]
    if rest := result.rest:
        line = ntr(
            "Rest: {clean_s} of {recorded_s} s clean; {count} spell of blinks and {muscle_bursts} of muscle.",
            "Rest: {clean_s} of {recorded_s} s clean; {count} spells of blinks and "
            "{muscle_bursts} of muscle.",
            rest.blinks,
            **dict(rest),
        )
        if rest.drowsy_share:
            line += " " + tr("Left out as drowsy: {share:.0%}.", share=rest.drowsy_share)
        lines.append(line)
    return [*lines, *_trial_count_lines(result)]


def _trial_count_lines(result: Result) -> list[str]:
    """Return a line on the clean and dropped trials at Pz, or else at the first usable electrode."""
    trials = {
        name: electrode.trials
        for name, electrode in result.quality.items()
        if electrode.trials and not electrode.problem
    }
    if not trials:
        return []
    name = "Pz" if "Pz" in trials else next(iter(trials))
    dropped: Counter[str] = Counter()
    for counts in trials[name].values():
        dropped.update(counts.dropped)
    clean_text = ", ".join(
        tr("{clean} of {played} {kind}s", clean=counts.clean, played=counts.played, kind=word(kind))
        for kind, counts in trials[name].items()
    )
    line = tr("Clean at {electrode}: {trials}.", electrode=name, trials=clean_text)
    if corrected := sum(counts.corrected for counts in trials[name].values()):
        line += " " + ntr(
            "A blink was subtracted from {count} of them.",
            "Blinks were subtracted from {count} of them.",
            corrected,
        )
    if dropped_text := ", ".join(
        f"{word(cause)} {count}" for cause, count in dropped.most_common()
    ):
        line += " " + tr("Dropped: {causes}.", causes=dropped_text)
    return [line]


def reliability(result: Result) -> str:
    """Return what is known of the model's accuracy, for a result such as this."""
    figures = result.model.reliability
    if result.model.simulated:
        return tr("This model was trained on SIMULATED data, and has no clinical accuracy.")
    if result.has(Code.ERP_ALONE) and (erp_figures := figures.get("erp")):
        return tr(
            "The response to sounds alone is weak evidence (AUC {auc:.2f}, cross-validated on "
            "{people} people of one study). It referred {sensitivity:.0%} of patients and "
            "{false:.0%} of controls, and left {inconclusive:.0%} of all undecided. It has not been "
            "tried on this device's amplifier.",
            **erp_figures,
            false=1 - erp_figures["specificity"],
        )
    if "sensitivity" not in figures:
        return tr("This model's accuracy has not been measured.")
    if "inconclusive" in figures:
        return _three_outcome_reliability(figures, result)
    return tr(
        "In cross-validation on {people} people, the EEG score found {sensitivity:.0%} of patients "
        "and cleared {specificity:.0%} of controls. If 1 in 10 people screened has the disease, "
        "about {ppv_at_10_percent:.0%} of referrals are right. Expect less in early disease and on "
        "other equipment.",
        **figures,
    )


def _three_outcome_reliability(figures: dict[str, Any], result: Result) -> str:
    """Return the accuracy from figures that count inconclusive outcomes, as the device does."""
    if site := figures.get("calibrated"):
        return tr(
            "Its thresholds were set on {controls} controls of {site}, to refer about "
            "{false_referrals:.0%} of healthy people there. How many patients it finds there is not "
            "known. Before that, it referred {before:.0%} of patients at its own site.",
            **site,
            before=figures["sensitivity"],
        )
    held_out_sites = "; ".join(
        tr("{referred:.0%} of {people}", **site) for site in figures["unseen_sites"].values()
    )
    if held_out_sites:
        elsewhere = tr(
            "Healthy people referred at each site left out of training: {sites}.",
            sites=held_out_sites,
        )
    else:
        elsewhere = tr("It has not been tried at a site left out of training.")
    montage, share = gettext(figures["montage"]), figures["sensitivity"]
    if result.is_from_imaging():
        montage = tr("imaging")
    elif (montage_sensitivity := sensitivity(result)) is not None:
        montage, share = tr("{count} channels", count=len(result.quality)), montage_sensitivity
    elif tested := figures.get("montages"):  # an untested montage is given the worst figure
        worst = min(tested, key=lambda each: each["sensitivity"])
        if worst["sensitivity"] < share:
            montage = tr("{count} channels", count=len(worst["electrodes"]))
            share = worst["sensitivity"]
    at_own_site = tr(
        "At its own site ({montage}, {people} people, cross-validated) it referred {share:.0%} of "
        "patients. Expect less in early disease.",
        montage=montage,
        people=figures["people"],
        share=share,
    )
    return f"{elsewhere} {at_own_site}"


def resting_controls(result: Result) -> str:
    """Return who the controls for the resting measures were."""
    controls = result.model.reliability.get("resting_controls")
    if not (controls and controls["ages"]):
        return tr(
            "The controls may include young people, whose alpha is faster, so a flag may reflect age."
        )
    youngest, oldest = controls["ages"]
    who = tr(
        "The controls are {people} healthy people aged {youngest} to {oldest}.",
        people=controls["older"],
        youngest=youngest,
        oldest=oldest,
    )
    if controls["people"] == controls["older"]:
        return who
    widened = tr("A range is widened where other healthy people, or other equipment, went further.")
    return f"{who} {widened}"


def distortion(result: Result, causes: Iterable[Code]) -> list[str]:
    """Return the warning to put before distorted figures, if the result has one of `causes`."""
    warning = tr(
        "Do not read these figures as the patient's: the way of recording has distorted them, so they "
        "were not scored and have no control range."
    )
    return [warning] if result.has(*causes) else []
