"""The ERP as it grows, from the same analysis code that will read the finished file."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis.behaviour import measure_behaviour
from erpscreen.analysis.erp.averages import Average, epoch_times_ms
from erpscreen.analysis.erp.components import P300
from erpscreen.analysis.erp.curves import Curves, curves_of
from erpscreen.analysis.events import NOVEL, STIMULI, TARGET, Timeline
from erpscreen.analysis.quality.faults import Fault
from erpscreen.analysis.quantiles import median
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.appliance.acquisition.event_log import Header
from erpscreen.appliance.acquisition.live_epochs import LiveEpochs
from erpscreen.appliance.protocols.protocol import StopRule
from erpscreen.recording.types import Float32, Float64, Mask
from erpscreen_core import RunningAverage

P300_ELECTRODES = ("Pz", "P3", "P4", "Cz")


@dataclass(frozen=True)
class Progress:
    """The clean epochs of each kind so far, and the P300's standard error.

    Each is the median over the electrodes where the P300 is largest.
    """

    clean: dict[str, int] = field(default_factory=dict)
    error_uv: float = np.inf
    curves: Curves | None = None

    def share_of(self, rule: StopRule) -> float:
        """Return the fraction of the stop rule that is met; 1 or more means that it is met."""
        targets, novels = (self.clean.get(STIMULI[kind], 0) for kind in (TARGET, NOVEL))
        precision_share = (rule.precision_uv / max(self.error_uv, 1e-9)) ** 2
        return min(targets / rule.targets, novels / max(rule.novels, 1), precision_share)


def progress_of(kinds: NDArray[np.intp], clean: Mask, p300_uv: Float32) -> Progress:
    """Count the clean epochs, and compute the standard error of the targets' P300.

    `clean` and `p300_uv`, each epoch's mean in the P300's window, are (trials, watched electrodes).
    """
    errors = []
    for is_clean, amplitudes_uv in zip(clean.T, p300_uv.T, strict=True):
        targets_uv = amplitudes_uv[is_clean & (kinds == TARGET)]
        errors.append(
            targets_uv.std(ddof=1) / np.sqrt(len(targets_uv)) if len(targets_uv) > 4 else np.inf
        )
    counts = {name: int(median(clean[kinds == k].sum(axis=0))) for k, name in enumerate(STIMULI)}
    return Progress(counts, float(np.sort(errors)[len(errors) // 2]))


class ErpMonitor(LiveEpochs):
    """Averages each epoch once, as it comes, and keeps only the amplitude of its P300.

    The counts and the error follow any later change in which epochs are rejected, as when the
    button turns out to be dead. The curves, which are only for display, do not.
    """

    def __init__(self, header: Header, recipe: AnalysisRecipe, capacity: int) -> None:
        super().__init__(header, recipe, capacity, only=P300_ELECTRODES, sink=self._receive)
        self._times_ms = epoch_times_ms(recipe.erp)
        self._p300_uv = np.zeros((capacity, len(P300_ELECTRODES)), np.float32)
        self._running = [
            RunningAverage(length=recipe.erp.length, channels=len(P300_ELECTRODES)) for _ in STIMULI
        ]
        self._unaveraged: list[tuple[slice, Float32]] = []

    def _receive(self, numbers: slice, epochs: Float32) -> None:
        self._p300_uv[numbers] = epochs[:, P300.of(self._times_ms)].mean(axis=1)
        self._unaveraged.append((numbers, epochs.copy()))

    def progress(self, presses_s: Float64) -> Progress:
        self._flush()
        self._epocher.hand_over()
        clean = self._epocher.faults(self._faults) == Fault.CLEAN
        kinds = np.array(self._kinds[: len(clean)], np.intp)
        if self._recipe.erp.drop_missed_targets:
            timeline = Timeline(np.array(self.onsets_s), self._kinds, presses_s, [])
            clean[measure_behaviour([timeline]).missed[: len(clean)]] = False
        while self._unaveraged:
            numbers, epochs = self._unaveraged.pop(0)
            for kind, running in enumerate(self._running):
                running.add(epochs, clean[numbers] & (kinds[numbers] == kind)[:, None])
        averages = [Average.of_trials(running) for running in self._running]
        shown = int(np.argmax(averages[TARGET].count > 1))
        return replace(
            progress_of(kinds, clean, self._p300_uv[: len(clean)]),
            curves=curves_of(self._times_ms, averages, {P300_ELECTRODES[shown]: shown}, 2),
        )
