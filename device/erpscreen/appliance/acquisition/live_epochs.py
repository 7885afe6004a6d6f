"""Cut epochs from the amplifier's stream as it arrives."""

from collections.abc import Sequence

import numpy as np

from erpscreen.analysis.erp.epochs import Epocher, Trials
from erpscreen.analysis.quality.faults import FaultMap
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.appliance.acquisition.event_log import Header
from erpscreen.recording.types import Float64
from erpscreen_core.epochs import Sink
from erpscreen_core.records import FULL_SCALE


class LiveEpochs:
    """Epochs a live stream. Times are seconds at the nominal rate, from the first sample fed."""

    def __init__(
        self,
        header: Header,
        recipe: AnalysisRecipe,
        capacity: int,
        history_s: float = 12,
        sink: Sink | None = None,
    ) -> None:
        """`history_s` and `sink` are passed on to `Epocher`."""
        self._recipe, rate_hz = recipe, header.nominal_rate_hz
        limit_uv = (FULL_SCALE - 2) * header.uv_per_count
        rails = np.tile([-limit_uv, limit_uv], (len(header.electrodes), 1))
        self._faults = FaultMap(rate_hz=rate_hz, rails_uv=rails, with_levels=False)
        self._epocher = Epocher(
            recipe,
            header.electrodes,
            rate_hz=rate_hz,
            mains_hz=header.mains_hz,
            capacity=capacity,
            history_s=history_s,
            sink=sink,
        )
        self._pending: list[Float64] = []
        self.onsets_s: list[float] = []
        self._kinds: list[int] = []

    def feed(self, samples_uv: Float64) -> None:
        self._pending.append(samples_uv)
        if len(self._pending) >= 10:  # fewer, larger chunks cost less
            self._flush()

    def _flush(self) -> None:
        if self._pending:
            chunk, self._pending = np.concatenate(self._pending), []
            self._faults.feed(chunk)
            self._epocher.feed(chunk)

    def add(self, onsets_s: Float64, kinds: Sequence[int]) -> None:
        self._epocher.add(onsets_s, kinds)
        self.onsets_s += onsets_s.tolist()
        self._kinds += kinds

    def trials(self) -> Trials:
        self._flush()
        return self._epocher.trials(self._faults)
