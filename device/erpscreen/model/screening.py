"""From a visit's measures to its result."""

from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from erpscreen._version import __version__
from erpscreen.analysis.erp import Erp
from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.features import UnavailableError, feature_set
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.quality import describe_problems
from erpscreen.analysis.rest_summary import summarise_rest
from erpscreen.model.bundle import Bundle
from erpscreen.model.drivers import find_drivers
from erpscreen.model.ensemble import Scores
from erpscreen.model.manifest import Design
from erpscreen.model.reasons import few_trials, rest_warnings, why_decided, why_no_result
from erpscreen.model.result import Curves, ExpertReport, ModelReport, Outcome, Result, Wave
from erpscreen.model.trust import check_purpose
from erpscreen.recording.types import Float64


def compute_features(
    names: Iterable[str], measures: Measures
) -> tuple[dict[str, Float64], dict[str, str]]:
    """The feature sets that the visit has, and why it lacks the others."""
    features, lacking = {}, {}
    for name in dict.fromkeys(names):
        try:
            features[name] = feature_set(name).values(measures)
        except UnavailableError as error:
            lacking[name] = str(error)
    return features, lacking


def decide(measures: Measures, bundle: Bundle) -> Result:
    manifest, design = bundle.manifest, bundle.manifest.design
    check_purpose(manifest, bundle.path.name, is_simulated=measures.simulated)
    features, lacking = compute_features(design.feature_names, measures)
    scores = bundle.ensemble.score([features])
    outcome = cast(Outcome, bundle.ensemble.outcomes(scores)[0])
    result = Result(
        outcome=outcome,
        score=None,
        reasons=[],
        simulated=measures.simulated,
        warnings=[*measures.warnings, *rest_warnings(measures)],
        experts=_expert_reports(design, scores, lacking),
        model=model_report(bundle),
        software=__version__,
        behaviour=measures.behaviour,
        quality=measures.quality,
        norms=manifest.norms,
        rest=summarise_rest(measures),
    )
    if measures.behaviour and measures.behaviour.note:
        result.warnings.append(measures.behaviour.note)
    if measures.erp:
        measured = measures.erp.measures(measures.minimums.trials)
        result.erp = {e: erp for e, erp in measured.items() if not measures.quality[e].problem}
        result.curves = curves(measures.erp, list(result.erp), measures.minimums.trials)
    if outcome == "no_result":
        result.reasons = why_no_result(design, scores, measures)
        return result
    result.score = float(scores.score[0])
    result.reasons = why_decided(design, scores, measures)
    result.warnings += [*describe_problems(measures.quality), *measures.refusals]
    result.warnings += few_trials(measures, needed=False)
    result.class_supports = dict(zip(design.classes, scores.supports[0].tolist(), strict=True))
    result.drivers = find_drivers(bundle.ensemble, scores)
    return result


def refusal(bundle: Bundle, reasons: list[str], *, simulated: bool) -> Result:
    """The result of a visit that left nothing to measure."""
    return Result(
        outcome="no_result",
        score=None,
        reasons=reasons,
        simulated=simulated,
        model=model_report(bundle),
        software=__version__,
    )


def model_report(bundle: Bundle) -> ModelReport:
    manifest = bundle.manifest
    return ModelReport(
        name=manifest.name,
        version=manifest.version,
        sha256=bundle.sha256,
        simulated=manifest.simulated,
        inconclusive=manifest.design.inconclusive,
        reliability=manifest.card.get("headline", {}),
    )


def curves(erp: Erp, electrodes: Sequence[str], min_trials: int) -> Curves | None:
    """Every second sample, which is plenty for a drawing."""
    waves: dict[str, dict[str, Wave]] = {name: {} for name in electrodes}
    for stimulus, average in zip(STIMULI, erp.averages, strict=True):
        mean, error = average.mean[::2].round(2), average.standard_error[::2].round(2)
        for name in electrodes:
            column = erp.trials.electrodes.index(name)
            if average.count[column] >= max(2, min_trials):
                waves[name][stimulus] = Wave(
                    mean_uv=mean[:, column].tolist(), error_uv=error[:, column].tolist()
                )
    return Curves(times_ms=erp.times_ms[::2].round(1).tolist(), waves=waves) if waves else None


def _expert_reports(design: Design, scores: Scores, lacking: dict[str, str]) -> list[ExpertReport]:
    reports = []
    for panel in design.panels:
        scored = scores.panels[panel.name]
        for column, expert in enumerate(panel.experts):
            reason = next((lacking[name] for name in expert.features if name in lacking), None)
            if scored.unfamiliar[0, column]:
                reason = "its measures are far outside its training data"
            support = 1 - scored.experts[0, column, 0]
            reports.append(
                ExpertReport(
                    name=expert.name,
                    modality=expert.modality,
                    ran=reason is None,
                    score=None if np.isnan(support) else float(support),
                    reason=reason,
                )
            )
    return reports
