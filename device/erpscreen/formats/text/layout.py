"""Work out what the columns of a text recording are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from erpscreen.errors import InputError
from erpscreen.formats.delimited import is_missing, is_number, parse_number, trimmed
from erpscreen.formats.stim_channels import is_trigger_label, trigger_columns
from erpscreen.formats.text.preamble import Preamble
from erpscreen.i18n import lazy_tr
from erpscreen.recording.electrodes import identify_electrodes, parse_label
from erpscreen.recording.types import Channel, uv_per_unit

_CYTON_RAILS_UV = (-0.99 * 187_500, 0.99 * 187_500)
_MUSE_RAILS_UV = (-999.0, 999.0)
_TIME = re.compile(r"(?:time(?:[\s_]?stamps?)?|t|seconds|secs?)(?:[\s_(\[]+(m?s|sec\w*)[)\]]?)?")
_INDEX = re.compile(
    r"(?:eeg\.)?(?:index|ticks|counter|(?:sample|packet|package|seq(?:uence)?)s?"
    r"[\s_]?(?:index|num(?:ber)?|no|id|count(?:er)?)?)"
)
_UNHEADED = re.compile(r"|unnamed: \d+")
_NOTES = re.compile(r"(?:condition|state|label|eye|comment|note|phase|block|task|segment|class)\w*")
_NUMBERED = re.compile(r"(?:(?:exg|eeg)[\s_]*)?(?:ch(?:an(?:nel)?)?)?[\s_]*\d+")
_UNIT_SUFFIX = re.compile(r"(.+?)[\s_]*[(\[_ ](\w+)[)\]]?")
# BrainFlow writes no header. By column count: EEG channels, rate, time column, marker column.
_BRAINFLOW = {24: (8, 250.0, 22, 23), 32: (16, 125.0, 30, 31), 15: (4, 200.0, 13, 14)}


@dataclass
class Layout:
    """What each column of a text recording holds. Columns are given by index."""

    channels: dict[int, Channel]
    first_line: int
    """The line number at which the samples start."""
    rate_hz: float | None = None
    width: int = 0
    time: int | None = None
    time_unit_s: float | None = None
    is_dated: bool = False
    """Whether the times are written as clock times, rather than as numbers."""
    counter: int | None = None
    interpolated: int | None = None
    """Emotiv's column that flags the rows that it interpolated in place of lost ones."""
    spare: set[int] = field(default_factory=set)
    """Numeric columns that the recording can do without, whatever they turn out to hold."""
    notes: dict[int, str] = field(default_factory=dict)
    """The user's own columns that may say what the person was doing."""
    markers: dict[int, str] = field(default_factory=dict)
    default_labels: tuple[tuple[str, str], ...] = ()
    preamble: Preamble = field(default_factory=Preamble)


def find_layout(name: str, top: Sequence[tuple[int, list[str]]], decimal_comma: bool) -> Layout:
    """Recognise the layout from the file's first rows."""
    candidates = range(_header_index(top), len(top))
    samples_start = next((i for i in candidates if _starts_samples(top[i : i + 3])), None)
    header_rows = [i for i, (_, row) in enumerate(top[:samples_start]) if _is_certain_header(row)]
    if header_rows and samples_start is None and header_rows[-1] == len(top) - 1:
        raise InputError(
            lazy_tr("{name} has its headings but no rows of samples; export it again.", name=name)
        )
    if header_rows:  # then a row with any number is one of samples, however damaged it is
        below = range(header_rows[-1] + 1, len(top) if samples_start is None else samples_start)
        samples_start = next((i for i in below if sum(map(is_number, top[i][1]))), samples_start)
    if samples_start is None:
        raise InputError(
            lazy_tr(
                "{name} is not a recording that erpscreen knows; give EDF, BDF, BrainVision, "
                "EEGLAB, FIF, XDF, GDF, CNT, Nihon Kohden, or text with one column per channel.",
                name=name,
            )
        )
    width = (
        max(i for _, row in top[samples_start:] for i, cell in enumerate(row) if trimmed(cell)) + 1
    )
    return replace(_layout_by_source(top, samples_start, width, decimal_comma), width=width)


def _header_index(top: Sequence[tuple[int, list[str]]]) -> int:
    """The index of the header row if only settings stand above it, and otherwise 0.

    Settings are rows such as `Rate,300` or `# Gain,24`.
    """
    for index, (_, row) in enumerate(top):
        if _is_certain_header(row) or (
            _is_a_row_of_names(row) and _starts_samples(top[index + 1 : index + 4])
        ):
            return index
        if is_number(row[0]):
            break
    return 0


