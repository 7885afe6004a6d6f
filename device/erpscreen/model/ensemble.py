"""From features to a score. The device and the evaluation both run this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal

import numpy as np

from erpscreen.analysis.features.registry import CONFOUNDS
from erpscreen.analysis.rest.confounds import Confound
from erpscreen.model.fusion import Network, fuse, log_odds
from erpscreen.model.manifest import Design, Expert, Panel
from erpscreen.recording.types import Float64, Mask

Outcome = Literal["refer", "no_referral", "inconclusive", "no_result"]
PanelRole = Literal["primary", "secondary", "refer_only"]
Features = Mapping[str, Float64]
"""One visit's feature sets by name. One that is not available is absent."""


def gather(names: Sequence[str], features: Features) -> Float64 | None:
    """An expert's input, or None if any part of it is absent."""
    if all(name in features for name in names):
        return np.concatenate([features[name] for name in names])
    return None


def confounds_in(features: Features) -> list[Confound]:
    return list(compress(Confound, features.get(CONFOUNDS, ())))


def standardise(experts: Sequence[Expert], visits: Sequence[Features]) -> tuple[Float64, Mask]:
    """(visits, experts, features) padded with zeros, and which experts have their input."""
    z = np.zeros((len(visits), len(experts), max(len(expert.mean) for expert in experts)))
    present = np.zeros(z.shape[:2], bool)
    for column, expert in enumerate(experts):
        rows = [gather(expert.features, visit) for visit in visits]
        present[:, column] = [row is not None for row in rows]
        if found := [row for row in rows if row is not None]:
            values = (np.array(found) - expert.mean) / expert.scale
            z[present[:, column], column, : len(expert.mean)] = values
    return np.nan_to_num(z, nan=1e3, posinf=1e3, neginf=-1e3).clip(-1e3, 1e3), present


def outlier_score(experts: Sequence[Expert], z: Float64) -> Float64:
    """(visits, experts): the RMS of the standardised features."""
    return np.asarray(np.sqrt((z**2).sum(axis=2) / [len(expert.mean) for expert in experts]))


def calibrated_score(supports: Float64, calibration: tuple[float, float]) -> Float64:
    slope, intercept = calibration
    return np.asarray(1 / (1 + np.exp(-(slope * log_odds(supports) + intercept))))


@dataclass(frozen=True)
class PanelScores:
    z: Float64
    unfamiliar: Mask
    experts: Float64
    """(visits, experts, classes); NaN for one that sat out."""
    fused: Float64

    @property
    def ran(self) -> Mask:
        return ~np.isnan(self.experts[:, :, 0])


@dataclass(frozen=True)
class Scores:
    panels: dict[str, PanelScores]
    supports: Float64
    score: Float64
    """Calibrated; NaN where no deciding expert ran."""
    too_few: Mask
    unfamiliar: Mask
    """Most of the deciding experts that had their input found it unlike their training data."""
    raised: Mask
    confounded: Mask
    """Rest alone gave the score, and the guards do not let it refer."""
    blank: Mask
    """Doubted for having no rhythm at all, so it does not clear either."""
    secondary: Float64
    """The calibrated score of the panel that stands beside; NaN where it did not run."""


@dataclass(frozen=True)
class Decision:
    outcome: Outcome
    score: float | None = None
    cause: PanelRole | None = None
    """What set the outcome."""
    is_secondary_only: bool = False
    """The deciding panels gave no score, so it is that of the panel beside them."""


@dataclass(frozen=True)
class Ensemble:
    design: Design
    networks: Mapping[str, Network]

    def score(self, visits: Sequence[Features], *, guarded: bool = True) -> Scores:
        design = self.design
        panels = {panel.name: self._panel(panel, visits, guarded) for panel in design.panels}
        primary = [panels[panel.name] for panel in design.primary]
        fused = np.stack([panel.fused for panel in primary], axis=1)
        supports = fuse(design.fusion, fused, self.networks)
        ran = np.sum([panel.ran.sum(axis=1) for panel in primary], axis=0)
        strange = np.sum([panel.unfamiliar.sum(axis=1) for panel in primary], axis=0)
        raised = np.zeros(len(visits), bool)
        for panel in design.panels:
            if panel.raises_above is not None:
                raised |= 1 - panels[panel.name].fused[:, 0] > panel.raises_above
        confounded = np.array([bool(confounds_in(visit)) for visit in visits], bool)
        for panel in design.primary:
            is_other = [expert.modality != "rest" for expert in panel.experts]
            confounded &= ~panels[panel.name].ran[:, is_other].any(axis=1)
        blank = confounded & np.array([Confound.NO_RHYTHM in confounds_in(v) for v in visits], bool)
        score = calibrated_score(supports, design.calibration)
        secondary = np.full(len(visits), np.nan)
        if (extra := design.secondary) and extra.secondary:
            secondary = calibrated_score(panels[extra.name].fused, extra.secondary.calibration)
        too_few = ran < design.min_experts
        return Scores(
            panels, supports, score, too_few, strange > ran, raised, confounded, blank, secondary
        )

    def _panel(self, panel: Panel, visits: Sequence[Features], guarded: bool) -> PanelScores:
        z, present = standardise(panel.experts, visits)
        limits = [expert.unfamiliar_above for expert in panel.experts]
        unfamiliar = present & (outlier_score(panel.experts, z) > limits) & guarded
        supports = self.supports(panel, z, present & ~unfamiliar)
        return PanelScores(z, unfamiliar, supports, fuse(panel.fusion, supports, self.networks))

    def supports(self, panel: Panel, z: Float64, ran: Mask) -> Float64:
        supports = self.networks[panel.network](z.astype(np.float32)).astype(np.float64)
        return np.where(ran[..., None], supports, np.nan)

    def decisions(self, scores: Scores) -> list[Decision]:
        found = [self._decision(scores, row) for row in range(len(scores.score))]
        return [
            replace(decision, outcome="refer", cause="refer_only")
            if raised and decision.outcome in ("no_referral", "inconclusive")
            else decision
            for decision, raised in zip(found, scores.raised, strict=True)
        ]

    def outcomes(self, scores: Scores) -> list[Outcome]:
        return [decision.outcome for decision in self.decisions(scores)]

    def _decision(self, scores: Scores, row: int) -> Decision:
        """Panels that were never evaluated on the same people are joined by rule, never averaged."""
        score, secondary = float(scores.score[row]), float(scores.secondary[row])
        rule = (
            self.design.secondary.secondary
            if self.design.secondary and not np.isnan(secondary)
            else None
        )
        if scores.too_few[row] or scores.unfamiliar[row] or np.isnan(score):
            if rule is None:
                return Decision("no_result")
            return Decision(
                banded(secondary, rule.clear_to, rule.refer_from), secondary, "secondary", True
            )
        outcome = banded(score, *self.design.inconclusive)
        if scores.blank[row] or (outcome == "refer" and scores.confounded[row]):
            outcome = "inconclusive"
        if outcome == "inconclusive" and rule and secondary >= rule.refer_from:
            return Decision("refer", score, "secondary")
        return Decision(outcome, score, "primary")


def banded(score: float, low: float, high: float) -> Outcome:
    if score >= high:
        return "refer"
    return "no_referral" if score <= low else "inconclusive"
