"""What a recording's events mean: stimuli, button presses, rest, and stretches to leave out."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from erpscreen.errors import InputError, listed
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.types import Float64, Recording

Span = tuple[float, float]

STIMULI = ("standard", "target", "novel")
STANDARD, TARGET, NOVEL = range(3)
MAX_REST_S = 1800
MAX_OPEN_S = 60
MAX_TRIALS = 5000
UNVERIFIED_TIMING = "latencies_unverified"
PROTOCOL_MARK = "protocol_"
_SAME_SOUNDS = {"adaptive": "published"}

_USUAL_LABELS = {
    "standard": re.compile(r"standards?|std|frequent|non[ _-]?targets?"),
    "target": re.compile(r"targets?|oddball|deviant|rare"),
    "novel": re.compile(r"novels?|novelty|distractors?"),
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
    protocol: str | None = None
    """The task's protocol, whatever the file says."""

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


@dataclass(frozen=True)
class Timeline:
    """One run's events, by meaning."""

    onsets_s: Float64
    kinds: Sequence[int]
    presses_s: Float64
    left_out_s: Sequence[Span]
    duration_s: float = np.inf
    rest_s: Sequence[Span] = ()
    open_s: Sequence[Span] = ()
    """Rest with open eyes, to compare alpha with."""
    why_no_rest: Finding | None = None
    warnings: tuple[Finding, ...] = ()
    protocol: str | None = None


def interpret(recording: Recording, labels: EventLabels) -> Timeline:
    name, counts = recording.name, recording.event_counts()
    roles, warnings = _roles(recording, labels)
    stimuli = sorted(
        {(e.onset_s, roles[e.label]) for e in recording.events if roles[e.label] in STIMULI}
    )
    if len(stimuli) > MAX_TRIALS:
        warnings.append(warning(Code.TOO_MANY_STIMULI, name=name, most=MAX_TRIALS))
        del stimuli[MAX_TRIALS:]
    if UNVERIFIED_TIMING in counts:
        warnings.append(warning(Code.TIMING_UNVERIFIED))
    unmapped = Counter({label: n for label, n in counts.items() if not roles[label]})
    is_task = max(unmapped.values(), default=0) >= _TASK_EVENTS
    if is_task and not stimuli and not recording.epoching:
        common = [[label[:40], count] for label, count in unmapped.most_common()]
        warnings.append(warning(Code.UNKNOWN_LABELS, name=name, labels=common))
    rest_s, why_no_rest = [(0.0, recording.duration_s)], None
    if recording.epoching:
        rest_s, why_no_rest = [], warning(Code.EPOCHS_WITHOUT_REST, name=name)
    elif "rest" in roles.values() and not labels.assume_rest:
        rest_s = _marked_stretches(recording, roles, "rest")
    elif not labels.assume_rest:
        why_no_rest = _why_not_rest(recording, roles, is_task=is_task)
        if why_no_rest:
            rest_s = []
        elif recording.task is None:
            warnings.append(warning(Code.REST_ASSUMED, name=name))
    if sum(end - start for start, end in rest_s) > MAX_REST_S:
        warnings.append(warning(Code.REST_TOO_LONG, minutes=MAX_REST_S // 60))
    return Timeline(
        onsets_s=np.array([onset for onset, _ in stimuli], dtype=np.float64),
        kinds=[STIMULI.index(role) for _, role in stimuli],
        presses_s=np.array([e.onset_s for e in recording.events if roles[e.label] == "button"]),
        left_out_s=_left_out(recording, roles),
        duration_s=recording.duration_s,
        rest_s=_first_seconds(rest_s, MAX_REST_S),
        open_s=[] if labels.assume_rest else _open_stretches(recording, roles),
        why_no_rest=why_no_rest,
        warnings=tuple(warnings),
        protocol=_protocol(recording, labels),
    )


def _protocol(recording: Recording, labels: EventLabels) -> str | None:
    """Protocols with the same sounds go by one name."""
    marks = (e.label for e in recording.events if e.label.startswith(PROTOCOL_MARK))
    given = labels.protocol or next(marks, "").removeprefix(PROTOCOL_MARK) or recording.task or ""
    name = re.sub(r"[^a-z0-9]", "", given.lower())[:40]
    return _SAME_SOUNDS.get(name, name) or None


def _left_out(recording: Recording, roles: dict[str, str]) -> list[Span]:
    spans = []
    for event in recording.events:
        if roles[event.label] == "left out" and (event.onset_s > 0 or event.duration_s > _SEAM_S):
            # EEGLAB's boundary lasts as long as what was cut out, which is no longer there.
            lasts_s = 0 if "boundary" in event.label.lower() else event.duration_s
            spans.append((event.onset_s, event.onset_s + max(_SEAM_S, lasts_s)))
    return spans


def _folded(label: str) -> str:
    return "".join(label.casefold().split())


def _counted(counts: Counter[str]) -> str:
    return listed(f"{label[:40]!r} ({n})" for label, n in counts.most_common())


def _roles(recording: Recording, labels: EventLabels) -> tuple[dict[str, str], list[Finding]]:
    given, counts = labels.given(), recording.event_counts()
    warnings = []
    convention = dict(recording.default_labels)
    is_usual = list(counts) == list(convention)  # the commonest comes first
    if is_usual and given.items() < convention.items():
        given = convention
        pairs = [list(pair) for pair in convention.items()]
        warnings.append(warning(Code.MARKERS_BY_CONVENTION, roles=pairs))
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


def _why_not_rest(recording: Recording, roles: dict[str, str], *, is_task: bool) -> Finding | None:
    """Why a recording that marks no rest is not rest throughout."""
    task = (recording.task or "rest").lower()
    if set(STIMULI) & set(roles.values()):
        return warning(Code.TASK_WITHOUT_REST, name=recording.name)
    if is_task or not _RESTING_TASK.search(task) or _OPEN_TASK.search(task):
        return warning(Code.LOOKS_LIKE_A_TASK, name=recording.name)
    if {"open", "not rest"} & set(roles.values()):
        return warning(Code.OTHER_STATES_ONLY, name=recording.name)
    return None


def _first_seconds(spans: Sequence[Span], budget_s: float) -> list[Span]:
    kept = []
    for start, end in spans:
        if budget_s > 0:
            kept.append((start, min(end, start + budget_s)))
        budget_s -= end - start
    return kept


def _open_stretches(recording: Recording, roles: dict[str, str]) -> list[Span]:
    """The first minute of the longest stretch with open eyes."""
    stretches = _marked_stretches(recording, roles, "open")
    if _OPEN_TASK.search((recording.task or "").lower()) and not any(roles.values()):
        stretches = [(0.0, recording.duration_s)]
    return _first_seconds(sorted(stretches, key=lambda span: span[0] - span[1])[:1], MAX_OPEN_S)


def _marked_stretches(recording: Recording, roles: dict[str, str], state: str) -> list[Span]:
    """A mark lasts its duration if it has one, and never beyond the next sign of another state."""
    others = {*STIMULI, "rest", "open", "not rest"} - {state}
    marks = [event for event in recording.events if roles[event.label] == state]
    ends_s = np.array([*(e.onset_s for e in recording.events if roles[e.label] in others), np.inf])
    duration_s = recording.duration_s
    stretches: list[Span] = []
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
