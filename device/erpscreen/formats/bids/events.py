"""Read a BIDS events.tsv, in which only the `onset` column is required."""

import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from erpscreen.errors import InputError
from erpscreen.findings import Code, warning
from erpscreen.formats.delimited import is_number
from erpscreen.formats.tables.reader import Table, key, read_table
from erpscreen.i18n import lazy_tr
from erpscreen.recording.types import Event, Recording

_LABEL_COLUMNS = ("trial_type", "value", "type", "event_type")
_NON_LABEL_COLUMNS = {
    "",
    "onset",
    "duration",
    "sample",
    "responsetime",
    "stimfile",
    "hed",
    "channel",
}
_MAX_CODES = 256  # under one label; with more they are measurements


def with_events(recording: Recording, path: Path) -> Recording:
    """The recording with the events of an events.tsv.

    They replace the file's own, or join them if the table has no usual label column.
    """
    table = read_table(path, known_columns=["onset"])
    onsets = table.numbers(table.require("onset"))
    duration_column = table.find("duration")
    durations = table.numbers(duration_column) if duration_column else [0.0] * len(onsets)
    label_columns = [column for column in map(table.find, _LABEL_COLUMNS) if column]
    columns = [table.texts(column) for column in label_columns or _custom_label_columns(table)]
    labels, aliases = _labels(columns, len(onsets))
    events = sorted(
        Event(onset, label, 0.0 if math.isnan(duration_s) else duration_s)
        for onset, duration_s, label in zip(onsets, durations, labels, strict=True)
        if not math.isnan(onset)
    )
    if untimed := len(onsets) - len(events):
        finding = warning(Code.EVENTS_UNTIMED, name=path.name, count=untimed)
        recording = replace(recording, findings=(*recording.findings, finding))
    if not events:
        return recording
    if events[len(events) // 2].onset_s > 10 * recording.duration_s:
        raise InputError(
            lazy_tr(
                "{name} has onsets far beyond the end of the recording; give them in seconds.",
                name=path.name,
            )
        )
    if not label_columns:
        existing_onsets = {round(event.onset_s, 2) for event in recording.events}
        added = (event for event in events if round(event.onset_s, 2) not in existing_onsets)
        joined = tuple(sorted([*recording.events, *added]))
        return replace(recording, events=joined, aliases=recording.aliases + aliases)
    findings = tuple(f for f in recording.findings if f.code is not Code.MARKER_FILE_MISSING)
    return replace(recording, events=tuple(events), aliases=aliases, findings=findings, warnings=())


def _custom_label_columns(table: Table) -> list[str]:
    """Up to two non-standard columns that may name an event: words first, then whole numbers."""
    word_columns, code_columns = [], []
    for index, column in enumerate(table.header):
        cells = {row[index] for _, row in table.rows} - {"", "n/a"}
        if key(column) not in _NON_LABEL_COLUMNS and 0 < len(cells) <= _MAX_CODES:
            if not all(map(is_number, cells)):
                word_columns.append(column)
            elif all(map(str.isdigit, cells)):
                code_columns.append(column)
    return [*word_columns, *code_columns][:2]


def _labels(
    columns: list[list[str | None]], count: int
) -> tuple[list[str], tuple[tuple[str, str], ...]]:
    """Each row's label, and the (label, alias) pairs.

    A row's first text is its label, and its second an alias. Where the second tells rows of one
    label apart, it joins the label, as in `stimulus/11`.
    """
    rows = zip(*columns, strict=True) if columns else [()] * count
    pairs = []
    for row in rows:
        texts = [_whole_code(text) for text in row if text] + ["", ""]
        pairs.append((texts[0], texts[1]))
    codes: dict[str, set[str]] = defaultdict(set)
    for name, code in pairs:
        codes[name].add(code)
    labels, aliases = {}, []
    for name, its_codes in codes.items():
        for code in sorted(its_codes):
            is_distinctive = bool(code) and 1 < len(its_codes) <= _MAX_CODES
            label = f"{name}/{code}" if is_distinctive else (name or "n/a")
            labels[name, code] = label
            if is_distinctive or (code and len(its_codes) == 1):
                aliases += [(label, code), (label, name)]
    return [labels[name, code] for name, code in pairs], tuple(aliases)


def _whole_code(text: str) -> str:
    """Turn a code that a spreadsheet wrote as 11.0 back into 11."""
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text
