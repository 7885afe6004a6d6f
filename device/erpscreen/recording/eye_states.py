"""When the person was at rest with closed eyes, and when with open ones."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.annotations import Meaning, eyes_in, meaning_of
from erpscreen.recording.roles import SOUNDS, Role, Roles
from erpscreen.recording.types import Event, Recording

Span = tuple[float, float]

TASK_EVENTS = 20  # this many unexplained events suggest a task
_EDGE_S = 2  # a mark this near to either end cannot divide the recording
_TOGETHER_S = 1  # a mark this soon after another belongs to it
# How long an activation is taken to last, where neither a duration nor a mark ends it.
_ACTIVATION_S = {Role.ACTIVATION: 300, Role.FLASHES: 30}
_STATES = {*SOUNDS, Role.REST, Role.OPEN, Role.OTHER_STATE, Role.ACTIVATION_END, *_ACTIVATION_S}
_RESTING_TASK = re.compile(r"rest|closed|^ec$|baseline")
_OPEN_TASK = re.compile(r"open|eo$")


class Basis(StrEnum):
    """The evidence by which a stretch was taken for eyes-closed or eyes-open rest."""

    MARKED = auto()
    NAMED = auto()
    """The file's name or its sidecar says so."""
    TOLD = auto()
    """The user gave `--assume-rest`."""
    UNMARKED = auto()


@dataclass(frozen=True, kw_only=True)
class EyeStates:
    """The (start, end) times of eyes-closed rest and of open eyes in one recording."""

    rest_s: Sequence[Span] = ()
    open_s: Sequence[Span] = ()
    basis: Basis = Basis.MARKED
    why_no_rest: Finding | None = None
    warnings: tuple[Finding, ...] = ()


def find_eye_states(recording: Recording, roles: Roles) -> EyeStates:
    """Find eyes-closed and eyes-open stretches by the annotations, or else by the file's name."""
    eyes = _stated_eyes(recording)
    whole = [(0.0, recording.duration_s)]
    if eyes is Meaning.OPEN:  # a mark that says only "rest" does not contradict that
        roles = {
            label: Role.OPEN if meaning_of(label) is Meaning.REST else role
            for label, role in roles.items()
        }
    present = set(roles.values())
    open_s = _stretches(recording, roles, Role.OPEN)[0]
    if Role.REST in present:
        return _states_from_marks(recording, roles, open_s)
    unknown = [event for event in recording.events if roles[event.label] is Role.UNKNOWN]
    if why_not := _why_not_rest(recording, roles, eyes, unknown):
        if eyes is Meaning.OPEN and not present & _STATES:
            return EyeStates(open_s=whole, basis=Basis.NAMED, why_no_rest=why_not)
        return EyeStates(open_s=open_s, why_no_rest=why_not)
    is_named = recording.task is not None or eyes is Meaning.CLOSED
    warnings = _warn_about(Code.MARKS_PASSED_OVER, recording, unknown)
    if not is_named and not unknown:
        warnings = (warning(Code.REST_ASSUMED, name=recording.name),)
    return EyeStates(
        rest_s=whole, basis=Basis.NAMED if is_named else Basis.UNMARKED, warnings=warnings
    )


def label_counts(events: Iterable[Event]) -> list[list[str | int]]:
    """[label, count] pairs for a finding to list, the commonest first."""
    return [[label[:40], n] for label, n in Counter(e.label for e in events).most_common(100)]


def _warn_about(code: Code, recording: Recording, marks: Sequence[Event]) -> tuple[Finding, ...]:
    """One warning that lists these marks, or none if there are no marks."""
    return (warning(code, name=recording.name, labels=label_counts(marks)),) if marks else ()


def _stated_eyes(recording: Recording) -> Meaning:
    """The state of the eyes by the file's name, or else by its description or task."""
    name = re.sub(r"^sub-[^_]*", "", recording.name)
    values = re.findall(r"[a-z]+-([A-Za-z]+)", name) if recording.task else []
    for text in (name, *values, *recording.descriptions):
        if (eyes := eyes_in(text)) is not Meaning.UNKNOWN:
            return eyes
    is_open = _OPEN_TASK.search((recording.task or "").lower())
    return Meaning.OPEN if is_open else Meaning.UNKNOWN


