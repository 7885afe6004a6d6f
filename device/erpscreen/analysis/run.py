"""One pass over one recording."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from erpscreen.analysis.conditioning import rest_conditioner
from erpscreen.analysis.events import Timeline
from erpscreen.analysis.faults import FaultMap
from erpscreen.analysis.quality import ElectrodeQuality, raw_quality
from erpscreen.analysis.recipe import RATE_REST_HZ, AnalysisRecipe
from erpscreen.analysis.rest import HOP, LEAST_RATE_HZ, WINDOW, Stretch, window_count
from erpscreen.analysis.trials import TrialCutter, Trials
from erpscreen.recording.scalp import Scalp
from erpscreen.recording.types import Float32, Float64
from erpscreen_core import GapBridge


@dataclass(frozen=True)
class Run:
    scalp: Scalp
    timeline: Timeline
    quality: dict[str, ElectrodeQuality]
    trials: Trials | None
    stretches: list[Stretch]
    open_stretches: list[Stretch]


class _RestCollector:
    """Keeps the conditioned samples that fall in the resting stretches."""

    def __init__(
        self, scalp: Scalp, spans_s: list[tuple[float, float]], recipe: AnalysisRecipe
    ) -> None:
        recording = scalp.recording
        self._conditioner = rest_conditioner(
            recipe,
            rate_hz=recording.sample_rate_hz,
            mains_hz=recording.mains_hz,
            channels=len(scalp.electrodes),
        )
        self._spans = [[round(t * RATE_REST_HZ) for t in span] for span in spans_s]
        self._parts: list[list[Float32]] = [[] for _ in self._spans]
        self._position = 0

    def feed(self, chunk: Float64) -> None:
        if self._position < self._spans[-1][1]:
            self._keep(self._conditioner.process(chunk))

    def _keep(self, signal: Float32) -> None:
        for (start, end), parts in zip(self._spans, self._parts, strict=True):
            if start < self._position + len(signal) and end > self._position:
                parts.append(signal[max(0, start - self._position) : end - self._position])
        self._position += len(signal)

    def finish(self, faults: FaultMap) -> list[Stretch]:
        self._keep(self._conditioner.flush())
        stretches = []
        for (start, _), parts in zip(self._spans, self._parts, strict=True):
            if windows := window_count(sum(map(len, parts))):
                starts_s = (start + HOP * np.arange(windows)) / RATE_REST_HZ
                codes = faults.worst(starts_s, WINDOW / RATE_REST_HZ)
                stretches.append(Stretch(np.concatenate(parts), codes))
                parts.clear()
        return stretches


def analyse_run(scalp: Scalp, timeline: Timeline, recipe: AnalysisRecipe) -> Run:
    recording = scalp.recording
    rate_hz = recording.sample_rate_hz
    assert rate_hz >= LEAST_RATE_HZ
    faults = FaultMap(rate_hz=rate_hz, rails_uv=scalp.rails_uv)
    closed, opened = (
        _RestCollector(scalp, spans_s, recipe) if spans_s else None
        for spans_s in (timeline.rest_s, timeline.open_s)
    )
    cutter = None
    if timeline.kinds and not scalp.bipolar:
        cutter = TrialCutter(
            recipe,
            scalp.electrodes,
            rate_hz=rate_hz,
            mains_hz=recording.mains_hz,
            capacity=len(timeline.kinds),
        )
        cutter.add(timeline.onsets_s, timeline.kinds)
    ends_s = [end for _, end in (*timeline.rest_s, *timeline.open_s)]
    needed_s = max([600.0, *timeline.onsets_s[-1:], *ends_s]) + 5
    position = 0
    for chunk in _with_bad_stretches_missing(scalp, timeline):
        for consumer in (faults, closed, opened, cutter):
            if consumer:
                consumer.feed(chunk)
        position += len(chunk)
        if position > needed_s * rate_hz:
            break
    faults.flush()
    if cutter:
        cutter.flush()
    return Run(
        scalp,
        timeline,
        raw_quality(scalp.electrodes, faults),
        cutter.trials(faults) if cutter else None,
        closed.finish(faults) if closed else [],
        opened.finish(faults) if opened else [],
    )


def _with_bad_stretches_missing(scalp: Scalp, timeline: Timeline) -> Iterator[Float64]:
    rate_hz = scalp.recording.sample_rate_hz
    spans = np.rint(np.reshape(timeline.left_out_s, (-1, 2)).clip(0, 1e9) * rate_hz).astype(
        np.int64
    )
    position = 0
    for chunk in _bridged(scalp):
        local = spans - position
        local = local[(local[:, 0] < len(chunk)) & (local[:, 1] > 0)].clip(0, None)
        if len(local):
            chunk = chunk.copy()
        for start, end in local:
            chunk[start:end] = np.nan
        position += len(chunk)
        yield chunk


def _bridged(scalp: Scalp) -> Iterator[Float64]:
    bridge = GapBridge(rate_hz=scalp.recording.sample_rate_hz, channels=len(scalp.electrodes))
    for chunk in scalp.chunks_uv():
        yield bridge.process(chunk)
    yield bridge.flush()
