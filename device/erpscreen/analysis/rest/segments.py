"""Cut the stretches of rest out of a stream."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from erpscreen.analysis.preprocessing import rest_filter
from erpscreen.analysis.quality.faults import FaultMap
from erpscreen.analysis.recipe import RATE_REST_HZ, AnalysisRecipe
from erpscreen.analysis.rest.windows import HOP, WINDOW, Stretch, window_count
from erpscreen.findings import Finding
from erpscreen.recording.conditions import Passband
from erpscreen.recording.montage import Scalp
from erpscreen.recording.types import Float32, Float64


@dataclass(frozen=True, kw_only=True)
class RestSegments:
    """One run's rest, with closed eyes and with open ones."""

    electrodes: tuple[str, ...] = ()
    chains: tuple[int, ...] = ()
    closed: tuple[Stretch, ...] = ()
    opened: tuple[Stretch, ...] = ()
    why_none: Finding | None = None
    name: str = ""
    passband: Passband = field(default_factory=Passband)
    """The passband that the file states."""
    objection: Finding | None = None
    """Why it may be measured, but not scored."""

    def columns(self, electrodes: Sequence[str]) -> list[int]:
        return [self.electrodes.index(name) for name in electrodes]


class RestSegmenter:
    """Filters a stream, and keeps the samples that fall in the resting stretches."""

    def __init__(
        self, scalp: Scalp, spans_s: Sequence[tuple[float, float]], recipe: AnalysisRecipe
    ) -> None:
        recording = scalp.recording
        self._filter = rest_filter(
            recipe,
            rate_hz=recording.sample_rate_hz,
            mains_hz=recording.mains_hz,
            channels=len(scalp.electrodes),
        )
        self._spans = [[max(0, round(t * RATE_REST_HZ)) for t in span] for span in spans_s]
        total_samples = math.ceil(recording.samples / recording.sample_rate_hz * RATE_REST_HZ) + 1
        self._signals = [
            np.empty((max(0, min(end, total_samples) - start), len(scalp.electrodes)), np.float32)
            for start, end in self._spans
        ]
        self._position = 0

    def feed(self, chunk: Float64) -> None:
        if self._position < self._spans[-1][1]:
            self._keep(self._filter.process(chunk))

    def _keep(self, signal: Float32) -> None:
        for (start, _), buffer in zip(self._spans, self._signals, strict=True):
            first = max(start, self._position)
            end = min(start + len(buffer), self._position + len(signal))
            if first < end:
                part = signal[first - self._position : end - self._position]
                buffer[first - start : end - start] = part
        self._position += len(signal)

    def finish(self, faults: FaultMap) -> tuple[Stretch, ...]:
        self._keep(self._filter.flush())
        first, end = (round(at_s * RATE_REST_HZ) for at_s in faults.recorded_s())
        stretches = []
        for (start, _), buffer in zip(self._spans, self._signals, strict=True):
            skipped = max(0, first - start)
            signal = buffer[skipped : max(0, min(end, self._position) - start)]
            if windows := window_count(len(signal)):
                starts_s = (start + skipped + HOP * np.arange(windows)) / RATE_REST_HZ
                codes = faults.worst(starts_s, WINDOW / RATE_REST_HZ)
                stretches.append(Stretch(signal, codes))
        return tuple(stretches)
