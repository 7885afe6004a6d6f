"""One pass over one recording: its raw quality, its trials and its stretches of rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from erpscreen.analysis.erp.conditions import erp_objection
from erpscreen.analysis.erp.epoched import LEAST_AFTER_MS, LEAST_BEFORE_MS, crop_and_resample
from erpscreen.analysis.erp.epochs import Epocher, Trials
from erpscreen.analysis.erp.reference import rereference_to_ears
from erpscreen.analysis.events import Timeline
from erpscreen.analysis.quality.electrodes import (
    Quality,
    describe_problems,
    implausible,
    raw_quality,
    unnamed_quality,
)
from erpscreen.analysis.quality.faults import Fault, FaultMap
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.analysis.rest import passband
from erpscreen.analysis.rest.segments import RestSegmenter, RestSegments
from erpscreen.analysis.rest.windows import LEAST_RATE_HZ, Rest, Stretch, band
from erpscreen.findings import Code, Finding, note, warning
from erpscreen.recording.conditions import Passband, Reference
from erpscreen.recording.montage import Scalp
from erpscreen.recording.summary import no_electrodes_finding
from erpscreen.recording.types import Float64
from erpscreen_core import GapBridge

_SAMPLE_S = 60  # how much of the task is searched for signs of filters


@dataclass(frozen=True, kw_only=True)
class Run:
    timeline: Timeline
    warnings: tuple[Finding, ...]
    refusals: tuple[Finding, ...]
    """Why the run cannot be used. If there are any, only its quality is kept."""
    quality: Quality = field(default_factory=dict)
    trials: Trials | None = None
    rest: RestSegments = field(default_factory=RestSegments)
    is_epoched: bool = False
    """Whether the file was epoched, and so holds neither button presses nor rejected trials."""
    detected_passband: Passband = field(default_factory=Passband)
    """The filters that show in the spectrum of the task."""
    erp_objection: Finding | None = None
    """Why no expert may score its ERP."""
    erp_reference: Reference | None = None


def analyse_run(scalp: Scalp, timeline: Timeline, recipe: AnalysisRecipe) -> Run:
    recording = scalp.recording
    if refusals := _why_unusable(scalp):
        return Run(timeline=timeline, warnings=recording.findings, refusals=refusals)
    analyse = _analyse_epoched if recording.epoching else _analyse_continuous
    run = analyse(scalp, timeline, recipe)
    if run.trials is None:
        return run
    reference = scalp.reference
    is_at_ears = reference in (Reference.LINKED, Reference.ONE_EAR)
    scalp_with_ears, ears = scalp.with_ears()
    if ears and not is_at_ears and recipe.conditions.erp_reference == "ears":
        with_ears = analyse(scalp_with_ears, replace(timeline, rest_s=(), open_s=()), recipe).trials
        if with_ears is not None:
            trials = rereference_to_ears(with_ears, ears, scalp.electrodes, recipe.erp)
            if trials is not None:
                run, reference = _rereferenced(run, trials, ears), Reference.LINKED
    assert run.trials is not None
    needed_hz = recipe.conditions.erp_passband_hz
    objection = passband.objection(
        Code.ERP_FILTERED, recording.passband, run.detected_passband, needed_hz
    )
    onsets_s = None if run.is_epoched else timeline.onsets_s
    objection = objection or erp_objection(run.trials, reference, onsets_s, recipe)
    if objection:
        objection = warning(objection.code, name=recording.name, **objection.figures)
    flat = [name for name, quality in run.quality.items() if quality.problem == "flat"]
    if objection and objection.code is Code.ERP_OTHER_REFERENCE and len(flat) == 1:
        run = _clear_problems(run, flat)
    return replace(run, erp_objection=objection, erp_reference=reference)


def _rereferenced(run: Run, trials: Trials, ears: tuple[str, ...]) -> Run:
    """Return the run with its re-referenced trials. The old reference is no longer flat."""
    is_live = (trials.faults < Fault.FLAT).mean(axis=0) > 0.5
    revived = [e for e in compress(trials.electrodes, is_live) if run.quality[e].problem == "flat"]
    remark = note(Code.ERP_REREFERENCED, electrodes=list(ears))
    return replace(_clear_problems(run, revived), trials=trials, warnings=(*run.warnings, remark))


def _clear_problems(run: Run, references: Sequence[str]) -> Run:
    """Clear the problem of these channels, which are flat only because they are the reference."""
    good = {name: run.quality[name].model_copy(update={"problem": None}) for name in references}
    return replace(run, quality={**run.quality, **good})


def _analyse_continuous(scalp: Scalp, timeline: Timeline, recipe: AnalysisRecipe) -> Run:
    recording = scalp.recording
    rate_hz = recording.sample_rate_hz
    faults = FaultMap(rate_hz=rate_hz, rails_uv=scalp.rails_uv)
    epocher = _make_epocher(scalp, timeline, recipe)
    task_s = [(timeline.onsets_s[0], timeline.onsets_s[-1] + 1)] if timeline.kinds else []
    sample_s = [(start_s, start_s + _SAMPLE_S) for start_s, _ in task_s if epocher]
    closed_rest, open_rest, task_sample = (
        RestSegmenter(scalp, spans_s, recipe) if spans_s else None
        for spans_s in (timeline.rest_s, timeline.open_s, sample_s)
    )
    scored_s = [*timeline.rest_s, *task_s]
    needed_s = max([600.0, *(end for _, end in (*scored_s, *timeline.open_s))]) + 5
    position = 0
    for chunk in _masked_chunks(scalp, timeline):
        for consumer in (faults, closed_rest, open_rest, task_sample, epocher):
            if consumer:
                consumer.feed(chunk)
        position += len(chunk)
        if position > needed_s * rate_hz:
            break
    faults.flush()
    if epocher:
        epocher.flush()
    quality = raw_quality(scalp.electrodes, faults, scored_s)
    warnings = (*recording.findings, *timeline.warnings)
    if timeline.kinds and scalp.bipolar:
        warnings += (warning(Code.BIPOLAR_ERP, name=recording.name),)
    rest_objection = None
    if scalp.is_transverse:
        rest_objection = warning(Code.CHAINS_ACROSS, name=recording.name)
    return Run(
        timeline=timeline,
        warnings=warnings,
        refusals=implausible(recording.name, quality),
        quality=quality,
        trials=epocher.trials(faults) if epocher else None,
        rest=RestSegments(
            electrodes=scalp.electrodes,
            chains=scalp.chains,
            closed=closed_rest.finish(faults) if closed_rest else (),
            opened=open_rest.finish(faults) if open_rest else (),
            why_none=timeline.why_no_rest,
            name=recording.name,
            passband=recording.passband,
            objection=rest_objection,
        ),
        detected_passband=_detect_passband(
            task_sample.finish(faults) if task_sample else (), scalp, quality
        ),
    )


def _detect_passband(stretches: Sequence[Stretch], scalp: Scalp, quality: Quality) -> Passband:
    if not stretches:
        return Passband()
    problems = {name: electrode.problem for name, electrode in quality.items() if electrode.problem}
    bins = band(0, 30).stop
    return passband.detect(Rest.of(stretches, scalp.electrodes, scalp.chains, problems, bins))


def _analyse_epoched(scalp: Scalp, timeline: Timeline, recipe: AnalysisRecipe) -> Run:
    recording, name = scalp.recording, scalp.recording.name
    assert recording.epoching is not None
    before = recording.epoching.before + timeline.delay_s * recording.sample_rate_hz
    epoching = replace(recording.epoching, before=before)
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
    quality, trials = crop_and_resample(scalp, epoching, timeline, recipe.erp)
    return Run(
        timeline=timeline,
        warnings=warnings,
        refusals=implausible(name, quality),
        quality=quality,
        trials=trials,
        rest=RestSegments(why_none=timeline.why_no_rest),
        is_epoched=True,
    )


def _why_unusable(scalp: Scalp) -> tuple[Finding, ...]:
    recording = scalp.recording
    if not scalp.electrodes:
        return (*describe_problems(unnamed_quality(recording)), no_electrodes_finding(recording))
    if (rate_hz := recording.sample_rate_hz) < LEAST_RATE_HZ:
        name = recording.name
        return (warning(Code.RATE_TOO_LOW, name=name, rate_hz=rate_hz, least_hz=LEAST_RATE_HZ),)
    return ()


def _make_epocher(scalp: Scalp, timeline: Timeline, recipe: AnalysisRecipe) -> Epocher | None:
    if not timeline.kinds or scalp.bipolar:
        return None
    epocher = Epocher(
        recipe,
        scalp.electrodes,
        rate_hz=scalp.recording.sample_rate_hz,
        mains_hz=scalp.recording.mains_hz,
        capacity=len(timeline.kinds),
    )
    epocher.add(timeline.onsets_s, timeline.kinds)
    return epocher


def _masked_chunks(scalp: Scalp, timeline: Timeline) -> Iterator[Float64]:
    """Yield the chunks of samples, with NaN in the stretches that are left out."""
    if not timeline.left_out_s:
        yield from _interpolated_chunks(scalp)
        return
    rate_hz = scalp.recording.sample_rate_hz
    spans = np.rint(np.reshape(timeline.left_out_s, (-1, 2)).clip(0, 1e9) * rate_hz).astype(
        np.int64
    )
    position = 0
    for chunk in _interpolated_chunks(scalp):
        local = spans - position
        local = local[(local[:, 0] < len(chunk)) & (local[:, 1] > 0)].clip(0, None)
        if len(local):
            chunk = chunk.copy()
        for start, end in local:
            chunk[start:end] = np.nan
        position += len(chunk)
        yield chunk


def _interpolated_chunks(scalp: Scalp) -> Iterator[Float64]:
    """Yield the chunks of samples, with short gaps interpolated."""
    bridge = GapBridge(rate_hz=scalp.recording.sample_rate_hz, channels=len(scalp.electrodes))
    for chunk in scalp.chunks_uv():
        yield bridge.process(chunk)
    yield bridge.flush()
