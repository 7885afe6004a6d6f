"""Say in words why a visit got its outcome."""

from collections import Counter

from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.quality import describe_problems
from erpscreen.errors import listed
from erpscreen.model.ensemble import Scores
from erpscreen.model.manifest import Design


def why_decided(design: Design, scores: Scores, measures: Measures) -> list[str]:
    score, (low, high) = scores.score[0], design.inconclusive
    where = "above" if score >= high else "below" if score <= low else "within"
    reasons = [f"The score, {score:.2f}, is {where} the inconclusive band, {low:g} to {high:g}."]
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
