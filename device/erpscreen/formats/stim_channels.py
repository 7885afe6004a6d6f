"""Events that are stored as a channel or a column of codes."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from erpscreen.errors import InputError
from erpscreen.recording.types import MAX_EVENTS, Float64

_TRIGGER = re.compile(
    r"(?:eeg[\s_.]*)?(?:status|trig(?:ger)?s?|trg|sti|stim(?:ulus|ulations?)?|mark(?:er)?s?|events?|"
    r"oddball|annotations?|elements)"
    r"[\s_.]*(?:\d*|channel|codes?|id|type|index|hardware|label|name|marker|value(?:[\s_]?int)?)",
    re.IGNORECASE,
)
_MOST_CODES = 256


def is_trigger_label(label: str) -> bool:
    return _TRIGGER.fullmatch(label.strip()) is not None


def trigger_columns(labels: Sequence[str]) -> list[int]:
    """Those that hold events. Emotiv's MarkerIndex and MarkerType only describe its MarkerValueInt."""
    found = {i: label.lower() for i, label in enumerate(labels) if is_trigger_label(label)}
    valued = [i for i, label in found.items() if "value" in label]
    asides = ("index", "markertype") if valued else ("index",)
    return valued + [i for i in found if i not in valued and not found[i].strip().endswith(asides)]


def is_scaled(pieces: Iterable[Float64]) -> bool:
    """Whether a trigger channel holds a few steady codes that rounding would run together."""
    levels, changes, count = np.zeros(0), 0, 0
    for piece in pieces:
        moves = piece[1:] != piece[:-1]
        levels = np.union1d(levels, np.concatenate((piece[:1], piece[1:][moves])))
        changes, count = changes + int(moves.sum()), count + len(piece)
        if len(levels) > _MOST_CODES:
            return False
    return changes < count / 10 and len(np.unique(np.rint(levels))) < len(levels)


def check_event_count(name: str, count: int) -> None:
    if count > MAX_EVENTS:
        raise InputError(
            f"{name} has more than {MAX_EVENTS:,} events; export it without its trigger channel."
        )
