"""Which measures drove a score: put each feature at its training mean, and see what changes."""

from collections import defaultdict

import numpy as np

from erpscreen.analysis.features.base import Label
from erpscreen.decision.result import Driver
from erpscreen.model.ensemble import Decision, Ensemble, Scores
from erpscreen.model.fusion import log_odds
from erpscreen.model.manifest import Expert

_SHOWN = 4


def find_drivers(ensemble: Ensemble, scores: Scores, decision: Decision) -> list[Driver]:
    """For the first visit of `scores`, strongest first."""
    effects: dict[str, list[tuple[float, Label, Expert, int, float]]] = defaultdict(list)
    design = ensemble.design
    weighted = list(zip(design.primary, design.fusion.weights, strict=True))
    if design.secondary and decision.is_secondary_only:
        weighted = [(design.secondary, 1.0)]
    for panel, weight in weighted if decision.score is not None else ():
        scored = scores.panels[panel.name]
        z, ran = scored.z[0], scored.ran[0]
        if not ran.any():
            continue
        change = np.empty((panel.width, len(z)))
        for each in np.array_split(np.arange(panel.width), 1 + panel.width // 32):
            altered = np.tile(z, (len(each), 1, 1))
            altered[each - each[0], :, each] = 0
            change[each] = log_odds(scored.experts[0]) - log_odds(
                ensemble.supports(panel, altered, ran)
            )
        for column in np.flatnonzero(ran).tolist():
            expert = panel.experts[column]
            for i, label in enumerate(expert.labels(design.analysis)):
                effect = change[i, column] * weight / ran.sum()
                effects[label.measure].append((effect, label, expert, i, z[column, i]))
    totals = {measure: sum(part[0] for part in parts) for measure, parts in effects.items()}
    influence = sum(map(abs, totals.values()))
    drivers = []
    for measure in sorted(totals, key=lambda name: -abs(totals[name]))[:_SHOWN]:
        if not (total := totals[measure]):
            break
        _, label, expert, i, z_value = max(effects[measure], key=lambda part: part[0] * total)
        value = z_value * expert.scale[i] + expert.mean[i]
        drivers.append(
            Driver(
                measure=measure,
                site=label.site,
                towards="refer" if total > 0 else "no_referral",
                share=abs(total) / influence,
                value=_shown(label, value),
                control_low=_shown(label, expert.controls.low[i]),
                control_high=_shown(label, expert.controls.high[i]),
                unit="%" if "share" in label.scale else "",
            )
        )
    return drivers


def _shown(label: Label, value: float) -> float:
    match label.scale:
        case "log share":
            return float(100 * np.exp(value))
        case "share":
            return 100 * value
        case "fisher z":
            return float(np.tanh(value))
        case "plain":
            return value
