"""Averages per stimulus, and what is measured on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from erpscreen.analysis.erp import permutation
from erpscreen.analysis.erp.components import COMPONENTS, P300, Component, Window, measure
from erpscreen.analysis.erp.trials import Trials
from erpscreen.analysis.events import NOVEL, STANDARD, STIMULI, TARGET
from erpscreen.analysis.quality.electrodes import Quality, TrialCounts
from erpscreen.analysis.quality.faults import Fault, count_faults
from erpscreen.analysis.recipe import RATE_ERP_HZ, ErpRecipe
from erpscreen.recording.types import Float32, Float64, Mask
from erpscreen_core import RunningAverage

_RESAMPLES = 200
_ANY_RESPONSE = Window(STANDARD, 0, 50, 300)


class Difference(Component):
    """The positive peak of target minus standard in 250-600 ms."""

    p_value: float


class ElectrodeErp(BaseModel):
    trials: dict[str, int]
    difference: Difference
    response_p_value: float
    """Whether the sounds evoke anything at all, in 50-300 ms."""
    components: dict[str, Component]


@dataclass(frozen=True)
class Erp:
    trials: Trials
    times_ms: Float64
    averages: tuple[RunningAverage, ...]
    """One per stimulus."""

    @classmethod
    def of(cls, trials: Trials, recipe: ErpRecipe) -> "Erp":
        averages = []
        for kind in range(len(STIMULI)):
            average = RunningAverage(length=recipe.length, channels=len(trials.electrodes))
            average.add(trials.epochs, (trials.faults == 0) & (trials.kinds == kind)[:, None])
            averages.append(average)
        times_ms = (np.arange(recipe.length) - recipe.baseline) / RATE_ERP_HZ * 1000
        return cls(trials, times_ms, tuple(averages))

    def counts(self, electrode: str) -> dict[str, TrialCounts]:
        faults = self.trials.faults[:, self.trials.electrodes.index(electrode)]
        return {
            name: TrialCounts(
                played=len(codes),
                clean=int((codes == Fault.CLEAN).sum()),
                dropped=count_faults(codes),
            )
            for kind, name in enumerate(STIMULI)
            if len(codes := faults[self.trials.kinds == kind])
        }

    def added_to(self, quality: Quality) -> Quality:
        """With each electrode's counts of trials."""
        counted = {
            name: quality[name].model_copy(update={"trials": self.counts(name)})
            for name in self.trials.electrodes
        }
        return {**quality, **counted}

    def measures(self, min_trials: int) -> dict[str, ElectrodeErp]:
        """Measure each electrode that has enough clean targets and standards."""
        counts = np.array([average.count for average in self.averages])
        enough = counts >= max(2, min_trials)
        measured = np.flatnonzero(enough[STANDARD] & enough[TARGET])
        if not len(measured):
            return {}
        trials, keep = self.trials, self.trials.faults == Fault.CLEAN
        waves = [self._resampled(kind) for kind in range(len(STIMULI))]
        components = {
            name: self._measure(waves[window.kind], window) for name, window in COMPONENTS.items()
        }
        differences = self._measure(waves[TARGET] - waves[STANDARD], P300)
        tones = trials.kinds != NOVEL
        difference_p = permutation.difference_p(
            trials.epochs[tones, P300.of(self.times_ms)], keep[tones], trials.kinds[tones] == TARGET
        )
        response_p = permutation.response_p(trials.epochs[:, _ANY_RESPONSE.of(self.times_ms)], keep)
        return {
            trials.electrodes[c]: ElectrodeErp(
                trials=dict(zip(STIMULI, counts[:, c].tolist(), strict=True)),
                difference=Difference(**differences[c].model_dump(), p_value=difference_p[c]),
                response_p_value=response_p[c],
                components={
                    name: components[name][c]
                    for name, window in COMPONENTS.items()
                    if enough[window.kind, c]
                },
            )
            for c in measured
        }

    def _measure(self, waves: Float32, window: Window) -> list[Component]:
        within = window.of(self.times_ms)
        return measure(waves[:, within], self.times_ms[within], window.sign)

    def _resampled(self, kind: int) -> Float32:
        """The average, then bootstrap resamples of it: (1 + resamples, samples, electrodes)."""
        chosen = self.trials.kinds == kind
        keep = (self.trials.faults[chosen] == Fault.CLEAN).astype(np.float32)
        rows, epochs = np.flatnonzero(chosen), self.trials.epochs[:, : P300.of(self.times_ms).stop]
        count = len(rows)
        weights = np.ones((1 + _RESAMPLES, count), np.float32)
        if count:
            rng = np.random.default_rng(kind)
            weights[1:] = rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES)
        sums = np.zeros((len(weights), *epochs.shape[1:]), np.float32)
        for part in (slice(first, first + 128) for first in range(0, count, 128)):
            sums += np.tensordot(weights[:, part], epochs[rows[part]] * keep[part, None], 1)
        sums /= np.maximum(weights @ keep, 1)[:, None]
        return sums


def measure_erp(runs: Sequence[Trials], missed: Mask, recipe: ErpRecipe) -> Erp | None:
    if not runs or not (trials := Trials.joined(runs)).electrodes:
        return None
    if recipe.drop_missed_targets and len(missed) == len(trials.kinds):
        trials = trials.without_missed(missed)
    return Erp.of(trials, recipe)
