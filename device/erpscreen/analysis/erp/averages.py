"""An average for each sound: of this visit's trials, or as a file gives it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis.erp.blinks import remove_blinks
from erpscreen.analysis.erp.components import COMPONENTS
from erpscreen.analysis.erp.epochs import Trials
from erpscreen.analysis.erp.n100 import lateness_ms
from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.quality.electrodes import Quality, TrialCounts
from erpscreen.analysis.quality.faults import Fault, count_faults
from erpscreen.analysis.recipe import RATE_ERP_HZ, ErpRecipe
from erpscreen.recording.types import Float64, Mask
from erpscreen_core import RunningAverage

_LEAST_T = 3.0


def epoch_times_ms(recipe: ErpRecipe) -> Float64:
    return (np.arange(recipe.length) - recipe.baseline) / RATE_ERP_HZ * 1000


@dataclass(frozen=True)
class Average:
    mean: Float64
    """(samples, electrodes); NaN at one that has no trial."""
    count: NDArray[np.int64]
    """The number of trials at each electrode. Unless `is_counted`, it says only if there are
    any."""
    is_counted: bool = True
    standard_error: Float64 | None = None

    @classmethod
    def of_trials(cls, running: RunningAverage) -> Self:
        return cls(running.mean, running.count.copy(), True, running.standard_error)

    def has(self, least_trials: int) -> Mask:
        """Return which electrodes have enough trials. An unknown number is taken to be enough."""
        return np.asarray(self.count >= (max(1, least_trials) if self.is_counted else 1))


@dataclass(frozen=True)
class Erp:
    trials: Trials
    times_ms: Float64
    averages: tuple[Average, ...]
    """One per stimulus."""
    late_ms: float = 0.0
    """How far the N100 lies beyond the recipe's usual range."""

    @classmethod
    def of(cls, trials: Trials, recipe: ErpRecipe) -> Self:
        averages = tuple(_average(trials, kind) for kind in range(len(STIMULI)))
        times_ms = epoch_times_ms(recipe)
        late_ms = (
            lateness_ms(trials, times_ms, recipe.usual_n100_ms) if recipe.usual_n100_ms else 0.0
        )
        return cls(trials, times_ms, averages, late_ms)

    @property
    def has_trials(self) -> bool:
        """Whether there are single trials, and not only averages that a file gave."""
        return self.trials.averaged is None

    @cached_property
    def has_response(self) -> bool:
        """Whether the sounds evoke an N100 and a P200 anywhere, the right way up.

        Without them the ERP is flat for want of sound, timing or contact, and not from disease.
        """
        trials = self.trials
        n100, p200 = COMPONENTS["N100"].of(self.times_ms), COMPONENTS["P200"].of(self.times_ms)
        swings = trials.epochs[:, p200].mean(axis=1) - trials.epochs[:, n100].mean(axis=1)
        for swing, faults in zip(swings.T, trials.faults.T, strict=True):
            clean = swing[faults == Fault.CLEAN]
            if self.has_trials:
                if len(clean) > 4 and clean.mean() > _LEAST_T * clean.std() / len(clean) ** 0.5:
                    return True
            elif len(clean) and clean.mean() > 0:
                return True
        return False

    def counts(self, electrode: str) -> dict[str, TrialCounts]:
        trials, column = self.trials, self.trials.electrodes.index(electrode)
        faults = trials.faults[:, column]
        corrected = (
            np.zeros(trials.faults.shape, bool) if trials.corrected is None else trials.corrected
        )
        return {
            name: TrialCounts(
                played=len(codes),
                clean=int((codes == Fault.CLEAN).sum()),
                corrected=int(corrected[trials.kinds == kind, column].sum()),
                dropped=count_faults(codes),
            )
            for kind, name in enumerate(STIMULI)
            if len(codes := faults[trials.kinds == kind])
        }

    def added_to(self, quality: Quality) -> Quality:
        """Return `quality` with each electrode's trial counts added."""
        if not self.has_trials:
            return quality
        counted = {
            name: quality[name].model_copy(update={"trials": self.counts(name)})
            for name in self.trials.electrodes
        }
        return {**quality, **counted}


def measure_erp(runs: Sequence[Trials], missed: Mask, recipe: ErpRecipe) -> Erp | None:
    """Return the runs' pooled ERP, or None without trials."""
    if not runs:
        return None
    trials = Trials.joined(runs)
    if not trials.electrodes:
        return None
    if not recipe.drop_missed_targets or len(missed) != len(trials.kinds):
        missed = np.zeros(len(trials.kinds), bool)
    trials = trials.without_missed(missed)
    if recipe.correct_blinks:
        trials = remove_blinks(trials, missed, recipe)
    return Erp.of(trials, recipe)


def _average(trials: Trials, kind: int) -> Average:
    chosen = trials.kinds == kind
    keep = (trials.faults == Fault.CLEAN) & chosen[:, None]
    if trials.averaged is None:
        running = RunningAverage(length=trials.epochs.shape[1], channels=len(trials.electrodes))
        running.add(trials.epochs, keep)
        return Average.of_trials(running)
    is_counted = None not in compress(trials.averaged, chosen)
    weights = keep * np.array([(n or 1) if is_counted else 1 for n in trials.averaged])[:, None]
    count = weights.sum(axis=0)
    total = np.einsum("tse,te->se", trials.epochs.astype(np.float64), weights)
    return Average(np.where(count, total / np.maximum(count, 1), np.nan), count, is_counted)