def _is_a_row_of_names(row: list[str]) -> bool:
    cells = list(filter(None, map(trimmed, row)))
    named = sum(bool(parse_label(cell)[0] or _NUMBERED.fullmatch(cell.lower())) for cell in cells)
    return named > len(cells) / 2 and not any(map(is_number, cells))


def _layout_by_source(
    top: Sequence[tuple[int, list[str]]], samples_start: int, width: int, decimal_comma: bool
) -> Layout:
    """The layout of an OpenBCI GUI file, a file without a header, or one with named columns."""
    first_line, first_row = top[samples_start]
    above = [[trimmed(cell) for cell in row] for _, row in top[:samples_start]]
    headers = [row for row in reversed(above) if _is_header(row, width)]
    candidates = [row for row in headers if _is_certain_header(row)] or headers
    header = candidates[0] if candidates else None
    comments = "\n".join(" ".join(row) for row in above)
    if re.search(r"%\s*OpenBCI", comments, re.IGNORECASE):
        return _openbci_layout(comments, header, width, first_line)
    if header and sum(map(is_number, header)) > width / 3 and len(set(header)) < 0.7 * width:
        header = None  # a row of data that did not look like one
    if header is None:
        return _headerless_layout(first_row, width, first_line, decimal_comma)
    rows = [row for _, row in top[samples_start:]]
    if len(header) < width and [row[0] for row in rows[:3]] == ["1", "2", "3"]:
        header.insert(0, "")  # R gives its row numbers no heading
    preamble = Preamble.from_rows([row for row in above if row is not header])
    padding = max(width, len(header)) + 1 - len(header)
    headings = header + [""] * padding
    layout = _layout_from_headings(
        headings, rows, Layout({}, first_line, preamble.rate_hz, preamble=preamble)
    )
    if above[-1] is not header:  # a row of units
        for column, unit in enumerate(cell.strip("()[]") for cell in above[-1]):
            if column in layout.channels and uv_per_unit(unit):
                layout.channels[column] = replace(layout.channels[column], unit=unit)
    return layout


def _starts_samples(rows: Sequence[tuple[int, list[str]]]) -> bool:
    """Whether these rows are mostly numbers, and the first is not a header of numbered channels."""
    cells = [[cell for cell in row if trimmed(cell)] for _, row in rows]
    numeric = [[is_number(cell) or is_missing(cell) for cell in row] for row in cells]
    is_marker = [_is_mind_monitor_marker(row) for _, row in rows]
    is_numeric = [sum(row) >= max(1, len(row) / 2) for row in numeric]
    if len(rows) < 2 or not is_numeric[0]:
        return False
    if not all(numbers or marker for numbers, marker in zip(is_numeric, is_marker, strict=True)):
        return False
    if not any(map(is_number, cells[0])) or cells[0][0].startswith(("#", "%")):
        return False
    words = (cell for cell, is_value in zip(cells[0], numeric[0], strict=True) if not is_value)
    return not any(_TIME.fullmatch(w.lower()) or is_trigger_label(w) for w in words)


def _is_certain_header(row: list[str]) -> bool:
    """Whether a row names both a time column and an electrode."""
    has_time = any(_TIME.fullmatch(trimmed(cell).lower()) for cell in row)
    return has_time and any(parse_label(cell)[0] for cell in row)


def _is_mind_monitor_marker(row: list[str]) -> bool:
    return trimmed(row[-1]).startswith("/")


def _is_unit(cell: str) -> bool:
    unit = trimmed(cell).strip("()[]")
    return uv_per_unit(unit) is not None or unit.lower() in ("s", "ms", "sec", "%")


def _is_header(row: list[str], width: int) -> bool:
    if row[0].startswith("%") or all(_is_unit(cell) or is_missing(cell) for cell in row):
        return False
    if _is_mind_monitor_marker(row):
        return False
    is_long = len(row) >= width or (len(row) == width - 1 and any(parse_label(c)[0] for c in row))
    return is_long and sum(map(bool, row)) > width / 2


def _exg_channels(count: int) -> dict[int, Channel]:
    """OpenBCI's unnamed channels, which start at the second column."""
    rails = _CYTON_RAILS_UV if count > 4 else (-np.inf, np.inf)
    return {1 + i: Channel(f"EXG Channel {i}", rails=rails) for i in range(count)}


