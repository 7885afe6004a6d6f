"""Evoked averages as tables: a time column and electrodes, with a sheet or file for each sound."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from erpscreen.errors import InputError
from erpscreen.formats.delimited import is_number
from erpscreen.formats.epochs import epoched_recording, sound_in
from erpscreen.formats.tables.reader import Table, key, read_sheets, read_table
from erpscreen.i18n import lazy_tr
from erpscreen.recording.electrodes import parse_label
from erpscreen.recording.types import Channel, Float64, Recording, uv_per_unit

_MAX_TEXT_BYTES = 2 << 20
_LONGEST_S = 10
_TIME = ("time", "times", "t", "latency", "ms", "time ms", "time msec", "time s", "time sec")
_SOUND_COLUMNS = ("condition", "sound", "stimulus")
_UNIT = re.compile(r"(.*?)[\s_]*[(\[]?\s*([mun\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]?V)\s*[)\]]?")


class _Average(NamedTuple):
    sound: str
    times_s: Float64
    columns: dict[str, Float64]
    """Each electrode's values, by its heading."""


def holds_averages(path: Path) -> bool:
    """Whether a text file's time starts before zero and lasts only an epoch."""
    if path.stat().st_size > _MAX_TEXT_BYTES or not _may_start_before_zero(path):
        return False
    try:
        table = read_table(path, known_columns=_TIME)
        column = table.header.index(table.require(*_TIME))
        numeric_rows = tuple(
            row for row in _without_totals(table).rows if is_number(row[1][column])
        )
        times_s = _times_s(replace(table, rows=numeric_rows))
    except InputError:
        return False  # the reader of continuous text says what is wrong with it
    return bool(np.nanmin(times_s, initial=0) < 0 < np.nanmax(times_s, initial=0) < _LONGEST_S)


def _may_start_before_zero(path: Path) -> bool:
    """Whether the first bytes hold a time heading and a minus sign.

    This cheap test spares most recordings a second reading.
    """
    with path.open("rb") as file:
        head = file.read(8192).replace(b"\0", b"").lower()
    return bool(
        re.search(rb"time|latency|\bms\b|\bt\b", head) and re.search(rb"-|\xe2\x88\x92", head)
    )


def read_average_text(path: Path) -> Recording:
    return _as_recording(path.name, _averages_in(read_table(path, known_columns=_TIME), path.stem))


def read_workbook(path: Path) -> Recording:
    """Read the averages in an xlsx workbook. Sheets without a time column (notes) are skipped."""
    sheets = read_sheets(path, known_columns=_TIME)
    sheets = {title: sheet for title, sheet in sheets.items() if sheet.find(*_TIME)}
    if not sheets:
        raise InputError(
            lazy_tr(
                "No sheet of {name} has a time column; a workbook must hold averages, with a "
                "sheet for each sound. Save a continuous recording as CSV.",
                name=path.name,
            )
        )
    if len(sheets) == 1 and sound_in(path.stem) != path.stem:
        sheets = {f"{path.stem} {title}": sheet for title, sheet in sheets.items()}
    averages = [
        average for title, sheet in sheets.items() for average in _averages_in(sheet, title)
    ]
    if averages and not averages[0].times_s[0] < 0 < averages[0].times_s[-1] < _LONGEST_S:
        raise InputError(
            lazy_tr(
                "The time in {name} does not run from before the sound to after it, as an "
                "average's does; save a continuous recording as CSV.",
                name=path.name,
            )
        )
    return _as_recording(path.name, averages)


def _times_s(table: Table) -> Float64:
    column = table.require(*_TIME)
    times = np.array(table.numbers(column))
    is_ms = key(column).endswith(("ms", "msec")) and key(column) != "times"
    # An epoch never begins seconds before its sound, so such a time is in milliseconds.
    return times / 1000 if is_ms or np.nanmin(times, initial=0) < -_LONGEST_S else times


def _without_totals(table: Table) -> Table:
    """The table without the row of sums that spreadsheets often have at the foot."""
    rows = tuple(row for row in table.rows if key(row[1][0]) not in ("total", "sum", "totals"))
    return replace(table, rows=rows)


def _averages_in(table: Table, title: str) -> list[_Average]:
    """One average for each sound in the table's condition column, or else one named by `title`."""
    table = _without_totals(table)
    times_s = _times_s(table)
    names = [name for name in table.header if parse_label(_split_unit(name)[0])[0]]
    if not names:
        raise InputError(
            lazy_tr(
                "{name} has no column for an electrode such as Fz; name them so.", name=table.name
            )
        )
    columns = {table.require(name): np.array(table.numbers(name)) for name in names}
    sound_column = table.find(*_SOUND_COLUMNS)
    titles = (
        [text or "" for text in table.texts(sound_column)]
        if sound_column
        else [title] * len(times_s)
    )
    sounds = {text: sound_in(text) for text in titles}
    keys = np.array([key(sounds[text]) for text in titles])
    averages = []
    for sound_key in dict.fromkeys(keys[~np.isnan(times_s)].tolist()):
        rows = np.flatnonzero((keys == sound_key) & ~np.isnan(times_s))
        rows = rows[np.argsort(times_s[rows], kind="stable")]
        if (np.diff(times_s[rows]) == 0).any():
            raise InputError(
                lazy_tr(
                    "{name} has some times twice; if it holds several sounds, name each row's in "
                    "a column called condition.",
                    name=table.name,
                )
            )
        values = {heading: column[rows] for heading, column in columns.items()}
        averages.append(_Average(sounds[titles[rows[0]]], times_s[rows], values))
    return averages


def _split_unit(heading: str) -> tuple[str, str]:
    """A heading's label and unit. Without a unit it is in microvolts."""
    match = _UNIT.fullmatch(heading)
    return (match[1], match[2]) if match and match[1] and uv_per_unit(match[2]) else (heading, "uV")


def _as_recording(name: str, averages: list[_Average]) -> Recording:
    """Join averages into one Recording. A sound whose columns are empty or all zero is dropped."""
    averages = [
        average for average in averages if np.nan_to_num(list(average.columns.values())).any()
    ]
    if not averages:
        raise InputError(
            lazy_tr("{name} holds no values under its electrodes; export it again.", name=name)
        )
    _, times_s, first_columns = averages[0]
    for sound, times, columns in averages:
        if (
            set(map(key, columns)) != set(map(key, first_columns))
            or len(times) != len(times_s)
            or not np.allclose(times, times_s, atol=1e-3)
        ):
            raise InputError(
                lazy_tr(
                    "In {name}, {sound!r} has other times or electrodes than {other!r}; give "
                    "every sound the same.",
                    name=name,
                    sound=sound,
                    other=averages[0].sound,
                )
            )
    signals = []
    for average in averages:
        by_key = {key(heading): values for heading, values in average.columns.items()}
        signals.append([by_key[key(heading)] for heading in first_columns])
    data = np.array(signals).swapaxes(1, 2)
    channels = [Channel(*_split_unit(heading)) for heading in first_columns]
    sounds = [average.sound for average in averages]
    return epoched_recording(name, channels, data, sounds, times_s, [1] * len(averages))
