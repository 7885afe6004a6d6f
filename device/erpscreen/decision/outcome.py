"""From a visit's measures and scores to its result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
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
from erpscreen.model.ensemble import Prediction, Scores
from erpscreen.model.manifest import Design


def decide(
    measures: Measures, lacking: Mapping[str, Finding], scores: Scores, bundle: Bundle
) -> Result:
    """Return a visit's result. `lacking` says why each absent feature set is absent."""
    manifest, design = bundle.manifest, bundle.manifest.design
    min_trials = measures.minimums.trials
    (prediction,) = bundle.ensemble.predictions(scores)
    experts = list(_expert_reports(design, scores, lacking))
    measured = summarise_erp(measures.erp, min_trials) if measures.erp else {}
    erp = {
        name: summary for name, summary in measured.items() if not measures.quality[name].problem
    }
    guard_findings = [
        _weigh_drowsiness(finding, measures, prediction, bundle)
        for finding in measures.resting.guard_findings
    ]
    warnings = [*measures.warnings, *guard_findings, *measures.button_trouble]
    if prediction.score is None:
        findings = [*why_no_result(design, scores, measures), *warnings]
    else:
        reasons = why_decided(design, scores, prediction, measures)
        findings = [*reasons, *warnings, *caveats(design, scores, prediction, measures)]
    for run in measures.selections:
        why = run.timeline.why_no_rest
        is_explained = any(why and (f.code, f.figures) == (why.code, why.figures) for f in findings)
        findings += notes_on(run, is_explained=is_explained)
    is_fused = prediction.score is not None and not prediction.is_secondary_only
    supports = dict(zip(design.classes, scores.supports[0].tolist(), strict=True))
    erp_score = _erp_score(design, scores)
    is_distorted = any(f.code in REST_DISTORTED for f in findings)
    has_no_response = any(f.code is Code.NO_RESPONSE for f in findings)
    norms_protocol = None if measures.erp_objection or has_no_response else measures.protocol
    norms = manifest.norms_for(norms_protocol)
    if is_distorted:
        rest_norms = manifest.norms_for(None)
        norms = {name: norm for name, norm in norms.items() if name not in rest_norms}
    return Result(
        stretches=[stretch for run in measures.selections for stretch in stretches_of(run)],
        outcome=prediction.outcome,
        score=prediction.score,
        caused_by=_causing_modalities(design, scores, prediction),
        erp_score=erp_score,
        **with_sentences([*findings, *(why for _, why in experts if why)]),
        simulated=measures.simulated,
        class_supports=supports if is_fused else {},
        drivers=find_drivers(bundle.ensemble, scores, prediction),
        experts=[report for report, _ in experts],
        model=_model_report(bundle, band_of(design, prediction)),
        software=__version__,
        erp=erp,
        rest=summarise_rest(measures.resting),
        behaviour=measures.behaviour,
        quality=dict(measures.quality),
        norms=norms,
        erp_norms_source=manifest.norm_sources.get(norms_protocol or "") if erp else None,
        curves=curves(measures.erp, list(erp), min_trials) if measures.erp else None,
    )


def _weigh_drowsiness(
    finding: Finding, measures: Measures, prediction: Prediction, bundle: Bundle
) -> Finding:
    """Return a warning of drowsiness as a mere note where it cannot have changed the outcome.

    Drowsiness slows the EEG, so it may have caused a sign. It can have hidden one only if the
    stretches that were left out for it would have given one.
    """
    if finding.code is not Code.DROWSY or prediction.outcome != "no_referral":
        return finding
    whole = replace(measures, resting=measures.resting.with_drowsy_stretches())
    features, _ = bundle.manifest.design.features_of(whole)
    (outcome,) = bundle.ensemble.outcomes(bundle.ensemble.score([features]))
    return finding.with_severity(Severity.NOTE) if outcome == "no_referral" else finding


def unmeasured(bundle: Bundle, refusals: Sequence[Finding], *, simulated: bool) -> Result:
    """Return the result of a visit that left nothing to measure."""
    return Result(
        outcome="no_result",
        score=None,
        **with_sentences(refusals),
        simulated=simulated,
        model=_model_report(bundle, bundle.manifest.design.inconclusive),
        software=__version__,
    )


def _causing_modalities(design: Design, scores: Scores, prediction: Prediction) -> list[str]:
    """Return the modalities of the experts that set the outcome."""
    if prediction.cause is None:
        return []
    if prediction.cause == "primary":
        panels = design.primary
    elif prediction.cause == "secondary":
        panels = [panel for panel in design.panels if panel.secondary]
    else:
        panels = [panel for panel in design.panels if panel.raises_above is not None]
    modalities: list[str] = []
    for panel in panels:
        ran = scores.panels[panel.name].ran[0]
        modalities += [expert.modality for expert in compress(panel.experts, ran)]
    return list(dict.fromkeys(modalities))


def _erp_score(design: Design, scores: Scores) -> ErpScore | None:
    rule = design.secondary_rule
    if rule is None or np.isnan(scores.secondary[0]):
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


def _expert_reports(
    design: Design, scores: Scores, lacking: Mapping[str, Finding]
) -> Iterator[tuple[ExpertReport, Finding | None]]:
    """Yield each expert's report, and why it sat out, if it did."""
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
