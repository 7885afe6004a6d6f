"""What a recording's events mean: stimuli, button presses, rest, and stretches to leave out."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from erpscreen.errors import InputError, listed
from erpscreen.recording.types import Float64, Recording

STIMULI = ("standard", "target", "novel")
STANDARD, TARGET, NOVEL = range(3)
MAX_REST_S = 1800
MAX_OPEN_S = 60
MAX_TRIALS = 5000
UNVERIFIED_TIMING = "latencies_unverified"

_USUAL_LABELS = {
    "standard": re.compile(r"standards?|std|frequent|non[ _-]?targets?"),
    "target": re.compile(r"targets?|oddball|deviant|rare"),
    "novel": re.compile(r"novels?|novelty"),
    "button": re.compile(r"button(?:[ _-]?press)?|response"),
}
_CLOSED = re.compile(r"eyes?[ _-]*(?:are )?clos|closed?[ _-]*eyes?|^(?:rest[ _/-]*)?ec$|^rest$")
_OPEN = re.compile(r"eyes?[ _-]*(?:are )?open|open(?:ed)?[ _-]*eyes?|^(?:rest[ _/-]*)?eo$")
_ACTIVATION = re.compile(r"photic|hyperventil|^hv\b|^ips\b")
_RESTING_TASK = re.compile(r"rest|closed|^ec$|baseline")
_OPEN_TASK = re.compile(r"open|eo$")
_LEFT_OUT = re.compile(r"^bad|boundary|^new segment")
_TASK_EVENTS = 20  # this many events of one label suggest a task
_SEAM_S = 0.06


@dataclass(frozen=True, kw_only=True)
class EventLabels:
    """The labels that the user gave for each role. A role without any takes its usual ones."""

    standard: Sequence[str] = ()
    target: Sequence[str] = ()
    novel: Sequence[str] = ()
    button: Sequence[str] = ()
    rest: Sequence[str] = ()
    assume_rest: bool = False

    def given(self) -> dict[str, str]:
        roles: dict[str, str] = {}
        for role in (*STIMULI, "button", "rest"):
            for label in getattr(self, role):
                if roles.setdefault(_folded(label), role) != role:
                    raise InputError(f"The label {label!r} is given two roles; give it one.")
        return roles

    def check_against(self, recordings: Sequence[Recording]) -> None:
        found = Counter(event.label for run in recordings for event in run.events)
        known = {_folded(label) for label in found}
        for role in ("standard", "target", "rest"):
            labels = getattr(self, role)
            if labels and not known & {_folded(label) for label in labels}:
                raise InputError(
                    f"No event is labelled {labels[0]!r}; give --{role} one of the labels found: "
                    f"{_counted(found) or 'there are none'}."
                )


@dataclass
class Timeline:
    """One run's events, by meaning."""

    onsets_s: Float64
    kinds: list[int]
    presses_s: Float64
    left_out_s: list[tuple[float, float]]
    duration_s: float = np.inf
    rest_s: list[tuple[float, float]] = field(default_factory=list)
    open_s: list[tuple[float, float]] = field(default_factory=list)
    """Rest with open eyes, to compare alpha with."""
    why_no_rest: str | None = None
    warnings: list[str] = field(default_factory=list)


def interpret(recording: Recording, labels: EventLabels) -> Timeline:
    counts = recording.event_counts()
    roles, warnings = _roles(recording, labels)
    stimuli = sorted(
        {(e.onset_s, roles[e.label]) for e in recording.events if roles[e.label] in STIMULI}
    )
    if len(stimuli) > MAX_TRIALS:
        warnings.append(f"Only the first {MAX_TRIALS} stimuli of {recording.name} were used.")
        del stimuli[MAX_TRIALS:]
    if UNVERIFIED_TIMING in counts:
        warnings.append("There was no trigger pulse, so ERP latencies are unverified.")
    timeline = Timeline(
        onsets_s=np.array([onset for onset, _ in stimuli], dtype=np.float64),
        kinds=[STIMULI.index(role) for _, role in stimuli],
        presses_s=np.array([e.onset_s for e in recording.events if roles[e.label] == "button"]),
        left_out_s=[
            # EEGLAB's boundary lasts as long as what was cut out, which is no longer there.
            (
                e.onset_s,
                e.onset_s + max(_SEAM_S, e.duration_s * ("boundary" not in e.label.lower())),
            )
            for e in recording.events
            if roles[e.label] == "left out" and (e.onset_s > 0 or e.duration_s > _SEAM_S)
        ],
        duration_s=recording.duration_s,
        warnings=warnings,
    )
    unmapped = Counter({label: n for label, n in counts.items() if not roles[label]})
    is_task = max(unmapped.values(), default=0) >= _TASK_EVENTS
    if is_task and not stimuli:
        warnings.append(
            f"{recording.name} has events with unknown labels: {_counted(unmapped)}. For an ERP, "
            "name them with --standard LABEL and --target LABEL."
        )
    _find_rest(timeline, recording, roles, is_task, labels.assume_rest)
    timeline.open_s = [] if labels.assume_rest else _open_stretches(recording, roles)
    return timeline


