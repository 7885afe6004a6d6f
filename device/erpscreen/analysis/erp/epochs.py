"""Cut a stream into epochs, and reject those with artefacts, giving the reason for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis.preprocessing import erp_filter
from erpscreen.analysis.quality.faults import Codes, Fault, FaultMap
from erpscreen.analysis.quantiles import column_quantile
from erpscreen.analysis.recipe import RATE_ERP_HZ, AnalysisRecipe, ErpRecipe
from erpscreen.errors import InputError
from erpscreen.recording.electrodes import is_near_eyes
from erpscreen.recording.types import Float32, Float64, Mask
from erpscreen_core import EpochStream
from erpscreen_core.epochs import Sink, steps_and_peaks

_BLINK_CEILING = 0.6  # an eye electrode that exceeds the limit more often than this is just bad


@dataclass(frozen=True)
class Trials:
    electrodes: tuple[str, ...]
    kinds: NDArray[np.intp]
    epochs: Float32
    """(trials, samples, electrodes), baseline-corrected."""
    faults: Codes
    """(trials, electrodes)."""
    averaged: tuple[int | None, ...] | None = None
    """If the epochs are averages that a file gave: each one's number of trials, where known."""
    end_ms: float = np.inf
    """Where a file's epochs end. After that they hold their last value."""
    corrected: Mask | None = None
    """(trials, electrodes): where a blink was subtracted, if any was."""

    def without_missed(self, missed: Mask) -> "Trials":
        codes = np.where(missed, Fault.MISSED_TARGET, Fault.CLEAN).astype(np.uint8)
        return replace(self, faults=np.maximum(self.faults, codes[:, None]))

    def of(self, electrodes: tuple[str, ...]) -> "Trials":
        """Return the trials at only these electrodes."""
        columns = [self.electrodes.index(name) for name in electrodes]
        return replace(
            self,
            electrodes=electrodes,
            epochs=self.epochs.take(columns, axis=2),
            faults=self.faults[:, columns],
            corrected=None if self.corrected is None else self.corrected[:, columns],
        )

    @classmethod
    def joined(cls, runs: Sequence["Trials"]) -> "Trials":
        """Pool runs over the electrodes that all of them have."""
        if len(runs) == 1:
            return runs[0]
        averaged = [run.averaged for run in runs if run.averaged is not None]
        if 0 < len(averaged) < len(runs):
            raise InputError("Averages cannot be pooled with single trials; give only one kind.")
        shared = tuple(e for e in runs[0].electrodes if all(e in run.electrodes for run in runs))
        runs = [run.of(shared) for run in runs]
        return cls(
            shared,
            np.concatenate([run.kinds for run in runs]),
            np.concatenate([run.epochs for run in runs]),
            np.concatenate([run.faults for run in runs]),
            tuple(count for counts in averaged for count in counts) if averaged else None,
            min(run.end_ms for run in runs),
        )


class Epocher:
    """Cuts epochs from raw chunks and stimulus onsets as they come, from a file or an amplifier."""

    def __init__(
        self,
        recipe: AnalysisRecipe,
        electrodes: Sequence[str],
        *,
        rate_hz: float,
        mains_hz: float | None,
        capacity: int,
        history_s: float = 0.0,
        sink: Sink | None = None,
    ) -> None:
        """`history_s` is how long after its samples an onset may still be reported.

        With a `sink`, epochs go there and are not kept, so there are `faults` but no `trials`.
        """
        self._recipe, self._electrodes = recipe.erp, tuple(electrodes)
        self._stream = EpochStream(
            erp_filter(recipe, rate_hz=rate_hz, mains_hz=mains_hz, channels=len(electrodes)),
            capacity=capacity,
            length=recipe.erp.length,
            baseline=recipe.erp.baseline,
            step_lag=recipe.erp.step_lag,
            history=round(history_s * RATE_ERP_HZ),
            step_smoothing=recipe.erp.step_smoothing,
            sink=sink,
        )
        self._kinds: list[int] = []
        self.feed, self.flush = self._stream.feed, self._stream.flush
        self.hand_over = self._stream.hand_over

    def add(self, onsets_s: Float64, kinds: Sequence[int]) -> None:
        """Announce stimuli, in order."""
        self._stream.announce(np.rint(onsets_s * RATE_ERP_HZ) - self._recipe.baseline)
        self._kinds += kinds

    def faults(self, raw: FaultMap) -> Codes:
        """Return the (trials, electrodes) faults of the trials that are complete so far."""
        stream, done = self._stream, slice(self._stream.done)
        steps, peaks = stream.steps[done], stream.peaks[done]
        faults = raw.worst(stream.starts[done] / RATE_ERP_HZ, self._recipe.length / RATE_ERP_HZ)
        faults[np.isnan(steps)] = Fault.GAP  # it reaches beyond the recording
        return np.maximum(faults, artefacts(self._recipe, self._electrodes, steps, peaks, faults))

    def trials(self, raw: FaultMap) -> Trials:
        done = slice(self._stream.done)
        kinds, epochs = np.array(self._kinds[done], np.intp), self._stream.epochs[done]
        return Trials(self._electrodes, kinds, epochs, self.faults(raw))


def artefacts(
    recipe: ErpRecipe, electrodes: Sequence[str], steps: Float32, peaks: Float32, raw: Codes
) -> Codes:
    """Return (trials, electrodes) artefact codes. Only a blink rejects a trial at every electrode.

    A blink reaches the back of the head at a size that no limit catches, and people blink after
    targets, where it would pass for a P300.
    """
    jumped = steps >= recipe.step_limit_uv
    codes = np.where(jumped | (peaks >= recipe.peak_limit_uv), Fault.MOVEMENT, 0).astype(np.uint8)
    eyes = np.array([is_near_eyes(name) for name in electrodes], bool)
    if len(steps) and not eyes.all():
        reliable_eyes = eyes & ((jumped | (raw > 0)).mean(axis=0) <= _BLINK_CEILING)
        at_eyes = np.where(jumped & (raw == 0) & reliable_eyes, steps, 0).max(axis=1)
        codes[at_eyes > 1.5 * column_quantile(steps[:, ~eyes].T, 0.5)] = Fault.BLINK
    return codes


def with_artefacts(
    recipe: ErpRecipe, electrodes: Sequence[str], epochs: Float32, raw: Codes
) -> Codes:
    """Return the raw faults combined with the artefacts found in these epochs."""
    steps, peaks = steps_and_peaks(
        epochs, step_lag=recipe.step_lag, step_smoothing=recipe.step_smoothing
    )
    return np.maximum(raw, artefacts(recipe, electrodes, steps, peaks, raw))
