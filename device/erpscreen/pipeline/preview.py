"""A preview of how a visit's files would be read, so that a person can correct it first."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel

from erpscreen.analysis.events import EventLabels, interpret
from erpscreen.findings import Finding, distinct
from erpscreen.formats.bids.sidecars import read_run
from erpscreen.pipeline.screening import Pipeline
from erpscreen.recording.montage import scalp_of
from erpscreen.recording.roles import SOUNDS, Role, find_roles
from erpscreen.recording.summary import ChannelSummary, summarise
from erpscreen.recording.types import Recording

MOST_MARKS = 40
CHOICES = (*SOUNDS, Role.BUTTON, Role.REST, Role.IGNORE)
"""The roles that a user can give a label."""


class Mark(BaseModel):
    label: str
    count: int
    role: Role


class RunPreview(BaseModel):
    name: str
    sample_rate_hz: float | None
    duration_s: float
    started_at: datetime | None
    simulated: bool
    channels: list[ChannelSummary]
    """Every channel. One that is not used has no electrode."""
    marks: list[Mark]
    """The commonest event labels. `other_marks` counts those that are left out."""
    other_marks: int
    rest_s: list[tuple[float, float]]
    findings: list[Finding]


class Preview(BaseModel):
    runs: list[RunPreview]


def preview_runs(paths: Sequence[Path], pipeline: Pipeline) -> Preview:
    recordings = [read_run(path, pipeline.reading) for path in paths]
    pipeline.labels.check_against(recordings)
    return Preview(runs=[_preview_run(recording, pipeline.labels) for recording in recordings])


def _preview_run(recording: Recording, labels: EventLabels) -> RunPreview:
    summary = summarise(recording)
    scalp = scalp_of(recording)
    roles, _ = find_roles(recording, labels)
    timeline = interpret(recording, labels)
    counts = list(summary.events.items())
    findings = [*summary.findings, *scalp.findings, *timeline.warnings]
    if timeline.why_no_rest:
        findings.append(timeline.why_no_rest)
    return RunPreview(
        name=summary.name,
        sample_rate_hz=summary.sample_rate_hz,
        duration_s=summary.duration_s,
        started_at=recording.started_at,
        simulated=summary.simulated,
        channels=[
            channel if index in scalp.indices else channel.model_copy(update={"electrode": None})
            for index, channel in enumerate(summary.channels)
        ],
        marks=[
            Mark(label=label, count=count, role=roles[label])
            for label, count in counts[:MOST_MARKS]
        ],
        other_marks=max(0, len(counts) - MOST_MARKS),
        rest_s=list(timeline.rest_s),
        findings=list(distinct(findings)),
    )
