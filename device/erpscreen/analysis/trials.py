"""Cut a stream into epochs, and say why each one that is dropped is dropped."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis.conditioning import erp_conditioner
from erpscreen.analysis.faults import Codes, Fault, FaultMap
from erpscreen.analysis.recipe import RATE_ERP_HZ, AnalysisRecipe, ErpRecipe
from erpscreen.recording.electrodes import is_near_eyes
from erpscreen.recording.types import Float32, Float64, Mask
from erpscreen_core import cut_epochs

_BLINK_CEILING = 0.6  # an eye electrode that exceeds the limit more often than this is just bad


@dataclass(frozen=True)
class Trials:
    electrodes: tuple[str, ...]
    kinds: NDArray[np.intp]
    epochs: Float32
    """(trials, samples, electrodes), less the baseline."""
    faults: Codes
    """(trials, electrodes)."""

    def drop_missed(self, missed: Mask) -> None:
        self.faults[missed] = np.maximum(self.faults[missed], Fault.MISSED_TARGET)

    @classmethod
    def joined(cls, runs: Sequence["Trials"]) -> "Trials":
        """Pool runs over the electrodes that all of them have."""
        if len(runs) == 1:
            return runs[0]
        shared = tuple(e for e in runs[0].electrodes if all(e in run.electrodes for run in runs))
        columns = [(run, [run.electrodes.index(e) for e in shared]) for run in runs]
        return cls(
            shared,
            np.concatenate([run.kinds for run in runs]),
            np.concatenate([run.epochs[:, :, at] for run, at in columns]),
            np.concatenate([run.faults[:, at] for run, at in columns]),
        )


class TrialCutter:
    """Takes raw chunks and stimulus onsets as they come, from a file or from an amplifier."""

    def __init__(
        self,
        recipe: AnalysisRecipe,
        electrodes: Sequence[str],
        *,
        rate_hz: float,
        mains_hz: float | None,
        capacity: int,
        history_s: float = 0.0,
    ) -> None:
        """`history_s` is how long after its samples an onset may still be reported."""
        self._recipe = recipe.erp
        self._electrodes = tuple(electrodes)
        width = len(electrodes)
        self._conditioner = erp_conditioner(
            recipe, rate_hz=rate_hz, mains_hz=mains_hz, channels=width
        )
        self._keep = recipe.erp.length + round(history_s * RATE_ERP_HZ)
        self._tail: Float32 = np.empty((0, width), np.float32)
        self._end = 0
        self._starts = np.empty(capacity, np.intp)
        self._kinds = np.empty(capacity, np.intp)
        self._epochs = np.zeros((capacity, recipe.erp.length, width), np.float32)
        self._steps, self._peaks = np.full((2, capacity, width), np.nan, np.float32)
        self._added = self._cut = 0

    def add(self, onsets_s: Float64, kinds: Sequence[int]) -> None:
        """Announce stimuli, in order."""
        new = slice(self._added, self._added + len(kinds))
        samples = np.rint(onsets_s * RATE_ERP_HZ).clip(-1e9, 1e12)
        self._starts[new], self._kinds[new] = samples - self._recipe.baseline, kinds
        self._added = new.stop

    def feed(self, chunk: Float32 | Float64) -> None:
        self._advance(self._conditioner.process(chunk))

    def flush(self) -> None:
        self._advance(self._conditioner.flush())
        self._cut = self._added

    def _advance(self, signal: Float32) -> None:
        recipe = self._recipe
        window = np.concatenate((self._tail, signal))
        self._end += len(signal)
        origin = self._end - len(window)
        waiting = self._starts[self._cut : self._added]
        first, end = self._cut + np.searchsorted(waiting, [origin, self._end - recipe.length + 1])
        if end > first:
            self._epochs[first:end], self._steps[first:end], self._peaks[first:end] = cut_epochs(
                window,
                self._starts[first:end] - origin,
                length=recipe.length,
                baseline=recipe.baseline,
                step_lag=recipe.step_lag,
            )
            self._cut = int(end)
        self._tail = window[-self._keep :]

    def trials(self, raw: FaultMap) -> Trials:
        """The trials that are complete so far."""
        done = slice(self._cut)
        faults = raw.worst(self._starts[done] / RATE_ERP_HZ, self._recipe.length / RATE_ERP_HZ)
        faults[np.isnan(self._steps[done])] = Fault.GAP  # it reaches beyond the recording
        artefacts = _artefacts(
            self._recipe, self._electrodes, self._steps[done], self._peaks[done], faults
        )
        return Trials(
            self._electrodes, self._kinds[done], self._epochs[done], np.maximum(faults, artefacts)
        )


def _artefacts(
    recipe: ErpRecipe, electrodes: Sequence[str], steps: Float32, peaks: Float32, raw: Codes
) -> Codes:
    """Each electrode is judged alone, except that a blink costs them all that trial.

    A blink reaches the back of the head at a size that no limit catches, and people blink after
    targets, where it would pass for a P300.
    """
    jumped = steps >= recipe.step_limit_uv
    codes = np.where(jumped | (peaks >= recipe.peak_limit_uv), Fault.MOVEMENT, 0).astype(np.uint8)
    eyes = np.array([is_near_eyes(name) for name in electrodes], bool)
    if len(steps) and not eyes.all():
        believed = eyes & ((jumped | (raw > 0)).mean(axis=0) <= _BLINK_CEILING)
        at_eyes = np.where(jumped & (raw == 0) & believed, steps, 0).max(axis=1)
        codes[at_eyes > 1.5 * np.median(steps[:, ~eyes], axis=1)] = Fault.BLINK
    return codes
