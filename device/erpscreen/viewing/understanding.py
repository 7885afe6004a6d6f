"""What would be made of a visit's files, so that a person can correct it before they are scored."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from erpscreen.analysis.events import STIMULI, EventLabels, Timeline, interpret
from erpscreen.findings import Finding, distinct
from erpscreen.formats.bids.sidecars import read_run
from erpscreen.recording.scalp import scalp_of
from erpscreen.recording.summary import ChannelSummary, summarise
from erpscreen.recording.types import Recording
from erpscreen.screening.pipeline import Reader

MOST_MARKS = 40
Role = Literal["standard", "target", "novel", "button", "rest"]


class Mark(BaseModel):
    label: str
    count: int
    role: Role | None


class RunReading(BaseModel):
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


class Understanding(BaseModel):
    runs: list[RunReading]


def understand(paths: Sequence[Path], reader: Reader) -> Understanding:
    recordings = [read_run(path, reader.reading) for path in paths]
    reader.labels.check_against(recordings)
    return Understanding(runs=[_reading(recording, reader.labels) for recording in recordings])


def _reading(recording: Recording, labels: EventLabels) -> RunReading:
    found, used = summarise(recording), scalp_of(recording).indices
    timeline, counts = interpret(recording, labels), list(found.events.items())
    return RunReading(
        name=found.name,
        sample_rate_hz=found.sample_rate_hz,
        duration_s=found.duration_s,
        started_at=recording.started_at,
        simulated=found.simulated,
        channels=[
            channel if index in used else channel.model_copy(update={"electrode": None})
            for index, channel in enumerate(found.channels)
        ],
        marks=[
            Mark(label=label, count=count, role=_role(label, recording, labels, timeline))
            for label, count in counts[:MOST_MARKS]
        ],
        other_marks=max(0, len(counts) - MOST_MARKS),
        rest_s=list(timeline.rest_s),
        findings=list(
            distinct(filter(None, [*found.findings, *timeline.warnings, timeline.why_no_rest]))
        ),
    )


def _role(label: str, recording: Recording, labels: EventLabels, timeline: Timeline) -> Role | None:
    """By what became of its events, so that it cannot differ from what the analysis does."""
    onsets_s = {event.onset_s for event in recording.events if event.label == label}
    sounds = list(zip(timeline.onsets_s.tolist(), timeline.kinds, strict=True))
    roles: tuple[Role, ...] = ("standard", "target", "novel")
    for role in roles:
        if min(onsets_s) in {at_s for at_s, kind in sounds if STIMULI[kind] == role}:
            return role
    if min(onsets_s) in timeline.presses_s:
        return "button"
    if not labels.assume_rest and {max(0.0, t) for t in onsets_s} & {a for a, _ in timeline.rest_s}:
        others = tuple(event for event in recording.events if event.label != label)
        without = interpret(replace(recording, events=others), labels)
        if (without.rest_s, without.warnings) != (timeline.rest_s, timeline.warnings):
            return "rest"
    return None
