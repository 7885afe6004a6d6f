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
    """Return an expert's features as one vector, or None if any of them is absent."""
    if all(name in features for name in names):
        return np.concatenate([features[name] for name in names])
    return None


def confounds_in(features: Features) -> list[Confound]:
    return list(compress(Confound, features.get(CONFOUNDS, ())))


def standardise(experts: Sequence[Expert], visits: Sequence[Features]) -> tuple[Float64, Mask]:
    """Return zero-padded z-scores as (visits, experts, features), and which experts have input."""
    z = np.zeros((len(visits), len(experts), max(len(expert.mean) for expert in experts)))
    present = np.zeros(z.shape[:2], bool)
    for column, expert in enumerate(experts):
        rows = [gather(expert.features, visit) for visit in visits]
        present[:, column] = [row is not None for row in rows]
        present_rows = [row for row in rows if row is not None]
        if present_rows:
            values = (np.array(present_rows) - expert.mean) / expert.scale
            z[present[:, column], column, : len(expert.mean)] = values
    return np.nan_to_num(z, nan=1e3, posinf=1e3, neginf=-1e3).clip(-1e3, 1e3), present


def outlier_score(experts: Sequence[Expert], z: Float64) -> Float64:
    """Return the RMS of the standardised features, as (visits, experts)."""
    return np.asarray(np.sqrt((z**2).sum(axis=2) / [len(expert.mean) for expert in experts]))


def calibrated_score(supports: Float64, calibration: tuple[float, float]) -> Float64:
    """Return the probability of not being a control, by Platt scaling of the log-odds."""
    slope, intercept = calibration
    return np.asarray(1 / (1 + np.exp(-(slope * log_odds(supports) + intercept))))


@dataclass(frozen=True)
class PanelScores:
    z: Float64
    unfamiliar: Mask
    """(visits, experts): whether the input was an outlier to the expert, which then sat out."""
    experts: Float64
    """Each expert's supports, as (visits, experts, classes); NaN for one that sat out."""
    fused: Float64

    @property
    def ran(self) -> Mask:
        return ~np.isnan(self.experts[:, :, 0])


@dataclass(frozen=True)
class Scores:
    panels: dict[str, PanelScores]
    supports: Float64
    score: Float64
    """The calibrated score; NaN where no primary expert ran."""
    too_few: Mask
    """Whether fewer primary experts ran than the design needs."""
    unfamiliar: Mask
    """Whether most primary experts that had their input found it unlike their training data."""
    raised: Mask
    """Whether a refer-only panel is above its threshold."""
    confounded: Mask
    """Whether rest alone gave the score, and has a confound that does not let it refer."""
    blank: Mask
    """Whether it is confounded by having no rhythm at all, so that it cannot clear either."""
    secondary: Float64
    """The calibrated score of the secondary panel; NaN where it did not run."""


@dataclass(frozen=True)
class Prediction:
    outcome: Outcome
    score: float | None = None
    cause: PanelRole | None = None
    """The role of the panels that set the outcome."""
    is_secondary_only: bool = False
    """Whether the primary panels gave no score, so that it is the secondary panel's."""


@dataclass(frozen=True)
class Ensemble:
    design: Design
    networks: Mapping[str, Network]

    def score(self, visits: Sequence[Features], *, guarded: bool = True) -> Scores:
        """Score each visit. If `guarded`, an expert sits out where its input is an outlier."""
        design = self.design
        panels = {panel.name: self._panel(panel, visits, guarded) for panel in design.panels}
        primary = [panels[panel.name] for panel in design.primary]
        fused = np.stack([panel.fused for panel in primary], axis=1)
        supports = fuse(design.fusion, fused, self.networks)
        ran = np.sum([panel.ran.sum(axis=1) for panel in primary], axis=0)
        outliers = np.sum([panel.unfamiliar.sum(axis=1) for panel in primary], axis=0)
        raised = np.zeros(len(visits), bool)
        for panel in design.panels:
            if panel.raises_above is not None:
                raised |= 1 - panels[panel.name].fused[:, 0] > panel.raises_above
        confounded = np.array([bool(confounds_in(visit)) for visit in visits], bool)
        for panel in design.primary:
            is_not_rest = [expert.modality != "rest" for expert in panel.experts]
            confounded &= ~panels[panel.name].ran[:, is_not_rest].any(axis=1)
        blank = confounded & np.array([Confound.NO_RHYTHM in confounds_in(v) for v in visits], bool)
        score = calibrated_score(supports, design.calibration)
        secondary = np.full(len(visits), np.nan)
        if design.secondary and design.secondary_rule:
            secondary_supports = panels[design.secondary.name].fused
            secondary = calibrated_score(secondary_supports, design.secondary_rule.calibration)
        return Scores(
            panels=panels,
            supports=supports,
            score=score,
            too_few=ran < design.min_experts,
            unfamiliar=outliers > ran,
            raised=raised,
            confounded=confounded,
            blank=blank,
            secondary=secondary,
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

    def predictions(self, scores: Scores) -> list[Prediction]:
        predictions = []
        for row in range(len(scores.score)):
            prediction = self._prediction(scores, row)
            if scores.raised[row] and prediction.outcome in ("no_referral", "inconclusive"):
                prediction = replace(prediction, outcome="refer", cause="refer_only")
            predictions.append(prediction)
        return predictions

    def outcomes(self, scores: Scores) -> list[Outcome]:
        return [prediction.outcome for prediction in self.predictions(scores)]

    def _prediction(self, scores: Scores, row: int) -> Prediction:
        """Return one visit's prediction from the primary and secondary panels.

        They were never evaluated on the same people, so they are joined by rule, and never
        averaged.
        """
        score, secondary = float(scores.score[row]), float(scores.secondary[row])
        rule = None if np.isnan(secondary) else self.design.secondary_rule
        if scores.too_few[row] or scores.unfamiliar[row] or np.isnan(score):
            if rule is None:
                return Prediction("no_result")
            outcome = outcome_of_score(secondary, rule.clear_to, rule.refer_from)
            return Prediction(outcome, secondary, "secondary", is_secondary_only=True)
        outcome = outcome_of_score(score, *self.design.inconclusive)
        if scores.blank[row] or (outcome == "refer" and scores.confounded[row]):
            outcome = "inconclusive"
        if outcome == "inconclusive" and rule and secondary >= rule.refer_from:
            return Prediction("refer", score, "secondary")
        return Prediction(outcome, score, "primary")


def outcome_of_score(score: float, low: float, high: float) -> Outcome:
    """Return the outcome of a score, where `low` to `high` is the inconclusive band."""
    if score >= high:
        return "refer"
    return "no_referral" if score <= low else "inconclusive"
