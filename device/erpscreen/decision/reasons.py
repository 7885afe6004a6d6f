"""Why a visit got its outcome."""

from collections import Counter

from erpscreen.analysis.events import NOVEL, STANDARD, STIMULI, TARGET
from erpscreen.analysis.features.rest import LEAST_POSTERIOR
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.quality.electrodes import describe_problems
from erpscreen.analysis.rest.confounds import Confound
from erpscreen.findings import Code, Finding, Severity, note, reason, refusal, warning
from erpscreen.model.ensemble import Prediction, Scores
from erpscreen.model.manifest import Design, Expert
from erpscreen.recording.electrodes import is_posterior

_HARMLESS_HIGH_PASS_HZ = 0.55  # a time constant of 0.3 s is 0.53 Hz


def band_of(design: Design, prediction: Prediction) -> tuple[float, float]:
    """Return the inconclusive band that applies to the prediction's score."""
    rule = design.secondary_rule
    if prediction.is_secondary_only and rule:
        return rule.clear_to, rule.refer_from
    return design.inconclusive


def why_decided(
    design: Design, scores: Scores, prediction: Prediction, measures: Measures
) -> list[Finding]:
    score = prediction.score or 0.0
    low, high = band_of(design, prediction)
    code = Code.SCORE_WITHIN_BAND
    if score >= high:
        code = Code.SCORE_ABOVE_BAND
    elif score <= low:
        code = Code.SCORE_BELOW_BAND
    reasons = [reason(code, score=score, low=low, high=high)]
    if prediction.is_secondary_only:
        reasons.append(reason(Code.ERP_ALONE))
    elif scores.confounded[0] and score >= high:
        reasons.append(reason(Code.REFERRAL_WITHHELD, doubt=measures.resting.confounds[0].value))
    elif scores.blank[0] and score <= low:
        reasons.append(reason(Code.CLEARANCE_WITHHELD, doubt=Confound.NO_RHYTHM.value))
    rule = None if prediction.is_secondary_only else design.secondary_rule
    secondary = float(scores.secondary[0])
    if rule and secondary >= rule.refer_from:
        if prediction.cause == "secondary":
            reasons.append(reason(Code.ERP_REFERS, score=secondary, threshold=rule.refer_from))
        elif prediction.outcome == "no_referral":
            reasons.append(reason(Code.ERP_DISAGREES, score=secondary, threshold=rule.refer_from))
    if scores.raised[0] and (behaviour := measures.behaviour):
        reasons.append(reason(Code.TARGETS_MISSED, hits=behaviour.hits, targets=behaviour.targets))
    return reasons


def caveats(
    design: Design, scores: Scores, prediction: Prediction, measures: Measures
) -> list[Finding]:
    """Return warnings of what went wrong without costing the result."""
    findings = _faults(measures)
    if prediction.is_secondary_only and measures.rest:
        objection = warning(Code.UNFAMILIAR) if scores.unfamiliar[0] else measures.resting.objection
        findings += [objection] if objection else _short_rest(measures)
    return [*findings, *_unscored_erp(design, measures), *_few_trials(measures, is_needed=False)]


def _unscored_erp(design: Design, measures: Measures) -> list[Finding]:
    """Return why a model that has ERP experts had no use for this task, or is less sure of it."""
    if measures.erp is None or "erp" not in design.modalities:
        return []
    if not design.knows(measures.protocol):
        if measures.protocol is None:
            return [warning(Code.UNNAMED_PROTOCOL, trained=design.protocol)]
        return [warning(Code.OTHER_PROTOCOL, trained=design.protocol, found=measures.protocol)]
    if measures.erp_objection:
        return [measures.erp_objection]
    # In a task that was merely short, a missing response says nothing about the headphones.
    averages = measures.erp.averages
    needed = [averages[TARGET]] if measures.erp.has_trials else averages
    has_enough_trials = any(average.has(measures.minimums.trials).any() for average in needed)
    if design.protocol and has_enough_trials and not measures.erp.has_response:
        return [warning(Code.NO_RESPONSE)]
    findings = []
    if design.protocol and measures.is_erp_against_one_ear:
        findings.append(note(Code.ERP_ONE_EAR))
    corner_hz = measures.erp_passband.high_pass_hz or 0
    if corner_hz > _HARMLESS_HIGH_PASS_HZ:
        findings.append(warning(Code.ERP_HIGH_PASSED, corner_hz=corner_hz))
    return findings


