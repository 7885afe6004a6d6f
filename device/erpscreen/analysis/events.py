"""What a recording's events mean: stimuli, button presses, rest, and stretches to leave out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from erpscreen.analysis.event_faults import drop_doubled_markers, may_be_sounds
from erpscreen.findings import Code, Finding, warning
from erpscreen.formats.edf.writer import GAP_LABEL
from erpscreen.recording.eye_states import (
    TASK_EVENTS,
    Basis,
    EyeStates,
    find_eye_states,
    label_counts,
)
from erpscreen.recording.eye_states import Span as Span
from erpscreen.recording.roles import SOUNDS, Role, Roles, find_roles
from erpscreen.recording.roles import EventLabels as EventLabels
from erpscreen.recording.types import Event, Float64, Recording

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
    """How `rest_s` and `open_s` were chosen."""
    rest_labels: Sequence[str] = ()
    sound_labels: Sequence[str] = ()
    delay_s: float = 0.0
    """The delay from marker to sound, which `onsets_s` already includes."""


def interpret(recording: Recording, labels: EventLabels) -> Timeline:
    """Return a recording's stimuli, presses, rest and bad stretches, from its events."""
    name, events = recording.name, recording.events
    roles, warnings = find_roles(recording, labels)
    delay_s = labels.delay_ms / 1000
    stimuli = sorted(
        {(e.onset_s + delay_s, roles[e.label]) for e in events if roles[e.label] in SOUNDS}
    )
    if not recording.epoching:
        deduplicated = drop_doubled_markers(stimuli)
        if dropped := len(stimuli) - len(deduplicated):
            warnings.append(warning(Code.MARKS_DOUBLED, name=name, count=dropped))
            stimuli = deduplicated
    if stimuli and delay_s:
        warnings.append(warning(Code.DELAY_APPLIED, delay_ms=labels.delay_ms))
    if len(stimuli) > MAX_TRIALS:
        warnings.append(warning(Code.TOO_MANY_STIMULI, name=name, most=MAX_TRIALS))
        del stimuli[MAX_TRIALS:]
    if UNVERIFIED_TIMING in roles:
        warnings.append(warning(Code.TIMING_UNVERIFIED))
    unknown = [event for event in events if roles[event.label] is Role.UNKNOWN]
    if len(unknown) >= TASK_EVENTS and not recording.epoching:
        code = Code.LABELS_UNUSED if stimuli else Code.UNKNOWN_LABELS
        if not stimuli or may_be_sounds(unknown, stimuli):
            warnings.append(warning(code, name=name, labels=label_counts(unknown)))
    if recording.epoching:
        states = EyeStates(why_no_rest=warning(Code.EPOCHS_WITHOUT_REST, name=name))
    elif labels.assume_rest:
        states = EyeStates(rest_s=[(0.0, recording.duration_s)], basis=Basis.TOLD)
    else:
        states = find_eye_states(recording, roles)
    if states.rest_s and recording.losses and recording.losses.blur_s > _MOST_BLUR_S:
        lost = warning(Code.TOO_MUCH_LOST, name=name, share=recording.losses.share)
        states = EyeStates(why_no_rest=lost)
    warnings += states.warnings
    left_out_s = _left_out(events, roles)
    if (share := _share_marked_bad(recording, roles, states.rest_s)) > 0.5:
        warnings.append(warning(Code.MOSTLY_MARKED_BAD, name=name, share=share))
        if share > 0.98:
            states = EyeStates(why_no_rest=warnings.pop())
            left_out_s = left_out_s if stimuli else []  # so that no electrode is blamed
    if sum(end - start for start, end in states.rest_s) > MAX_REST_S:
        warnings.append(warning(Code.REST_TOO_LONG, minutes=MAX_REST_S // 60))
    longest_open = sorted(states.open_s, key=lambda span: span[0] - span[1])[:1]
    return Timeline(
        onsets_s=np.array([onset for onset, _ in stimuli], dtype=np.float64),
        kinds=[SOUNDS.index(role) for _, role in stimuli],
        presses_s=np.array([e.onset_s for e in events if roles[e.label] is Role.BUTTON]),
        left_out_s=left_out_s,
        duration_s=recording.duration_s,
        rest_s=_first_seconds(states.rest_s, MAX_REST_S),
        open_s=_first_seconds(longest_open, MAX_OPEN_S),
        why_no_rest=states.why_no_rest,
        warnings=tuple(warnings),
        protocol=_protocol(recording, labels),
        basis=states.basis,
        rest_labels=[label for label, role in roles.items() if role is Role.REST],
        delay_s=delay_s,
        sound_labels=[label for label, role in roles.items() if role in SOUNDS],
    )


def _share_marked_bad(recording: Recording, roles: Roles, rest_s: Sequence[Span]) -> float:
    """Return the share of the rest that is annotated as bad.

    Our own annotations of lost packets are nobody's verdict on the signal, and do not count.
    """
    marked = [
        e for e in recording.events if roles[e.label] is Role.LEFT_OUT and e.label != GAP_LABEL
    ]
    if not (marked and rest_s):
        return 0.0
    times_s = np.concatenate(
        [np.arange(*span, 0.25) for span in _first_seconds(rest_s, MAX_REST_S)]
    )
    is_bad = np.zeros(len(times_s), bool)
    for start_s, end_s in _left_out(marked, roles):
        is_bad[slice(*np.searchsorted(times_s, (start_s, end_s)))] = True
    return float(is_bad.mean()) if len(times_s) else 0.0


def _protocol(recording: Recording, labels: EventLabels) -> str | None:
    """Return the protocol's normalised name, if any. Protocols with the same sounds share one."""
    marks = (e.label for e in recording.events if e.label.startswith(PROTOCOL_MARK))
    stated = labels.protocol or next(marks, "").removeprefix(PROTOCOL_MARK) or recording.task or ""
    name = re.sub(r"[^a-z0-9]", "", stated.lower())[:40]
    return _SAME_SOUNDS.get(name, name) or None


def _left_out(events: Sequence[Event], roles: Roles) -> list[Span]:
    """Return the spans that are annotated as bad, or as a join in the recording."""
    spans = []
    for event in events:
        affects_signal = event.onset_s > 0 or event.duration_s > _SEAM_S
        if roles[event.label] is Role.LEFT_OUT and affects_signal:
            # EEGLAB's boundary lasts as long as what was cut out, which is no longer there.
            lasts_s = 0 if "boundary" in event.label.lower() else event.duration_s
            spans.append((event.onset_s, event.onset_s + max(_SEAM_S, lasts_s)))
    return spans


def _first_seconds(spans: Sequence[Span], budget_s: float) -> list[Span]:
    """Return the spans, cropped to `budget_s` in all."""
    cropped = []
    for start, end in spans:
        if budget_s > 0:
            cropped.append((start, min(end, start + budget_s)))
        budget_s -= end - start
    return cropped