def _folded(label: str) -> str:
    return "".join(label.casefold().split())


def _counted(counts: Counter[str]) -> str:
    return listed(f"{label[:40]!r} ({n})" for label, n in counts.most_common())


def _roles(recording: Recording, labels: EventLabels) -> tuple[dict[str, str], list[str]]:
    given, counts = labels.given(), recording.event_counts()
    warnings = []
    convention = dict(recording.default_labels)
    is_usual = list(counts) == list(convention)  # the commonest comes first
    if is_usual and given.items() < convention.items():
        given = convention
        warnings.append(
            "Markers were read by the format's convention ("
            + ", ".join(f"{label} is {role}" for label, role in convention.items())
            + "); change that with --standard and --target."
        )
    return {label: given.get(_folded(label)) or _usual(label, given) for label in counts}, warnings


def _usual(label: str, given: dict[str, str]) -> str:
    text = label.lower().strip()
    if _LEFT_OUT.search(text):
        return "left out"
    for role, pattern in _USUAL_LABELS.items():
        if role not in given.values() and pattern.fullmatch(text.rsplit("/")[-1].strip()):
            return role
    if "rest" not in given.values() and _CLOSED.search(text):
        return "rest"
    if _OPEN.search(text):
        return "open"
    return "not rest" if _ACTIVATION.search(text) else ""


def _find_rest(
    timeline: Timeline, recording: Recording, roles: dict[str, str], is_task: bool, assume: bool
) -> None:
    name, task = recording.name, (recording.task or "rest").lower()
    cure = "mark it with --rest LABEL, or give --assume-rest if all of it is."
    stretches = [(0.0, recording.duration_s)]
    if assume:
        pass
    elif "rest" in roles.values():
        stretches = _marked_stretches(recording, roles, "rest")
    elif timeline.kinds:
        timeline.why_no_rest = f"{name} is a task with no eyes-closed rest marked; record some."
    elif is_task or not _RESTING_TASK.search(task) or _OPEN_TASK.search(task):
        timeline.why_no_rest = f"{name} looks like a task, not eyes-closed rest; {cure}"
    elif {"open", "not rest"} & set(roles.values()):
        timeline.why_no_rest = f"{name} marks other states, but no eyes-closed rest; {cure}"
    elif recording.task is None:
        timeline.warnings.append(
            f"{name} has no marks, so all of it was taken as eyes-closed rest."
        )
    budget = float(MAX_REST_S)
    for start, end in [] if timeline.why_no_rest else stretches:
        if budget > 0:
            timeline.rest_s.append((start, min(end, start + budget)))
        budget -= end - start
    if budget < 0:
        timeline.warnings.append(f"Only the first {MAX_REST_S // 60} minutes of rest were used.")


def _open_stretches(recording: Recording, roles: dict[str, str]) -> list[tuple[float, float]]:
    """The first minute of the longest stretch with open eyes."""
    stretches = _marked_stretches(recording, roles, "open")
    if _OPEN_TASK.search((recording.task or "").lower()) and not any(roles.values()):
        stretches = [(0.0, recording.duration_s)]
    longest = sorted(stretches, key=lambda span: span[0] - span[1])[:1]
    return [(start, min(end, start + MAX_OPEN_S)) for start, end in longest]


def _marked_stretches(
    recording: Recording, roles: dict[str, str], state: str
) -> list[tuple[float, float]]:
    """A mark lasts its duration if it has one, and never beyond the next sign of another state."""
    others = {*STIMULI, "rest", "open", "not rest"} - {state}
    marks = [event for event in recording.events if roles[event.label] == state]
    ends_s = np.array([*(e.onset_s for e in recording.events if roles[e.label] in others), np.inf])
    duration_s = recording.duration_s
    stretches: list[tuple[float, float]] = []
    for mark in marks:
        start = max(0.0, mark.onset_s)
        end = min(duration_s, ends_s[np.searchsorted(ends_s, mark.onset_s, side="right")])
        if mark.duration_s >= 1:
            end = min(end, mark.onset_s + mark.duration_s)
        if stretches and start <= stretches[-1][1]:
            start, earlier_end = stretches.pop()
            end = max(end, earlier_end)
        if end > start:
            stretches.append((start, float(end)))
    return stretches
