"""Work out what the columns of a text recording are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from erpscreen.errors import InputError
from erpscreen.formats.decoding import is_missing, is_number, parse_number, trimmed
from erpscreen.formats.markers import is_trigger_label
from erpscreen.recording.electrodes import parse_label
from erpscreen.recording.types import Channel, uv_per_unit

_CYTON_RAILS_UV = (-0.99 * 187_500, 0.99 * 187_500)
_MUSE_RAILS_UV = (-999.0, 999.0)
_TIME = re.compile(r"(?:time(?:[\s_]?stamps?)?|t|seconds|secs?)(?:[\s_(\[]+(m?s|sec\w*)[)\]]?)?")
_INDEX = re.compile(r"|index|sample[\s_]?(?:index|number|no)?|ticks|counter|unnamed: 0")
_NUMBERED = re.compile(r"(?:(?:exg|eeg)[\s_]*)?(?:ch(?:an(?:nel)?)?)?[\s_]*\d+")
_UNIT_SUFFIX = re.compile(r"(.+?)[\s_]*[(\[_ ](\w+)[)\]]?")
# BrainFlow writes no header. By column count: EEG channels, rate, time column, marker column.
_BRAINFLOW = {24: (8, 250.0, 22, 23), 32: (16, 125.0, 30, 31), 15: (4, 200.0, 13, 14)}


@dataclass
class Layout:
    channels: dict[int, Channel]
    first_line: int
    """The line number at which the samples start."""
    rate_hz: float | None = None
    time: int | None = None
    time_unit_s: float | None = None
    counter: int | None = None
    markers: dict[int, str] = field(default_factory=dict)
    default_labels: tuple[tuple[str, str], ...] = ()


def find_layout(name: str, top: Sequence[tuple[int, list[str]]], decimal_comma: bool) -> Layout:
    """Recognise the layout from the file's first rows."""
    at = next((i for i in range(len(top)) if _starts_samples(top[i : i + 3])), None)
    if at is None:
        raise InputError(
            f"{name} is not a recording that erpscreen knows; give EDF, BDF, BrainVision, "
            "EEGLAB, FIF, or text with one column per channel."
        )
    first_line, first = top[at]
    width = max(i for _, row in top[at:] for i, cell in enumerate(row) if trimmed(cell)) + 1
    above = [[trimmed(cell) for cell in row] for _, row in top[:at]]
    header = next((row for row in reversed(above) if _is_header(row, width)), None)
    comments = "\n".join(" ".join(row) for row in above)
    if re.search(r"%\s*OpenBCI", comments, re.IGNORECASE):
        return _openbci(comments, header, width, first_line)
    if header and sum(map(is_number, header)) > width / 3 and len(set(header)) < 0.7 * width:
        header = None  # a row of data that did not look like one
    if header is None:
        return _headerless(first, width, first_line, decimal_comma)
    layout = _named(header, [row for _, row in top[at:]], first_line)
    if above[-1] is not header:  # a row of units
        for column, unit in enumerate(cell.strip("()[]") for cell in above[-1]):
            if column in layout.channels and uv_per_unit(unit):
                layout.channels[column] = replace(layout.channels[column], unit=unit)
    return layout


def _starts_samples(rows: Sequence[tuple[int, list[str]]]) -> bool:
    """Whether these rows are mostly numbers, and the first is not a header of numbered channels."""
    cells = [[cell for cell in row if trimmed(cell)] for _, row in rows]
    numeric = [[is_number(cell) or is_missing(cell) for cell in row] for row in cells]
    if len(rows) < 2 or not all(sum(row) >= max(1, len(row) / 2) for row in numeric):
        return False
    if not any(map(is_number, cells[0])):
        return False
    words = (cell for cell, is_value in zip(cells[0], numeric[0], strict=True) if not is_value)
    return not any(_TIME.fullmatch(w.lower()) or is_trigger_label(w) for w in words)


def _is_unit(cell: str) -> bool:
    unit = trimmed(cell).strip("()[]")
    return uv_per_unit(unit) is not None or unit.lower() in ("s", "ms", "sec", "%")


def _is_header(row: list[str], width: int) -> bool:
    if row[0].startswith("%") or all(_is_unit(cell) or is_missing(cell) for cell in row):
        return False
    return len(row) >= width and sum(map(bool, row)) > width / 2


def _exg(count: int) -> dict[int, Channel]:
    rails = _CYTON_RAILS_UV if count > 4 else (-np.inf, np.inf)
    return {1 + i: Channel(f"EXG Channel {i}", rails=rails) for i in range(count)}


def _openbci(comments: str, header: list[str] | None, width: int, first_line: int) -> Layout:
    stated = re.search(r"Number of channels\s*=\s*(\d+)", comments, re.IGNORECASE)
    rate = re.search(r"Sample Rate\s*=\s*(\d+(?:[.,]\d+)?)", comments, re.IGNORECASE)
    count = int(stated[1]) if stated else 16 if width > 16 else 8 if width > 9 else 4
    layout = Layout(_exg(min(count, width - 1)), first_line, counter=0)
    layout.rate_hz = float(rate[1].replace(",", ".")) if rate else None
    layout.markers = {i: cell for i, cell in enumerate(header or ()) if is_trigger_label(cell)}
    return layout


def _headerless(first: list[str], width: int, first_line: int, decimal_comma: bool) -> Layout:
    if width in _BRAINFLOW and len(first) >= width:
        count, rate_hz, time, marker = _BRAINFLOW[width]
        try:
            is_unix_time = 1e9 < parse_number(first[time], decimal_comma=decimal_comma) < 5e9
        except ValueError:
            is_unix_time = False
        if is_unix_time:
            return Layout(_exg(count), first_line, rate_hz, counter=0, markers={marker: "marker"})
    return Layout({i: Channel(f"column {i + 1}") for i in range(width)}, first_line)


def _named(header: list[str], rows: list[list[str]], first_line: int) -> Layout:
    layout = Layout({}, first_line)
    for column, label in enumerate(header):
        label = trimmed(label.lstrip("#"))
        time = _TIME.fullmatch(label.lower())
        cells = [row[column] for row in rows if column < len(row)]
        if time and layout.time is None:
            layout.time = column
            layout.time_unit_s = None if not time[1] else 1e-3 if time[1] == "ms" else 1.0
        elif is_trigger_label(label):
            layout.markers[column] = label
        elif not time and not _INDEX.fullmatch(label.lower()):
            channel = _channel(label)
            if parse_label(channel.label)[0] or any(is_number(cell) for cell in cells):
                layout.channels[column] = channel
    electrodes = {parse_label(channel.label)[0] for channel in layout.channels.values()} - {None}
    numbered = {i: c for i, c in layout.channels.items() if _NUMBERED.fullmatch(c.label.lower())}
    if numbered and not electrodes:
        layout.channels = numbered
    if electrodes == {"TP9", "AF7", "AF8", "TP10"}:
        # Mind Monitor's RAW_ columns run from 0 to 1682 uV, so the usual rails do not apply.
        layout.channels = {
            i: c
            if c.label.lower().startswith("raw")
            else Channel(c.label, c.unit, rails=_MUSE_RAILS_UV)
            for i, c in layout.channels.items()
        }
        layout.default_labels = (("1", "standard"), ("2", "target"))
    return layout


def _channel(label: str) -> Channel:
    suffixed = _UNIT_SUFFIX.fullmatch(label)
    if suffixed and uv_per_unit(suffixed[2]):
        return Channel(suffixed[1], suffixed[2])
    return Channel(label)
