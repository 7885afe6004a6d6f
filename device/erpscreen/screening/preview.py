"""What would be made of a visit's files, so that a person can correct it before they are scored."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel

from erpscreen.analysis.events import EventLabels, interpret
from erpscreen.findings import Finding, distinct
from erpscreen.formats.bids.sidecars import read_run
from erpscreen.recording.montage import scalp_of
from erpscreen.recording.roles import SOUNDS, Role, find_roles
from erpscreen.recording.summary import ChannelSummary, summarise
from erpscreen.recording.types import Recording
from erpscreen.screening.pipeline import Pipeline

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
    """One that is not used has no electrode."""
    marks: list[Mark]
    """The commonest."""
    other_marks: int
    rest_s: list[tuple[float, float]]
    findings: list[Finding]


class Preview(BaseModel):
    runs: list[RunPreview]


def preview_runs(paths: Sequence[Path], pipeline: Pipeline) -> Preview:
    recordings = [read_run(path, pipeline.reading) for path in paths]
    pipeline.labels.check_against(recordings)
    return Preview(runs=[_reading(recording, pipeline.labels) for recording in recordings])


def _reading(recording: Recording, labels: EventLabels) -> RunPreview:
    found, scalp, (roles, _) = (
        summarise(recording),
        scalp_of(recording),
        find_roles(recording, labels),
    )
    timeline, counts = interpret(recording, labels), list(found.events.items())
    return RunPreview(
        name=found.name,
        sample_rate_hz=found.sample_rate_hz,
        duration_s=found.duration_s,
        started_at=recording.started_at,
        simulated=found.simulated,
        channels=[
            channel if index in scalp.indices else channel.model_copy(update={"electrode": None})
            for index, channel in enumerate(found.channels)
        ],
        marks=[
            Mark(label=label, count=count, role=roles[label])
            for label, count in counts[:MOST_MARKS]
        ],
        other_marks=max(0, len(counts) - MOST_MARKS),
        rest_s=list(timeline.rest_s),
        findings=list(
            distinct(
                filter(
                    None,
                    [*found.findings, *scalp.findings, *timeline.warnings, timeline.why_no_rest],
                )
            )
        ),
    )
