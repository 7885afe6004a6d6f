"""Read a text recording: OpenBCI GUI, BrainFlow, Muse, or plain CSV and TSV."""

import math
from collections.abc import Iterator
from contextlib import closing
from itertools import dropwhile, islice
from pathlib import Path

import numpy as np

from erpscreen.errors import InputError
from erpscreen.findings import Code, Finding, warning
from erpscreen.formats.decoding import (
    Delimited,
    is_missing,
    is_number,
    parse_number,
    trimmed,
    uses_decimal_comma,
)
from erpscreen.formats.files import check_file
from erpscreen.formats.markers import check_event_count
from erpscreen.formats.text.layout import Layout, find_layout
from erpscreen.formats.text.timeline import from_counter, from_times, spread
from erpscreen.recording.types import Event, Float64, Recording, check_limits

MAX_TEXT_BYTES = 2 << 30
_BATCH_ROWS = 4096

Row = tuple[int, list[str]]


def read_text_recording(path: Path, rate_hz: float | None) -> Recording:
    check_file(path, MAX_TEXT_BYTES)
    try:
        text = Delimited.sniff(path)
    except InputError:
        top = []
    else:
        with closing(text.rows()) as rows:
            top = list(islice(rows, 200))
    decimal_comma = uses_decimal_comma([cell for _, row in top for cell in row])
    layout = find_layout(path.name, top, decimal_comma)
    check_limits(path.name, len(layout.channels), 0, 0)
    if not layout.channels:
        raise InputError(f"{path.name} has no column of samples; check that it is a recording.")
    rate_hz = rate_hz or layout.rate_hz
    if rate_hz is None and layout.time is None:
        raise InputError(f"{path.name} has no time column; give its sample rate with --rate.")

    parser = _Parser(path.name, layout, decimal_comma)
    with closing(text.rows()) as rows:
        parser.read(dropwhile(lambda row: row[0] < layout.first_line, rows))
    data, clock = parser.samples()
    if len(data) > 1 and not data[0].any() and data[1].any():
        data[0] = np.nan  # the OpenBCI GUI starts with a row of zeros that is no measurement
    if layout.time is not None:
        rate_hz, positions = from_times(path.name, clock, layout.time_unit_s, rate_hz)
    elif layout.counter is not None:
        positions = from_counter(clock)
    else:
        positions = np.arange(len(data))
    assert rate_hz is not None
    return Recording(
        name=path.name,
        channels=tuple(layout.channels.values()),
        sample_rate_hz=rate_hz,
        samples=int(positions[-1]) + 1,
        source=spread(data, positions),
        events=tuple(sorted(Event(float(positions[row] / rate_hz), t) for row, t in parser.marks)),
        default_labels=layout.default_labels,
        findings=tuple(parser.findings),
    )


class _Parser:
    """Turns rows of text into numbers, a batch at a time."""

    def __init__(self, name: str, layout: Layout, decimal_comma: bool) -> None:
        self._name, self._layout, self._decimal_comma = name, layout, decimal_comma
        self._clock = layout.counter if layout.time is None else layout.time
        self._width = max(*layout.channels, self._clock or 0) + 1
        self._data: list[Float64] = []
        self._ticks: list[Float64] = []
        self._last_mark = dict.fromkeys(layout.markers, "")
        self._count = 0
        self.marks: list[tuple[int, str]] = []
        self.findings: list[Finding] = []

    def read(self, rows: Iterator[Row]) -> None:
        batch = list(islice(rows, _BATCH_ROWS))
        while batch:
            following = list(islice(rows, _BATCH_ROWS))
            if not following and not self._is_whole(batch[-1][1]):
                line = batch.pop()[0]
                self.findings.append(warning(Code.LINE_CUT_SHORT, name=self._name, line=line))
            self._add(batch)
            batch = following

    def samples(self) -> tuple[Float64, Float64]:
        if not self._count:
            raise InputError(f"{self._name} holds no whole row of samples; export it again.")
        return np.concatenate(self._data), np.concatenate([np.empty(0), *self._ticks])

    def _is_whole(self, row: list[str]) -> bool:
        return len(row) >= self._width and all(
            is_number(row[i]) or is_missing(row[i]) for i in self._layout.channels
        )

    def _add(self, batch: list[Row]) -> None:
        for line, row in batch:
            if len(row) < self._width:
                raise InputError(
                    f"{self._name}, line {line}: the row has {len(row)} cells where "
                    f"{self._width} are needed; mend or remove that line."
                )
        self._data.append(np.column_stack([self._column(batch, i) for i in self._layout.channels]))
        if self._clock is not None:
            self._ticks.append(self._clock_column(batch, self._clock))
        for column in self._layout.markers:
            self._add_marks(batch, column)
        self._count += len(batch)

    def _column(self, batch: list[Row], column: int) -> Float64:
        cells = [row[column] for _, row in batch]
        if not self._decimal_comma:
            try:
                return np.array(cells, dtype=np.float64)
            except ValueError:
                pass
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = parse_number(cell, decimal_comma=self._decimal_comma)
            except ValueError:
                raise InputError(
                    f"{self._name}, line {batch[index][0]}: {cell[:40]!r} is not a plain number; "
                    "mend or remove that line."
                ) from None
        return values

    def _clock_column(self, batch: list[Row], column: int) -> Float64:
        cells = [trimmed(row[column]) for _, row in batch]
        if not cells or ":" not in cells[0]:
            return self._column(batch, column)
        self._layout.time_unit_s = 1.0
        dated = [cell.rstrip("Z") if "-" in cell else f"1970-01-01 {cell}" for cell in cells]
        try:
            stamps = np.array([cell.replace(",", ".") for cell in dated], dtype="datetime64[us]")
        except ValueError:
            raise InputError(
                f"{self._name} has times such as {cells[0][:40]!r} that cannot be read; "
                "write them as seconds, or as 2025-01-31 14:05:00.004."
            ) from None
        return np.asarray(stamps.astype(np.int64) / 1e6)

    def _add_marks(self, batch: list[Row], column: int) -> None:
        """An event starts where the cell changes to anything but zero, false or nothing."""
        last = self._last_mark[column]
        for index, (_, row) in enumerate(batch, self._count):
            cell = row[column] if column < len(row) else ""
            if cell != last:
                label = self._label(cell, column)
                if label and label != self._label(last, column):
                    self.marks.append((index, label))
                last = cell
        self._last_mark[column] = last
        check_event_count(self._name, len(self.marks))

    def _label(self, cell: str, column: int) -> str:
        cell = trimmed(cell)
        if is_number(cell):
            code = parse_number(cell, decimal_comma="," in cell)
            return f"{code:.10g}" if code and math.isfinite(code) else ""
        if is_missing(cell) or cell.lower() == "false":
            return ""
        return self._layout.markers[column] if cell.lower() == "true" else cell
