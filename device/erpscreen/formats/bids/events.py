"""A BIDS events.tsv, of which only `onset` is needed."""

import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from erpscreen.errors import InputError
from erpscreen.findings import Code, warning
from erpscreen.formats.delimited import is_number
from erpscreen.formats.tables.reader import Table, key, read_table
from erpscreen.recording.types import Event, Recording

_NAMING = ("trial_type", "value", "type", "event_type")
_NO_LABELS = {"", "onset", "duration", "sample", "responsetime", "stimfile", "hed", "channel"}
_MOST_CODES = 256  # under one label; with more they are measurements


def with_events(recording: Recording, path: Path) -> Recording:
    """The table's events replace the file's own, or join them if it has no usual label column."""
    table = read_table(path, known_columns=["onset"])
    onsets = table.numbers(table.require("onset"))
    duration = table.find("duration")
    durations = table.numbers(duration) if duration else [0.0] * len(onsets)
    usual = [column for column in map(table.find, _NAMING) if column]
    columns = [table.texts(column) for column in usual or _own_columns(table)]
    labels, aliases = _labels(columns, len(onsets))
    events = sorted(
        Event(onset, label, 0.0 if math.isnan(lasts) else lasts)
        for onset, lasts, label in zip(onsets, durations, labels, strict=True)
        if not math.isnan(onset)
    )
    if untimed := len(onsets) - len(events):
        said = warning(Code.EVENTS_UNTIMED, name=path.name, count=untimed)
        recording = replace(recording, findings=(*recording.findings, said))
    if not events:
        return recording
    if events[len(events) // 2].onset_s > 10 * recording.duration_s:
        raise InputError(
            f"{path.name} has onsets far beyond the end of the recording; give them in seconds."
        )
    if not usual:
        marked = {round(event.onset_s, 2) for event in recording.events}
        added = (event for event in events if round(event.onset_s, 2) not in marked)
        joined = tuple(sorted([*recording.events, *added]))
        return replace(recording, events=joined, aliases=recording.aliases + aliases)
    findings = tuple(f for f in recording.findings if f.code is not Code.MARKER_FILE_MISSING)
    return replace(recording, events=tuple(events), aliases=aliases, findings=findings, warnings=())


def _own_columns(table: Table) -> list[str]:
    """The user's own that may name an event: those with words, then those with whole numbers."""
    worded, coded = [], []
    for index, column in enumerate(table.header):
        cells = {row[index] for _, row in table.rows} - {"", "n/a"}
        if key(column) not in _NO_LABELS and 0 < len(cells) <= _MOST_CODES:
            if not all(map(is_number, cells)):
                worded.append(column)
            elif all(map(str.isdigit, cells)):
                coded.append(column)
    return [*worded, *coded][:2]


def _labels(
    columns: list[list[str | None]], count: int
) -> tuple[list[str], tuple[tuple[str, str], ...]]:
    """A row's first name is its label, and its second an alias.

    Where the second tells rows of one label apart, it joins the label, as in `stimulus/11`.
    """
    rows = zip(*columns, strict=True) if columns else [()] * count
    pairs = [(*[_plain(text) for text in row if text], "", "")[:2] for row in rows]
    codes: dict[str, set[str]] = defaultdict(set)
    for name, code in pairs:
        codes[name].add(code)
    labels, aliases = {}, []
    for name, own in codes.items():
        for code in sorted(own):
            is_telling = bool(code) and 1 < len(own) <= _MOST_CODES
            label = labels[name, code] = f"{name}/{code}" if is_telling else name or "n/a"
            if is_telling or (code and len(own) == 1):
                aliases += [(label, code), (label, name)]
    return [labels[name, code] for name, code in pairs], tuple(aliases)


def _plain(text: str) -> str:
    """A code that a spreadsheet wrote as 11.0 is 11."""
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text