def _openbci_layout(comments: str, header: list[str] | None, width: int, first_line: int) -> Layout:
    stated = re.search(r"Number of channels\s*=\s*(\d+)", comments, re.IGNORECASE)
    rate = re.search(r"Sample Rate\s*=\s*(\d+(?:[.,]\d+)?)", comments, re.IGNORECASE)
    if stated:
        count = int(stated[1])
    elif width > 16:
        count = 16
    elif width > 9:
        count = 8
    else:
        count = 4
    layout = Layout(_exg_channels(min(count, width - 1)), first_line, counter=0)
    layout.rate_hz = float(rate[1].replace(",", ".")) if rate else None
    layout.markers = {i: cell for i, cell in enumerate(header or ()) if is_trigger_label(cell)}
    if header and "Timestamp" in header:
        layout.time = header.index("Timestamp")
        layout.spare = {layout.time}
    return layout


def _headerless_layout(
    first: list[str], width: int, first_line: int, decimal_comma: bool
) -> Layout:
    """BrainFlow's layout if the width and a Unix time fit it, and else a channel per column."""
    if width in _BRAINFLOW and len(first) >= width:
        count, rate_hz, time, marker = _BRAINFLOW[width]
        try:
            is_unix_time = 1e9 < parse_number(first[time], decimal_comma=decimal_comma) < 5e9
        except ValueError:
            is_unix_time = False
        if is_unix_time:
            markers = {marker: "marker"}
            return Layout(
                _exg_channels(count), first_line, rate_hz, time=time, counter=0, markers=markers
            )
    return Layout({i: Channel(f"column {i + 1}") for i in range(width)}, first_line)


def _layout_from_headings(header: list[str], rows: list[list[str]], layout: Layout) -> Layout:
    """Fill in the layout from the columns' headings, and return it."""
    labels = [trimmed(label.lstrip("#")) for label in header]
    layout.markers = {column: labels[column] for column in trigger_columns(labels)}
    for column, label in enumerate(labels):
        if not is_trigger_label(label):
            _classify_column(
                layout, column, label, [row[column] for row in rows if column < len(row)]
            )
    identified = identify_electrodes([channel.label for channel in layout.channels.values()])
    named = {i for i, (name, _) in zip(layout.channels, identified, strict=True) if name}
    named |= {i for i, channel in layout.channels.items() if parse_label(channel.label)[0]}
    electrodes = {name for name, _ in identified if name}
    numbered = {i: c for i, c in layout.channels.items() if _NUMBERED.fullmatch(c.label.lower())}
    if named:
        layout.spare |= set(layout.channels) - named
    elif numbered:
        layout.channels = numbered
    if electrodes == {"TP9", "AF7", "AF8", "TP10"}:
        # Mind Monitor's RAW_ columns run from 0 to 1682 uV, so the usual rails do not apply.
        for column, channel in list(layout.channels.items()):
            if not channel.label.lower().startswith("raw"):
                layout.channels[column] = Channel(channel.label, channel.unit, rails=_MUSE_RAILS_UV)
        layout.default_labels = (("1", "standard"), ("2", "target"))
    return layout


def _classify_column(layout: Layout, column: int, label: str, cells: list[str]) -> None:
    """Record in the layout what a column holds, judged by its heading and its first cells."""
    heading = label.lower()
    if time := _TIME.fullmatch(heading):
        if layout.time is None:
            layout.time = column
            layout.is_dated = any(":" in cell for cell in cells[:3])
            if time[1]:
                layout.time_unit_s = 1e-3 if time[1] == "ms" else 1.0
    elif _INDEX.fullmatch(heading) or (column == 0 and _UNHEADED.fullmatch(heading)):
        if layout.counter is None or not _UNHEADED.fullmatch(heading):
            layout.counter = column
            layout.spare.add(column)
    elif heading == "eeg.interpolated":
        layout.interpolated = column
        layout.spare.add(column)
    elif _UNHEADED.fullmatch(heading):
        if sum(a != b for a, b in pairwise(cells)) > len(cells) / 4:
            layout.channels[column] = Channel(f"column {column + 1}")
        else:
            layout.markers[column] = f"column {column + 1}"
    else:
        channel = _channel(label, layout.preamble.unit)
        if parse_label(channel.label)[0] or any(map(is_number, cells)):
            layout.channels[column] = channel
        if _NOTES.fullmatch(heading):
            layout.notes[column] = label


def _channel(label: str, unit: str) -> Channel:
    suffixed = _UNIT_SUFFIX.fullmatch(label)
    if suffixed and uv_per_unit(suffixed[2]):
        return Channel(suffixed[1], suffixed[2])
    return Channel(label, unit)
