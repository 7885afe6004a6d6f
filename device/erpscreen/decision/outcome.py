"""From a visit's measures and scores to its result."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import numpy as np

from erpscreen._version import __version__
from erpscreen.analysis.erp.curves import curves
from erpscreen.analysis.erp.summary import summarise_erp
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.rest.summary import summarise_rest
from erpscreen.decision.attribution import find_drivers
from erpscreen.decision.reasons import band_of, caveats, why_decided, why_no_result
from erpscreen.decision.result import (
    REST_DISTORTED,
    ErpScore,
    ExpertReport,
    ModelReport,
    Result,
    with_sentences,
)
from erpscreen.decision.stretches import notes_on, stretches_of
from erpscreen.findings import Code, Finding, Severity, in_english, warning
from erpscreen.model.bundle import Bundle
from erpscreen.model.ensemble import Decision, Scores
from erpscreen.model.manifest import Design


def decide(
    measures: Measures, lacking: Mapping[str, Finding], scores: Scores, bundle: Bundle
) -> Result:
    """`lacking` says why each feature set that the visit does not have is absent."""
    manifest, design, least = bundle.manifest, bundle.manifest.design, measures.minimums.trials
    (decision,) = bundle.ensemble.decisions(scores)
    experts = list(_experts(design, scores, lacking))
    measured = summarise_erp(measures.erp, least) if measures.erp else {}
    erp = {name: found for name, found in measured.items() if not measures.quality[name].problem}
    warnings = [*measures.warnings, *measures.resting.guard_findings, *measures.button_trouble]
    if decision.score is None:
        findings = [*why_no_result(design, scores, measures), *warnings]
    else:
        reasons = why_decided(design, scores, decision, measures)
        findings = [*reasons, *warnings, *caveats(design, scores, decision, measures)]
    for run in measures.selections:
        why = run.timeline.why_no_rest
        is_said = any(why and (f.code, f.figures) == (why.code, why.figures) for f in findings)
        findings += notes_on(run, is_explained=is_said)
    is_fused = decision.score is not None and not decision.is_secondary_only
    supports = dict(zip(design.classes, scores.supports[0].tolist(), strict=True))
    erp_score = _erp_score(design, scores)
    is_distorted = any(f.code in REST_DISTORTED for f in findings)
    is_silent = any(f.code is Code.NO_RESPONSE for f in findings)
    comparable = None if measures.erp_objection or is_silent else measures.protocol
    norms = manifest.norms_for(comparable)
    if is_distorted:
        of_rest = manifest.norms_for(None)
        norms = {name: found for name, found in norms.items() if name not in of_rest}
    return Result(
        stretches=[found for run in measures.selections for found in stretches_of(run)],
        outcome=decision.outcome,
        score=decision.score,
        caused_by=_causes(design, scores, decision),
        erp_score=erp_score,
        **with_sentences([*findings, *(why for _, why in experts if why)]),
        simulated=measures.simulated,
        class_supports=supports if is_fused else {},
        drivers=find_drivers(bundle.ensemble, scores, decision),
        experts=[report for report, _ in experts],
        model=_model_report(bundle, band_of(design, decision)),
        software=__version__,
        erp=erp,
        rest=summarise_rest(measures.resting),
        behaviour=measures.behaviour,
        quality=dict(measures.quality),
        norms=norms,
        erp_norms_source=manifest.norm_sources.get(comparable or "") if erp else None,
        curves=curves(measures.erp, list(erp), least) if measures.erp else None,
    )


def unmeasured(bundle: Bundle, refusals: Sequence[Finding], *, simulated: bool) -> Result:
    """The result of a visit that left nothing to measure."""
    return Result(
        outcome="no_result",
        score=None,
        **with_sentences(refusals),
        simulated=simulated,
        model=_model_report(bundle, bundle.manifest.design.inconclusive),
        software=__version__,
    )


def _causes(design: Design, scores: Scores, decision: Decision) -> list[str]:
    panels = {
        None: [],
        "primary": design.primary,
        "secondary": [panel for panel in design.panels if panel.secondary],
        "refer_only": [panel for panel in design.panels if panel.raises_above is not None],
    }[decision.cause]
    ran = (compress(panel.experts, scores.panels[panel.name].ran[0]) for panel in panels)
    return list(dict.fromkeys(expert.modality for experts in ran for expert in experts))


def _erp_score(design: Design, scores: Scores) -> ErpScore | None:
    if not (design.secondary and (rule := design.secondary.secondary)) or np.isnan(
        scores.secondary[0]
    ):
        return None
    return ErpScore(
        score=float(scores.secondary[0]),
        clear_to=rule.clear_to,
        refer_from=rule.refer_from,
        protocol=design.protocol,
    )


def _model_report(bundle: Bundle, band: tuple[float, float]) -> ModelReport:
    manifest = bundle.manifest
    return ModelReport(
        name=manifest.name,
        version=manifest.version,
        sha256=bundle.sha256,
        simulated=manifest.simulated,
        inconclusive=band,
        reliability=manifest.card.get("headline", {}),
    )


def _experts(
    design: Design, scores: Scores, lacking: Mapping[str, Finding]
) -> Iterator[tuple[ExpertReport, Finding | None]]:
    """Each expert's report, and why it sat out."""
    for panel in design.panels:
        scored = scores.panels[panel.name]
        for column, expert in enumerate(panel.experts):
            why = next((lacking[name] for name in expert.features if name in lacking), None)
            if scored.unfamiliar[0, column]:
                why = warning(Code.EXPERT_UNFAMILIAR)
            if why:
                figures = why.figures | {"expert": expert.name}
                why = Finding(code=why.code, severity=Severity.INFO, figures=figures)
            support = 1 - scored.experts[0, column, 0]
            report = ExpertReport(
                name=expert.name,
                modality=expert.modality,
                ran=why is None,
                score=None if np.isnan(support) else float(support),
                reason=in_english([why])[0] if why else None,
            )
            yield report, why
