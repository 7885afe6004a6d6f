"""From a visit's measures and scores to its result."""

from collections.abc import Iterator, Mapping, Sequence
from typing import cast

import numpy as np

from erpscreen._version import __version__
from erpscreen.analysis.erp.curves import curves
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.rest.summary import summarise_rest
from erpscreen.bundles.bundle import Bundle
from erpscreen.decision.drivers import find_drivers
from erpscreen.decision.reasons import caveats, why_decided, why_no_result
from erpscreen.decision.result import ExpertReport, ModelReport, Outcome, Result, with_sentences
from erpscreen.findings import Code, Finding, Severity, in_english, warning
from erpscreen.model.ensemble import Scores
from erpscreen.model.manifest import Design


def decide(
    measures: Measures, lacking: Mapping[str, Finding], scores: Scores, bundle: Bundle
) -> Result:
    """`lacking` says why each feature set that the visit does not have is absent."""
    design, least = bundle.manifest.design, measures.minimums.trials
    outcome = cast(Outcome, bundle.ensemble.outcomes(scores)[0])
    experts = list(_experts(design, scores, lacking))
    measured = measures.erp.measures(least) if measures.erp else {}
    erp = {name: found for name, found in measured.items() if not measures.quality[name].problem}
    warnings = [*measures.warnings, *measures.resting.guard_findings, *measures.button_trouble]
    is_scored = outcome != "no_result"
    if is_scored:
        findings = [*why_decided(design, scores, measures), *warnings, *caveats(measures)]
    else:
        findings = [*why_no_result(design, scores, measures), *warnings]
    supports = dict(zip(design.classes, scores.supports[0].tolist(), strict=True))
    return Result(
        outcome=outcome,
        score=float(scores.score[0]) if is_scored else None,
        **with_sentences([*findings, *(why for _, why in experts if why)]),
        simulated=measures.simulated,
        class_supports=supports if is_scored else {},
        drivers=find_drivers(bundle.ensemble, scores) if is_scored else [],
        experts=[report for report, _ in experts],
        model=_model_report(bundle),
        software=__version__,
        erp=erp,
        rest=summarise_rest(measures.resting),
        behaviour=measures.behaviour,
        quality=dict(measures.quality),
        norms=bundle.manifest.norms,
        curves=curves(measures.erp, list(erp), least) if measures.erp else None,
    )


def unmeasured(bundle: Bundle, refusals: Sequence[Finding], *, simulated: bool) -> Result:
    """The result of a visit that left nothing to measure."""
    return Result(
        outcome="no_result",
        score=None,
        **with_sentences(refusals),
        simulated=simulated,
        model=_model_report(bundle),
        software=__version__,
    )


def _model_report(bundle: Bundle) -> ModelReport:
    manifest = bundle.manifest
    return ModelReport(
        name=manifest.name,
        version=manifest.version,
        sha256=bundle.sha256,
        simulated=manifest.simulated,
        inconclusive=manifest.design.inconclusive,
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
