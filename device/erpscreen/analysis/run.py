"""One pass over one recording: its raw quality, its trials and its stretches of rest."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from erpscreen.analysis.erp.precut import LEAST_AFTER_MS, LEAST_BEFORE_MS, cut_again
from erpscreen.analysis.erp.trials import TrialCutter, Trials
from erpscreen.analysis.events import Timeline
from erpscreen.analysis.quality.electrodes import (
    Quality,
    describe_problems,
    implausible,
    raw_quality,
    unnamed_quality,
)
from erpscreen.analysis.quality.faults import FaultMap
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.analysis.rest.cutting import RestCuts, RestCutter
from erpscreen.analysis.rest.windows import LEAST_RATE_HZ
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.scalp import Scalp
from erpscreen.recording.summary import no_electrodes
from erpscreen.recording.types import Epoching, Float64
from erpscreen_core import GapBridge


@dataclass(frozen=True, kw_only=True)
class Run:
    timeline: Timeline
    warnings: tuple[Finding, ...]
    refusals: tuple[Finding, ...]
    """If there are any, nothing of it is used but its quality."""
    quality: Quality = field(default_factory=dict)
    trials: Trials | None = None
    rest: RestCuts = field(default_factory=RestCuts)
    is_precut: bool = False
    """Epochs hold no button presses, nor the trials that were thrown away."""


def analyse_run(scalp: Scalp, timeline: Timeline, recipe: AnalysisRecipe) -> Run:
    recording = scalp.recording
    if refusals := _why_unusable(scalp):
        return Run(timeline=timeline, warnings=recording.findings, refusals=refusals)
    if recording.epoching:
        return _from_epochs(scalp, recording.epoching, timeline, recipe)
    rate_hz = recording.sample_rate_hz
    faults = FaultMap(rate_hz=rate_hz, rails_uv=scalp.rails_uv)
    closed, opened = (
        RestCutter(scalp, spans_s, recipe) if spans_s else None
        for spans_s in (timeline.rest_s, timeline.open_s)
    )
    cutter = _trial_cutter(scalp, timeline, recipe)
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
    quality = raw_quality(scalp.electrodes, faults)
    warnings = (*recording.findings, *timeline.warnings)
    if timeline.kinds and scalp.bipolar:
        warnings += (warning(Code.BIPOLAR_ERP, name=recording.name),)
    return Run(
        timeline=timeline,
        warnings=warnings,
        refusals=implausible(recording.name, quality),
        quality=quality,
        trials=cutter.trials(faults) if cutter else None,
        rest=RestCuts(
            electrodes=scalp.electrodes,
            chains=scalp.chains,
            closed=closed.finish(faults) if closed else (),
            opened=opened.finish(faults) if opened else (),
            why_none=timeline.why_no_rest,
        ),
    )


def _from_epochs(
    scalp: Scalp, epoching: Epoching, timeline: Timeline, recipe: AnalysisRecipe
) -> Run:
    recording, name = scalp.recording, scalp.recording.name
    warnings = (*recording.findings, *timeline.warnings)
    edges = np.array([0, epoching.length - 1]) - epoching.before
    start_ms, end_ms = (1000 * edges / recording.sample_rate_hz).tolist()
    refusal = None
    if start_ms > -LEAST_BEFORE_MS or end_ms < LEAST_AFTER_MS - 10:
        needed = {"before_ms": LEAST_BEFORE_MS, "after_ms": LEAST_AFTER_MS}
        refusal = warning(
            Code.EPOCHS_TOO_SHORT, name=name, start_ms=start_ms, end_ms=end_ms, **needed
        )
    elif not timeline.kinds:
        labels = [[label[:40], count] for label, count in recording.event_counts().items()]
        refusal = warning(Code.EPOCHS_UNLABELLED, name=name, labels=labels)
    elif scalp.bipolar:
        refusal = warning(Code.BIPOLAR_ERP, name=name)
    if refusal:
        return Run(timeline=timeline, warnings=warnings, refusals=(refusal,))
    quality, trials = cut_again(scalp, epoching, timeline, recipe.erp)
    return Run(
        timeline=timeline,
        warnings=warnings,
        refusals=implausible(name, quality),
        quality=quality,
        trials=trials,
        rest=RestCuts(why_none=timeline.why_no_rest),
        is_precut=True,
    )


def _why_unusable(scalp: Scalp) -> tuple[Finding, ...]:
    recording = scalp.recording
    if not scalp.electrodes:
        return (*describe_problems(unnamed_quality(recording)), no_electrodes(recording))
    if (rate_hz := recording.sample_rate_hz) < LEAST_RATE_HZ:
        name = recording.name
        return (warning(Code.RATE_TOO_LOW, name=name, rate_hz=rate_hz, least_hz=LEAST_RATE_HZ),)
    return ()


def _trial_cutter(scalp: Scalp, timeline: Timeline, recipe: AnalysisRecipe) -> TrialCutter | None:
    if not timeline.kinds or scalp.bipolar:
        return None
    cutter = TrialCutter(
        recipe,
        scalp.electrodes,
        rate_hz=scalp.recording.sample_rate_hz,
        mains_hz=scalp.recording.mains_hz,
        capacity=len(timeline.kinds),
    )
    cutter.add(timeline.onsets_s, timeline.kinds)
    return cutter


def _with_bad_stretches_missing(scalp: Scalp, timeline: Timeline) -> Iterator[Float64]:
    if not timeline.left_out_s:
        yield from _bridged(scalp)
        return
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
