"""Events that are stored as a channel or a column of codes."""

import re

import numpy as np

from erpscreen.errors import InputError
from erpscreen.recording.types import MAX_EVENTS, Float64

_TRIGGER = re.compile(
    r"(?:status|trig(?:ger)?s?|sti|stim(?:ulus)?|markers?|events?|oddball|annotations?)"
    r"[\s_]*(?:\d*|channel|code|id|type)",
    re.IGNORECASE,
)


def is_trigger_label(label: str) -> bool:
    return _TRIGGER.fullmatch(label.strip()) is not None


def code_events(codes: Float64, previous: float | None) -> list[tuple[int, str]]:
    """An event starts where the code changes to anything but zero.

    `previous` is the code before the first. Where it is None, a code that is already on at the
    start is the line's resting level and no event.
    """
    if not len(codes):
        return []
    before = np.concatenate(([codes[0] if previous is None else previous], codes[:-1]))
    starts = np.flatnonzero((codes != before) & (codes != 0))
    return [(int(index), f"{codes[index]:.10g}") for index in starts]


def check_event_count(name: str, count: int) -> None:
    if count > MAX_EVENTS:
        raise InputError(
            f"{name} has more than {MAX_EVENTS:,} events; export it without its trigger channel."
        )
