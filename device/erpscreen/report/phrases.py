"""A result's measures in words, for the terminal, the page and the report alike."""

from collections import Counter
from typing import Any

from erpscreen.analysis.rest.summary import normed_measures
from erpscreen.decision.result import Driver, Result
from erpscreen.errors import listed
from erpscreen.findings import Code, Severity, sentence


def driver(item: Driver) -> str:
    direction = "towards" if item.towards == "refer" else "away from"
    is_large = max(map(abs, (item.value, item.control_low, item.control_high))) >= 30
    digits = ".0f" if item.unit or is_large else ".2g"
    site = f" at {item.site}" if item.site else ""
    return (
        f"{item.measure}, {direction} referral: {item.value:{digits}}{item.unit}{site} "
        f"(controls {item.control_low:{digits}} to {item.control_high:{digits}}{item.unit})"
    )


def reasons(result: Result) -> list[str]:
    return [
        sentence(f) for f in result.findings if f.severity in (Severity.REFUSAL, Severity.REASON)
    ]


def warnings(result: Result) -> list[str]:
    return [sentence(f) for f in result.findings if f.severity is Severity.WARNING]


def notes(result: Result) -> list[str]:
    """What is said for the record, such as which stretches were scored."""
    return [sentence(finding) for finding in result.findings if finding.severity is Severity.NOTE]


def presence(p_value: float) -> str:
    return "present" if p_value < 0.05 else "not shown"


def rest_rows(result: Result) -> list[tuple[str, str, str]]:
    """Each measure's name, its value, and the controls' range or nothing."""
    if result.rest is None:
        return []
    values = normed_measures(result.rest)
    shown = [
        ("peak_alpha_hz", "Alpha peak", 1, ".1f", " Hz"),
        ("theta_alpha_ratio", "Theta/alpha ratio", 1, ".2f", ""),
        *((b, f"{b.capitalize()} power", 100, ".0f", "%") for b in result.rest.relative_power),
    ]
    optional = [
        ("centre_hz", "Rhythm's centre", 1, ".1f", " Hz"),
        ("slow_db", "5-8 Hz rhythm", 1, ".1f", " dB"),
        ("alpha_reactivity", "Alpha, closed/open", 1, ".1f", ""),
    ]
    shown += [row for row in optional if row[0] in values]
    rows = []
    for name, title, factor, digits, unit in shown:
        value = f"{values[name][0] * factor:{digits}}{unit}" if name in values else "none found"
        norm = result.norms.get(name)
        usual = (
            norm and f"{norm.low[0] * factor:{digits}} to {norm.high[0] * factor:{digits}}{unit}"
        )
        rows.append((title, value, usual or ""))
    return rows


def behaviour(result: Result) -> list[str]:
    found = result.behaviour
    if found is None:
        return []
    if found.hit_rate is None:
        return ["Not measured: the button gave no usable presses."]
    return [
        f"{found.hits} of {found.targets} targets answered ({found.hit_rate:.0%}), "
        f"false alarms {found.false_alarms}, reaction time {found.reaction_time_ms:.0f} ms."
    ]


def quality(result: Result) -> list[str]:
    if not result.quality:
        return []
    bad = [f"{name} ({q.problem})" for name, q in result.quality.items() if q.problem]
    lines = [
        f"{len(result.quality) - len(bad)} of {len(result.quality)} electrodes are usable"
        + (f"; not {listed(bad)}." if bad else ".")
    ]
    if rest := result.rest:
        lines.append(
            f"Rest: {rest.clean_s} of {rest.recorded_s} s clean; {rest.blinks} spells of blinks "
            f"and {rest.muscle_bursts} of muscle."
            + (f" Drowsy: {rest.drowsy_share:.0%}." if rest.drowsy_share is not None else "")
        )
    tasks = {name: q.trials for name, q in result.quality.items() if q.trials and not q.problem}
    if tasks:
        name = "Pz" if "Pz" in tasks else next(iter(tasks))
        dropped: Counter[str] = Counter()
        for counts in tasks[name].values():
            dropped.update(counts.dropped)
        kept = ", ".join(f"{c.clean} of {c.played} {kind}s" for kind, c in tasks[name].items())
        lost = ", ".join(f"{why.replace('_', ' ')} {n}" for why, n in dropped.most_common())
        lines.append(f"Clean at {name}: {kept}." + (f" Dropped: {lost}." if lost else ""))
    return lines


def reliability(result: Result) -> str:
    figures = result.model.reliability
    if result.model.simulated:
        return "This model was trained on SIMULATED data, and has no clinical accuracy."
    if result.has(Code.ERP_ALONE) and (own := figures.get("erp")):
        return (
            f"The response to sounds alone is weak evidence (AUC {own['auc']:.2f}, cross-validated on "
            f"{own['people']} people of one study). It referred {own['sensitivity']:.0%} of patients "
            f"and {1 - own['specificity']:.0%} of controls, and left {own['inconclusive']:.0%} of all "
            "undecided. It has not been tried on this device's amplifier."
        )
    if "sensitivity" not in figures:
        return "This model's accuracy has not been measured."
    if "inconclusive" in figures:
        return _as_the_device_decides(figures)
    return (
        f"In cross-validation on {figures['people']} people, the EEG score found "
        f"{figures['sensitivity']:.0%} of patients and cleared {figures['specificity']:.0%} of "
        f"controls. If 1 in 10 people screened has the disease, about "
        f"{figures['ppv_at_10_percent']:.0%} of referrals are right. Expect less in early disease "
        "and on other equipment."
    )


def _as_the_device_decides(figures: dict[str, Any]) -> str:
    unseen = "; ".join(
        f"{site['referred']:.0%} of {site['people']} at {name}"
        for name, site in figures["unseen_sites"].items()
    )
    sentences = [
        f"Healthy people referred at sites left out of training: {unseen}."
        if unseen
        else "It has not been tried at a site left out of training.",
        f"At its own site ({figures['montage']}, {figures['people']} people, cross-validated) it "
        f"referred {figures['sensitivity']:.0%} of patients and {1 - figures['specificity']:.0%} of "
        f"controls, and left {figures['inconclusive']:.0%} of all undecided.",
        f"If 1 in 10 people screened has the disease, about {figures['ppv_at_10_percent']:.0%} of "
        "referrals are right. Expect less in early disease.",
    ]
    if site := figures.get("calibrated"):
        sentences = [
            f"Its thresholds were set on {site['controls']} controls of {site['site']}, to refer "
            f"about {site['false_referrals']:.0%} of healthy people there. How many patients it "
            "finds there is not known.",
            f"Before that, it referred {figures['sensitivity']:.0%} of patients at its own site.",
        ]
    return " ".join(sentences)


def model(result: Result) -> list[str]:
    """How far the model can be trusted, and which of its experts had no say."""
    if not result.experts:
        return [reliability(result)]
    causes = Counter(
        "the recording lacks their electrodes"
        if finding.code is Code.EXPERT_LACKS_ELECTRODES
        else sentence(finding)
        for finding in result.findings
        if finding.severity is Severity.INFO
    )
    ran = f"{sum(e.ran for e in result.experts)} of {len(result.experts)} experts ran"
    out = "".join(f"; {count} sat out, as {why}" for why, count in causes.most_common(4))
    return [reliability(result), f"{ran}{out}."]