def _why_not_rest(
    recording: Recording, roles: Roles, eyes: Meaning, unknown: Sequence[Event]
) -> Finding | None:
    """Why a recording without rest marks cannot be taken as rest throughout, or None if it can."""
    name, present = recording.name, set(roles.values())
    presses = sum(roles[event.label] is Role.BUTTON for event in recording.events)
    if present & set(SOUNDS):
        return warning(Code.TASK_WITHOUT_REST, name=name)
    if eyes is Meaning.OPEN:
        return warning(Code.NAMED_EYES_OPEN, name=name)
    task = recording.task or "rest"
    is_resting = _RESTING_TASK.search(task.lower()) or eyes_in(task) is Meaning.CLOSED
    if len(unknown) + presses >= TASK_EVENTS or not is_resting:
        return warning(Code.LOOKS_LIKE_A_TASK, name=name)
    if present & _STATES:
        return warning(Code.OTHER_STATES_ONLY, name=name)
    if eyes is Meaning.CLOSED:
        return None
    if eyes is Meaning.BOTH:
        return warning(Code.NAMED_BOTH_STATES, name=name)
    if any(finding.code is Code.MARKER_FILE_MISSING for finding in recording.findings):
        return warning(Code.MARKS_UNKNOWABLE, name=name)
    outside = (f.figures for f in recording.findings if f.code is Code.MARKS_OUTSIDE)
    if any(figures["count"] == figures["total"] for figures in outside):
        return warning(Code.MARKS_ALL_OUTSIDE, name=name)
    edges_s = (time_s for e in unknown for time_s in (e.onset_s, e.onset_s + e.duration_s))
    if any(_EDGE_S < time_s < recording.duration_s - _EDGE_S for time_s in edges_s):
        return _warn_about(Code.MARKS_NOT_UNDERSTOOD, recording, unknown)[0]
    return None


def _states_from_marks(recording: Recording, roles: Roles, open_s: Sequence[Span]) -> EyeStates:
    rest_s, ending_marks = _stretches(recording, roles, Role.REST)
    inside = [
        event
        for event in recording.events
        if roles[event.label] is Role.UNKNOWN and _is_within(rest_s, event.onset_s)
    ]
    why_no_rest = None
    if not rest_s and set(roles.values()) & set(_ACTIVATION_S):
        why_no_rest = warning(Code.REST_ONLY_IN_ACTIVATION, name=recording.name)
    warnings = (
        *_warn_about(Code.REST_ENDED_BY_MARK, recording, ending_marks),
        *_warn_about(Code.MARKS_PASSED_OVER, recording, inside),
    )
    return EyeStates(rest_s=rest_s, open_s=open_s, why_no_rest=why_no_rest, warnings=warnings)


def _stretches(recording: Recording, roles: Roles, state: Role) -> tuple[list[Span], list[Event]]:
    """The stretches in a state, and the unknown marks that ended any of them.

    A mark lasts its duration if it has one, and never beyond the next sign of another state.
    An unknown mark is such a sign, unless the file itself says where the state ends.
    """
    marks = [event for event in recording.events if roles[event.label] is state]
    if not marks:
        return [], []
    other_states = [e for e in recording.events if roles[e.label] in _STATES - {state}]
    unknown = [event for event in recording.events if roles[event.label] is Role.UNKNOWN]
    activations = _activations(recording, roles)
    spans = []
    ending_marks = {}
    for mark in marks:
        if _is_within(activations, mark.onset_s):
            continue
        following = bisect_right(other_states, mark.onset_s, key=_onset)
        closing = other_states[following] if following < len(other_states) else None
        end = min(recording.duration_s, closing.onset_s if closing else recording.duration_s)
        first_unknown = bisect_right(unknown, mark.onset_s + _TOGETHER_S, key=_onset)
        unknown_count = bisect_left(unknown, end, key=_onset) - first_unknown
        if mark.duration_s >= 1:
            end = min(end, mark.onset_s + mark.duration_s)
        elif unknown_count > 0 and not (
            unknown_count < TASK_EVENTS and _is_closed_open_pair(mark, closing)
        ):
            end = unknown[first_unknown].onset_s
            ending_marks[first_unknown] = unknown[first_unknown]
        spans.append((max(0.0, mark.onset_s), float(end)))
    return _merge_overlaps(spans), list(ending_marks.values())


def _onset(event: Event) -> float:
    return event.onset_s


def _is_closed_open_pair(mark: Event, closing: Event | None) -> bool:
    """Whether one of the marks says that the eyes close, and the other that they open."""
    meanings = {meaning_of(event.label) for event in (mark, closing) if event}
    return meanings == {Meaning.CLOSED, Meaning.OPEN}


def _activations(recording: Recording, roles: Roles) -> list[Span]:
    """The spans of photic stimulation and hyperventilation."""
    ends = [e for e in recording.events if roles[e.label] is Role.ACTIVATION_END]
    spans = []
    for event in recording.events:
        if default_s := _ACTIVATION_S.get(roles[event.label]):
            following = bisect_right(ends, event.onset_s, key=_onset)
            end = event.onset_s + default_s
            if event.duration_s >= 1:
                end = event.onset_s + event.duration_s
            elif following < len(ends) and ends[following].onset_s < end + default_s:
                end = ends[following].onset_s
            spans.append((event.onset_s, end))
    return _merge_overlaps(spans)


def _merge_overlaps(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            start, earlier_end = merged.pop()
            end = max(end, earlier_end)
        if end > start:
            merged.append((start, end))
    return merged


def _is_within(spans: Sequence[Span], at_s: float) -> bool:
    index = bisect_right(spans, at_s, key=lambda span: span[0])
    return index > 0 and at_s < spans[index - 1][1]
