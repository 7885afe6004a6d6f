"""What a recording's events mean: stimuli, button presses, rest, and stretches to leave out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.roles import SOUNDS, Role, Roles, find_roles
from erpscreen.recording.roles import EventLabels as EventLabels
from erpscreen.recording.states import TASK_EVENTS, Basis, States, counted, find_states
from erpscreen.recording.states import Span as Span
from erpscreen.recording.types import Float64, Recording

STIMULI = ("standard", "target", "novel")
STANDARD, TARGET, NOVEL = range(3)
MAX_REST_S = 1800
MAX_OPEN_S = 60
MAX_TRIALS = 5000
UNVERIFIED_TIMING = "latencies_unverified"
PROTOCOL_MARK = "protocol_"
_SAME_SOUNDS = {"adaptive": "published"}
_SEAM_S = 0.06
_MOST_BLUR_S = 0.003  # such as 7% lost in gaps of 47 ms; docs/formats.md has the measurement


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
    basis: Basis = Basis.MARKED
    """Why `rest_s` and `open_s` are what they are."""
    rest_labels: Sequence[str] = ()
    sound_labels: Sequence[str] = ()


def interpret(recording: Recording, labels: EventLabels) -> Timeline:
    name, events = recording.name, recording.events
    roles, warnings = find_roles(recording, labels)
    stimuli = sorted({(e.onset_s, roles[e.label]) for e in events if roles[e.label] in SOUNDS})
    if len(stimuli) > MAX_TRIALS:
        warnings.append(warning(Code.TOO_MANY_STIMULI, name=name, most=MAX_TRIALS))
        del stimuli[MAX_TRIALS:]
    if UNVERIFIED_TIMING in roles:
        warnings.append(warning(Code.TIMING_UNVERIFIED))
    unknown = [event for event in events if roles[event.label] is Role.UNKNOWN]
    if len(unknown) >= TASK_EVENTS and not stimuli and not recording.epoching:
        warnings.append(warning(Code.UNKNOWN_LABELS, name=name, labels=counted(unknown)))
    if recording.epoching:
        states = States(why_no_rest=warning(Code.EPOCHS_WITHOUT_REST, name=name))
    elif labels.assume_rest:
        states = States(rest_s=[(0.0, recording.duration_s)], basis=Basis.TOLD)
    else:
        states = find_states(recording, roles)
    if states.rest_s and recording.losses and recording.losses.blur_s > _MOST_BLUR_S:
        lost = warning(Code.TOO_MUCH_LOST, name=name, share=recording.losses.share)
        states = States(why_no_rest=lost)
    warnings += states.warnings
    if sum(end - start for start, end in states.rest_s) > MAX_REST_S:
        warnings.append(warning(Code.REST_TOO_LONG, minutes=MAX_REST_S // 60))
    longest_open = sorted(states.open_s, key=lambda span: span[0] - span[1])[:1]
    return Timeline(
        onsets_s=np.array([onset for onset, _ in stimuli], dtype=np.float64),
        kinds=[SOUNDS.index(role) for _, role in stimuli],
        presses_s=np.array([e.onset_s for e in events if roles[e.label] is Role.BUTTON]),
        left_out_s=_left_out(recording, roles),
        duration_s=recording.duration_s,
        rest_s=_first_seconds(states.rest_s, MAX_REST_S),
        open_s=_first_seconds(longest_open, MAX_OPEN_S),
        why_no_rest=states.why_no_rest,
        warnings=tuple(warnings),
        protocol=_protocol(recording, labels),
        basis=states.basis,
        rest_labels=[label for label, role in roles.items() if role is Role.REST],
        sound_labels=[label for label, role in roles.items() if role in SOUNDS],
    )


def _protocol(recording: Recording, labels: EventLabels) -> str | None:
    """Protocols with the same sounds go by one name."""
    marks = (e.label for e in recording.events if e.label.startswith(PROTOCOL_MARK))
    given = labels.protocol or next(marks, "").removeprefix(PROTOCOL_MARK) or recording.task or ""
    name = re.sub(r"[^a-z0-9]", "", given.lower())[:40]
    return _SAME_SOUNDS.get(name, name) or None


def _left_out(recording: Recording, roles: Roles) -> list[Span]:
    spans = []
    for event in recording.events:
        is_felt = event.onset_s > 0 or event.duration_s > _SEAM_S
        if roles[event.label] is Role.LEFT_OUT and is_felt:
            # EEGLAB's boundary lasts as long as what was cut out, which is no longer there.
            lasts_s = 0 if "boundary" in event.label.lower() else event.duration_s
            spans.append((event.onset_s, event.onset_s + max(_SEAM_S, lasts_s)))
    return spans


def _first_seconds(spans: Sequence[Span], budget_s: float) -> list[Span]:
    kept = []
    for start, end in spans:
        if budget_s > 0:
            kept.append((start, min(end, start + budget_s)))
        budget_s -= end - start
    return kept
