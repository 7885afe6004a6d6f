"""Events that are stored as a channel or a column of codes."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from erpscreen.errors import InputError
from erpscreen.i18n import lazy_tr
from erpscreen.recording.types import MAX_EVENTS, Float64

_TRIGGER = re.compile(
    r"(?:eeg[\s_.]*)?(?:status|trig(?:ger)?s?|trg|sti|stim(?:ulus|ulations?)?|mark(?:er)?s?|events?|"
    r"oddball|annotations?|elements)"
    r"[\s_.]*(?:\d*|channel|codes?|id|type|index|hardware|label|name|marker|value(?:[\s_]?int)?)",
    re.IGNORECASE,
)
_MAX_CODES = 256


def is_trigger_label(label: str) -> bool:
    return _TRIGGER.fullmatch(label.strip()) is not None


def trigger_columns(labels: Sequence[str]) -> list[int]:
    """The indices of the channels or columns that hold events.

    Emotiv's MarkerIndex and MarkerType are left out, as they only describe its MarkerValueInt.
    """
    triggers = {i: label.lower() for i, label in enumerate(labels) if is_trigger_label(label)}
    value_columns = [i for i, label in triggers.items() if "value" in label]
    metadata_suffixes = ("index", "markertype") if value_columns else ("index",)
    others = [
        i
        for i in triggers
        if i not in value_columns and not triggers[i].strip().endswith(metadata_suffixes)
    ]
    return value_columns + others


def is_scaled(chunks: Iterable[Float64]) -> bool:
    """Whether a trigger channel holds a few steady codes that rounding would run together."""
    levels, changes, count = np.zeros(0), 0, 0
    for chunk in chunks:
        is_change = chunk[1:] != chunk[:-1]
        levels = np.union1d(levels, np.concatenate((chunk[:1], chunk[1:][is_change])))
        changes += int(is_change.sum())
        count += len(chunk)
        if len(levels) > _MAX_CODES:
            return False
    return changes < count / 10 and len(np.unique(np.rint(levels))) < len(levels)


def check_event_count(name: str, count: int) -> None:
    if count > MAX_EVENTS:
        raise InputError(
            lazy_tr(
                "{name} has more than {most:,} events; export it without its trigger channel.",
                name=name,
                most=MAX_EVENTS,
            )
        )
