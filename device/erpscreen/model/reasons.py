"""Say in words why a visit got its outcome."""

from collections import Counter

from erpscreen.analysis.doubts import Doubt
from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.features import LEAST_POSTERIOR
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.quality import describe_problems
from erpscreen.errors import listed
from erpscreen.model.ensemble import Scores
from erpscreen.model.manifest import Design
from erpscreen.recording.electrodes import is_posterior

_DOUBTS = {
    Doubt.NO_RHYTHM: "No rhythm stands above the background, as happens with open eyes or poor "
    "contact; check both, and record the rest again.",
    Doubt.NO_SLOW_RHYTHM: "Alpha is weak, but there is no slow rhythm of the kind that patients "
    "have; check that the eyes were closed, and record the rest again.",
    Doubt.ROLLING_EYES: "The eyes rolled slowly for most of the rest, as they do in drowsiness, "
    "which slows a healthy EEG; record again with the patient awake.",
}
_DROWSY_WORTH_SAYING = 0.05


def rest_warnings(measures: Measures) -> list[str]:
    """What the guards found, whatever the outcome."""
    if (rest := measures.rest) is None:
        return []
    warnings = [
        f"Interference at {line.frequency_hz:.1f} Hz ({line.height_db:.0f} dB) and its multiples "
        "was subtracted; switch off or move nearby equipment, and check the ear clips."
        for line in rest.lines
        if line.removed
    ]
    if rest.drowsy_share >= _DROWSY_WORTH_SAYING:
        warnings.append(
            f"Alpha dropped out for {rest.drowsy_share:.0%} of the rest, as it does in drowsiness "
            "or when the eyes open, and that part was left out; keep the patient awake, with eyes "
            "closed."
        )
    return warnings + [_DOUBTS[d] for d in measures.doubts if d is not Doubt.NO_SLOW_RHYTHM]


def why_decided(design: Design, scores: Scores, measures: Measures) -> list[str]:
    score, (low, high) = scores.score[0], design.inconclusive
    where = "above" if score >= high else "below" if score <= low else "within"
    reasons = [
        f"The score, {score:.2f}, is {where} the inconclusive band, {low:.2f} to {high:.2f}."
    ]
    if scores.doubted[0] and score >= high and not scores.raised[0]:
        reasons.append(f"That is no reason to refer here. {_DOUBTS[measures.doubts[0]]}")
    if scores.blank[0] and score <= low and not scores.raised[0]:
        reasons.append(f"That clears nobody here. {_DOUBTS[Doubt.NO_RHYTHM]}")
    if scores.raised[0] and measures.behaviour:
        reasons.append(
            f"Only {measures.behaviour.hits} of {measures.behaviour.targets} targets were "
            "answered, which by itself is a reason to refer."
        )
    return reasons


def why_no_result(design: Design, scores: Scores, measures: Measures) -> list[str]:
    reasons = [*describe_problems(measures.quality), *measures.refusals]
    if scores.unfamiliar[0]:
        return [
            *reasons,
            "The measures are far outside anything that the model was trained on; check the "
            "electrodes, the channel names and any tables, and repeat the visit.",
        ]
    if measures.refusals and not (measures.rest or measures.erp):
        return reasons
    experts = [expert for panel in design.deciding for expert in panel.experts]
    modalities = {expert.modality for expert in experts}
    fitting = [e for e in experts if set(e.electrodes) <= set(measures.quality)]
    if len(fitting) < design.min_experts:
        wanted = Counter(name for expert in experts for name in expert.electrodes)
        missing = [name for name, _ in wanted.most_common() if name not in measures.quality]
        reasons.append(
            f"The model needs electrodes that the recording lacks ({listed(missing, 8)}), and has "
            f"{listed(measures.quality, 8) or 'none'}; record with the 8- or 16-channel montage."
        )
    if any(not expert.electrodes for expert in experts if expert.modality == "rest"):
        reasons += _few_posterior(measures)
    if "rest" in modalities:
        reasons += measures.why_no_rest or _short_rest(measures)
    if "erp" in modalities or reasons:
        reasons += few_trials(measures, "erp" in modalities)
    reasons += [
        f"The model can use a table of {kind.upper()} regions; give one with --{kind}."
        for kind in ("mri", "pet")
        if kind in modalities and kind not in measures.regions
    ]
    ran = sum(int(scores.panels[panel.name].ran.sum()) for panel in design.deciding)
    return reasons or [
        f"Only {ran} of the model's experts had what they need, and {design.min_experts} must; "
        "see why the others sat out, and record again for longer."
    ]


def _few_posterior(measures: Measures) -> list[str]:
    good = [name for name, quality in measures.quality.items() if not quality.problem]
    if sum(map(is_posterior, good)) >= LEAST_POSTERIOR:
        return []
    return [
        f"The model needs {LEAST_POSTERIOR} good electrodes at the back of the head, such as P3, P4, "
        f"O1 or O2, and the recording has {listed(good, 8) or 'none'}; record with the 8- or "
        "16-channel montage."
    ]


def _short_rest(measures: Measures) -> list[str]:
    rest, needed_s = measures.rest, measures.minimums.clean_seconds
    if rest is None or (clean_s := rest.covered_s(rest.clean(rest.good))) >= needed_s:
        return []
    dropped: Counter[str] = Counter()
    for name in rest.good:
        dropped.update(measures.quality[name].rest_dropped)
    cause = f" (mostly lost to: {dropped.most_common(1)[0][0]})" if dropped else ""
    return [
        f"Only {clean_s} s of the {len(rest.seconds)} s of rest are clean{cause}, and "
        f"{needed_s:g} s are needed; record for longer, with the patient still and eyes closed."
    ]


def few_trials(measures: Measures, needed: bool) -> list[str]:
    if measures.erp is None:
        return [
            "The model needs an oddball task and none was found; name its events with --standard, "
            "--target and --novel."
        ] * needed
    best = {
        name: int(a.count.max()) for name, a in zip(STIMULI, measures.erp.averages, strict=True)
    }
    if not needed:
        del best["novel"]
    few = [
        f"{count} clean {name}s" for name, count in best.items() if count < measures.minimums.trials
    ]
    return [
        f"The task has only {' and '.join(few)}, and an ERP needs {measures.minimums.trials} of "
        "each; record for longer."
    ] * bool(few)