def why_no_result(design: Design, scores: Scores, measures: Measures) -> list[Finding]:
    if measures.regions and not design.modalities - {"mri", "pet"}:
        return [
            refusal(Code.TABLE_UNFAMILIAR if scores.unfamiliar[0] else Code.TABLE_LACKS_REGIONS)
        ]
    findings = _faults(measures)
    if scores.unfamiliar[0]:
        findings.append(warning(Code.UNFAMILIAR))
    elif measures.rest or measures.erp or not measures.refusals:
        findings += _lacking(design, measures, has_faults=bool(findings))
    unscored = _unscored_erp(design, measures)
    if measures.erp_objection in unscored and not measures.rest:
        findings = unscored + findings
    else:
        findings = findings + unscored
    if not findings:
        ran = sum(int(scores.panels[panel.name].ran.sum()) for panel in design.primary)
        findings.append(warning(Code.TOO_FEW_EXPERTS, ran=ran, needed=design.min_experts))
    return [finding.with_severity(Severity.REFUSAL) for finding in findings]


def _faults(measures: Measures) -> list[Finding]:
    return [*describe_problems(measures.quality), *measures.refusals]


def _lacking(design: Design, measures: Measures, *, has_faults: bool) -> list[Finding]:
    """Return what the primary experts need, and the visit does not have."""
    experts = [expert for panel in design.primary for expert in panel.experts]
    modalities = {expert.modality for expert in experts}
    findings = _few_electrodes(experts, design.min_experts, measures)
    if "rest" in modalities:
        objection = measures.resting.objection
        findings += [objection] if objection else _short_rest(measures)
    if "erp" in modalities or findings or has_faults:
        findings += _few_trials(measures, is_needed="erp" in modalities)
    return findings + [
        warning(Code.TABLE_NEEDED, modality=kind.upper(), option=kind)
        for kind in ("mri", "pet")
        if kind in modalities and kind not in measures.regions
    ]


def _few_electrodes(experts: list[Expert], least: int, measures: Measures) -> list[Finding]:
    present, findings = list(measures.quality), []
    if sum(set(expert.electrodes) <= set(present) for expert in experts) < least:
        needed = Counter(name for expert in experts for name in expert.electrodes)
        missing = [name for name, _ in needed.most_common() if name not in present]
        findings.append(warning(Code.MONTAGE_LACKS_ELECTRODES, missing=missing, present=present))
    good = [name for name, quality in measures.quality.items() if not quality.problem]
    is_pooled = any(not expert.electrodes for expert in experts if expert.modality == "rest")
    if is_pooled and sum(map(is_posterior, good)) < LEAST_POSTERIOR:
        findings.append(warning(Code.MONTAGE_LACKS_POSTERIOR, least=LEAST_POSTERIOR, present=good))
    return findings


def _short_rest(measures: Measures) -> list[Finding]:
    rest, needed_s = measures.rest, measures.minimums.clean_seconds
    if rest is None or (clean_s := rest.covered_s(rest.clean(rest.good))) >= needed_s:
        return []
    dropped: Counter[str] = Counter()
    for name in rest.good:
        dropped.update(measures.quality[name].rest_dropped)
    figures = {"clean_s": clean_s, "recorded_s": len(rest.seconds), "needed_s": needed_s}
    if dropped:
        return [warning(Code.CLEAN_REST_LOST, **figures, fault=dropped.most_common(1)[0][0])]
    return [warning(Code.CLEAN_REST_TOO_SHORT, **figures)]


def _few_trials(measures: Measures, *, is_needed: bool) -> list[Finding]:
    """Return findings for missing sounds and too few trials.

    Too few novel sounds matter only if `is_needed`, which says that an expert needs the ERP.
    """
    if measures.erp is None:
        return [warning(Code.TASK_NEEDED)] if is_needed else []
    erp, least = measures.erp, measures.minimums.trials
    findings, short_counts = [], []
    for kind, (name, average) in enumerate(zip(STIMULI, erp.averages, strict=True)):
        is_absent = kind not in erp.trials.kinds
        if is_absent and not erp.has_trials:
            findings.append(warning(Code.SOUND_MISSING, kind=name))
        elif is_absent and kind == STANDARD:
            findings.append(warning(Code.NO_STANDARDS))
        elif not average.has(least).any() and least and (is_needed or kind != NOVEL):
            short_counts.append([name, int(average.count.max())])
    if short_counts:
        findings.append(warning(Code.TOO_FEW_TRIALS, counts=short_counts, needed=least))
    return findings
