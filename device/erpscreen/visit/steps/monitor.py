"""The ERP as it grows, from the same analysis code that will read the finished file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from erpscreen.analysis.behaviour import measure_behaviour
from erpscreen.analysis.erp.averages import Erp
from erpscreen.analysis.erp.components import P300
from erpscreen.analysis.erp.curves import Curves, curves
from erpscreen.analysis.erp.trials import TrialCutter, Trials
from erpscreen.analysis.events import NOVEL, STIMULI, TARGET, Timeline
from erpscreen.analysis.order import median
from erpscreen.analysis.quality.faults import Fault, FaultMap
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.protocols.protocol import StopRule
from erpscreen.recording.types import Float64
from erpscreen.visit.capture.evidence import Header
from erpscreen_bridge.amplifier import FULL_SCALE

WATCHED = ("Pz", "P3", "P4", "Cz")


@dataclass(frozen=True)
class Progress:
    """At the median of the electrodes where the P300 is largest."""

    clean: dict[str, int] = field(default_factory=dict)
    error_uv: float = np.inf
    curves: Curves | None = None

    def share_of(self, rule: StopRule) -> float:
        """How much of what the rule asks for is there; 1 or more means enough."""
        targets, novels = (self.clean.get(STIMULI[kind], 0) for kind in (TARGET, NOVEL))
        precise = (rule.precision_uv / max(self.error_uv, 1e-9)) ** 2
        return min(targets / rule.targets, novels / max(rule.novels, 1), precise)


def progress_of(trials: Trials, recipe: AnalysisRecipe) -> Progress:
    erp = Erp.of(trials, recipe.erp)
    columns = [trials.electrodes.index(name) for name in WATCHED]
    targets = trials.kinds == TARGET
    amplitudes = trials.epochs[targets, P300.of(erp.times_ms)].mean(axis=1)
    errors = []
    for column in columns:
        clean = amplitudes[trials.faults[targets, column] == Fault.CLEAN, column]
        errors.append(clean.std(ddof=1) / np.sqrt(len(clean)) if len(clean) > 4 else np.inf)
    shown = WATCHED[int(np.argmax(erp.averages[TARGET].count[columns] > 1))]
    return Progress(
        {
            name: int(median(a.count[columns]))
            for name, a in zip(STIMULI, erp.averages, strict=True)
        },
        float(np.sort(errors)[len(errors) // 2]),
        curves(erp, [shown], 2),
    )


class ErpMonitor:
    """Its times are seconds at the nominal rate, from the first sample that it is fed."""

    def __init__(
        self,
        header: Header,
        recipe: AnalysisRecipe,
        capacity: int,
        history_s: float = 12,
        only: Sequence[str] = (),
    ) -> None:
        """With `only`, no other electrode's epochs are kept."""
        self._recipe, rate_hz = recipe, header.nominal_rate_hz
        limit_uv = (FULL_SCALE - 2) * header.uv_per_count
        rails = np.tile([-limit_uv, limit_uv], (len(header.electrodes), 1))
        self._faults = FaultMap(rate_hz=rate_hz, rails_uv=rails)
        self._cutter = TrialCutter(
            recipe,
            header.electrodes,
            rate_hz=rate_hz,
            mains_hz=header.mains_hz,
            capacity=capacity,
            history_s=history_s,
            only=only,
        )
        self._unread: list[Float64] = []
        self.onsets_s: list[float] = []
        self._kinds: list[int] = []

    def feed(self, samples_uv: Float64) -> None:
        self._unread.append(samples_uv)
        if len(self._unread) >= 10:  # fewer, larger pieces cost less
            self._catch_up()

    def _catch_up(self) -> None:
        if self._unread:
            chunk, self._unread = np.concatenate(self._unread), []
            self._faults.feed(chunk)
            self._cutter.feed(chunk)

    def add(self, onsets_s: Float64, kinds: Sequence[int]) -> None:
        self._cutter.add(onsets_s, kinds)
        self.onsets_s += onsets_s.tolist()
        self._kinds += kinds

    def trials(self) -> Trials:
        self._catch_up()
        return self._cutter.trials(self._faults)

    def progress(self, presses_s: Float64) -> Progress:
        trials = self.trials()
        if self._recipe.erp.drop_missed_targets:
            timeline = Timeline(np.array(self.onsets_s), self._kinds, presses_s, [])
            trials = trials.without_missed(
                measure_behaviour([timeline]).missed[: len(trials.kinds)]
            )
        return progress_of(trials, self._recipe)
