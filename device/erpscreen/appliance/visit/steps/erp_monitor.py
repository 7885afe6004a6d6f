"""The ERP as it grows, from the same analysis code that will read the finished file."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis.behaviour import measure_behaviour
from erpscreen.analysis.erp.averages import Average, epoch_times_ms
from erpscreen.analysis.erp.blinks import Correction, blink_trials, correct_blinks
from erpscreen.analysis.erp.components import P300
from erpscreen.analysis.erp.curves import Curves, curves_of
from erpscreen.analysis.erp.epochs import Trials
from erpscreen.analysis.events import NOVEL, STANDARD, STIMULI, TARGET, Timeline
from erpscreen.analysis.quality.faults import Codes, Fault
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
    """Averages each epoch once, as it comes, and keeps only its P300's amplitude unless it has a blink.

    The counts and the error include corrected blinks, and follow any later change in which epochs
    are rejected, as when the button turns out to be dead. The curves, which are only for display,
    do neither.
    """

    def __init__(
        self, header: Header, recipe: AnalysisRecipe, capacity: int, *, has_stop_rule: bool = True
    ) -> None:
        """Without a stop rule nothing depends on the counts, so blinks are not kept or corrected."""
        super().__init__(header, recipe, capacity, sink=self._receive)
        self._electrodes = tuple(header.electrodes)
        self._watched = [self._electrodes.index(name) for name in P300_ELECTRODES]
        self._times_ms = epoch_times_ms(recipe.erp)
        self._p300_uv = np.zeros((capacity, len(P300_ELECTRODES)), np.float32)
        self._running = [
            RunningAverage(length=recipe.erp.length, channels=len(self._electrodes))
            for _ in STIMULI
        ]
        self._unaveraged: list[tuple[slice, Float32]] = []
        self._corrects_blinks = recipe.erp.correct_blinks and has_stop_rule
        self._blinks: dict[int, Float32] = {}
        self._correction: Correction | None = None
        self._corrected_at = 0  # the number of trials at the last correction

    def _receive(self, numbers: slice, epochs: Float32) -> None:
        self._p300_uv[numbers] = self._p300_of(epochs)
        self._unaveraged.append((numbers, epochs.copy()))

    def _p300_of(self, epochs: Float32) -> Float32:
        return np.asarray(epochs[:, P300.of(self._times_ms), self._watched].mean(axis=1))

    def progress(self, presses_s: Float64) -> Progress:
        self._flush()
        self._epocher.hand_over()
        faults = self._epocher.faults(self._faults)
        kinds, missed = np.array(self._kinds[: len(faults)], np.intp), np.zeros(len(faults), bool)
        if self._recipe.erp.drop_missed_targets:
            timeline = Timeline(np.array(self.onsets_s), self._kinds, presses_s, [])
            missed[measure_behaviour([timeline]).missed[: len(faults)]] = True
        clean = (faults == Fault.CLEAN) & ~missed[:, None]
        while self._unaveraged:
            numbers, epochs = self._unaveraged.pop(0)
            for kind, running in enumerate(self._running):
                running.add(epochs, clean[numbers] & (kinds[numbers] == kind)[:, None])
            if self._corrects_blinks:
                for row in np.flatnonzero((faults[numbers] == Fault.BLINK).any(axis=1)):
                    self._blinks[numbers.start + int(row)] = epochs[row].copy()
        p300_uv = self._p300_uv[: len(clean)].copy()
        if correction := self._corrected(kinds, faults, missed):
            clean[correction.numbers] = correction.is_clean & ~missed[correction.numbers, None]
            p300_uv[correction.numbers] = self._p300_of(correction.epochs)
        averages = [Average.of_trials(running) for running in self._running]
        shown = self._watched[int(np.argmax(averages[TARGET].count[self._watched] > 1))]
        return replace(
            progress_of(kinds, clean[:, self._watched], p300_uv),
            curves=curves_of(self._times_ms, averages, {self._electrodes[shown]: shown}, 2),
        )

    def _corrected(self, kinds: NDArray[np.intp], faults: Codes, missed: Mask) -> Correction | None:
        """Return the correction of the blinks so far.

        It is renewed only after a target or a novel, since only those can end the task.
        """
        if self._blinks and (kinds[self._corrected_at :] != STANDARD).any():
            held = [n for n in blink_trials(faults, missed).tolist() if n in self._blinks]
            self._correction, self._corrected_at = None, len(kinds)
            if held:
                epochs = np.array([self._blinks[number] for number in held])
                blinks = Trials(self._electrodes, kinds[held], epochs, faults[held])
                self._correction = correct_blinks(
                    blinks, np.array(held), self._running, self._recipe.erp
                )
        return self._correction
