"""Which measures drove a score: put each feature at its training mean, and see what changes."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from erpscreen.analysis.features.base import Label
from erpscreen.decision.result import Driver
from erpscreen.model.ensemble import Ensemble, Prediction, Scores
from erpscreen.model.fusion import log_odds
from erpscreen.model.manifest import Expert

_MOST_DRIVERS = 4


class _Effect(NamedTuple):
    """How far one feature of one expert moved the log-odds."""

    size: float
    label: Label
    expert: Expert
    feature: int
    z_score: float


def find_drivers(ensemble: Ensemble, scores: Scores, prediction: Prediction) -> list[Driver]:
    """Return the measures that most moved the score of the first visit, strongest first."""
    if prediction.score is None:
        return []
    effects = _effects_by_measure(ensemble, scores, prediction)
    totals = {measure: sum(part.size for part in parts) for measure, parts in effects.items()}
    influence = sum(map(abs, totals.values()))
    drivers = []
    for measure in sorted(totals, key=lambda name: -abs(totals[name]))[:_MOST_DRIVERS]:
        total = totals[measure]
        if not total:
            break
        _, label, expert, i, z_score = max(effects[measure], key=lambda part: part.size * total)
        value = z_score * expert.scale[i] + expert.mean[i]
        drivers.append(
            Driver(
                measure=measure,
                site=label.site,
                towards="refer" if total > 0 else "no_referral",
                share=abs(total) / influence,
                value=_in_display_units(label, value),
                control_low=_in_display_units(label, expert.controls.low[i]),
                control_high=_in_display_units(label, expert.controls.high[i]),
                unit="%" if "share" in label.scale else "",
            )
        )
    return drivers


def _effects_by_measure(
    ensemble: Ensemble, scores: Scores, prediction: Prediction
) -> dict[str, list[_Effect]]:
    effects: dict[str, list[_Effect]] = defaultdict(list)
    design = ensemble.design
    weighted = list(zip(design.primary, design.fusion.weights, strict=True))
    if design.secondary and prediction.is_secondary_only:
        weighted = [(design.secondary, 1.0)]
    for panel, weight in weighted:
        scored = scores.panels[panel.name]
        z, ran = scored.z[0], scored.ran[0]
        if not ran.any():
            continue
        change = np.empty((panel.width, len(z)))
        for batch in np.array_split(np.arange(panel.width), 1 + panel.width // 32):
            ablated = np.tile(z, (len(batch), 1, 1))
            ablated[batch - batch[0], :, batch] = 0
            supports = ensemble.supports(panel, ablated, ran)
            change[batch] = log_odds(scored.experts[0]) - log_odds(supports)
        for column in np.flatnonzero(ran).tolist():
            expert = panel.experts[column]
            for i, label in enumerate(expert.labels(design.analysis)):
                size = change[i, column] * weight / ran.sum()
                effects[label.measure].append(_Effect(size, label, expert, i, z[column, i]))
    return effects


def _in_display_units(label: Label, value: float) -> float:
    match label.scale:
        case "log share":
            return float(100 * np.exp(value))
        case "share":
            return 100 * value
        case "fisher z":
            return float(np.tanh(value))
        case "plain":
            return value
