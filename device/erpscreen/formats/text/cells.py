"""Parse a block of lines into columns: with NumPy if it is regular, and cell by cell if not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from erpscreen.errors import InputError
from erpscreen.findings import Code, Finding, warning
from erpscreen.formats.delimited import Delimited, is_missing, is_number, parse_number
from erpscreen.formats.text.layout import Layout
from erpscreen.i18n import lazy_ntr, lazy_tr
from erpscreen.recording.types import Float64

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Block:
    """The parsed rows of one block of lines."""

    numbers: Float64
    """A (rows, columns) array, whose columns are in the order of `CellParser.numeric`."""
    texts: dict[int, Sequence[str]]


class CellParser:
    """Parses the blocks of one file, and collects findings about them."""

    def __init__(self, text: Delimited, layout: Layout, decimal_comma: bool) -> None:
        self._text = text
        self._decimal_comma = decimal_comma
        self._name = text.path.name
        clocks = [None if layout.is_dated else layout.time, layout.counter, layout.interpolated]
        self.numeric = [*layout.channels, *(column for column in clocks if column is not None)]
        dates = [layout.time] if layout.is_dated and layout.time is not None else []
        self._textual = [*layout.markers, *layout.notes, *dates]
        self._needed = {c for c in (*self.numeric, *dates) if c not in layout.spare}
        self._min_width = max(self._needed) + 1
        self._channels = set(layout.channels)
        self._cells_in_a_row = layout.width
        self._non_numeric: set[int] = set()  # spare columns that turned out to hold words
        self.findings: list[Finding] = []

    def parse(self, block: str, first_line: int, *, is_last: bool) -> Block:
        parsed = self._parse_fast(block)
        if parsed is None:
            parsed = self._parse_by_cell(self._text.split(block, first_line), is_last)
        return parsed

    def _parse_fast(self, block: str) -> Block | None:
        """Parse with NumPy. None if rows differ in length, or a numeric cell is no plain number."""
        delimiter, lines = self._text.delimiter, block.strip("\n").split("\n")
        if not lines[0].strip():
            return None
        width = self._cells_in_a_row
        if delimiter != " ":
            width = lines[0].count(delimiter) + 1
            if block.count(delimiter) != len(lines) * (width - 1):
                return None
        numeric = [column for column in self.numeric if column not in self._non_numeric]
        textual = [column for column in self._textual if column < width]
        try:
            if self._decimal_comma:
                # Swapped, so that a number with a point fails here as it does cell by cell.
                swapped = block.strip("\n").replace(".", "\0").replace(",", ".").split("\n")
                numbers = self._load(swapped, numeric, [])["numbers"]
                texts = self._load(lines, [], textual)["texts"] if textual else np.empty((0, 0))
            else:
                table = self._load(lines, numeric, textual)
                numbers, texts = table["numbers"], table["texts"]
        except ValueError:
            return None
        if len(numbers) != len(lines):
            return None
        for index, column in enumerate(self.numeric):
            if column in self._non_numeric:
                numbers = np.insert(numbers, index, np.nan, axis=1)
        return Block(numbers, {column: texts[:, i].tolist() for i, column in enumerate(textual)})

    def _load(self, lines: list[str], numeric: list[int], textual: list[int]) -> np.ndarray:
        return np.loadtxt(
            lines,
            dtype=[("numbers", "f8", (len(numeric),)), ("texts", "O", (len(textual),))],
            comments=None,
            delimiter=self._text.delimiter.strip(" ") or None,
            usecols=[*numeric, *textual],
            quotechar='"',
            ndmin=1,
        )

    def _parse_by_cell(self, rows: list[Row], is_last: bool) -> Block:
        if is_last and rows and not self._is_complete(rows[-1][1]):
            self.findings.append(warning(Code.LINE_CUT_SHORT, name=self._name, line=rows[-1][0]))
            rows = rows[:-1]
        for line, row in rows:
            if len(row) < self._min_width:
                raise InputError(
                    lazy_ntr(
                        "{name}, line {line}: the row has {count} cell where {needed} are needed; "
                        "mend or remove that line.",
                        "{name}, line {line}: the row has {count} cells where {needed} are "
                        "needed; mend or remove that line.",
                        len(row),
                        name=self._name,
                        line=line,
                        needed=self._min_width,
                    )
                )
        numbers = np.column_stack([self._numbers(rows, column) for column in self.numeric])
        return Block(numbers, {column: _column(rows, column) for column in self._textual})

    def _is_complete(self, row: list[str]) -> bool:
        return len(row) >= self._min_width and all(
            is_number(row[i]) or is_missing(row[i]) for i in self._needed & self._channels
        )

    def _numbers(self, rows: list[Row], column: int) -> Float64:
        cells = _column(rows, column)
        values = np.full(len(cells), np.nan)
        if column in self._non_numeric:
            return values
        if not self._decimal_comma:
            try:
                return np.array([cell or "nan" for cell in cells], dtype=np.float64)
            except ValueError:
                pass
        for index, cell in enumerate(cells):
            try:
                values[index] = parse_number(cell, decimal_comma=self._decimal_comma)
            except ValueError:
                if column not in self._needed:
                    self._non_numeric.add(column)
                    return values
                raise InputError(
                    lazy_tr(
                        "{name}, line {line}: {cell!r} is not a plain number; mend or remove that "
                        "line.",
                        name=self._name,
                        line=rows[index][0],
                        cell=cell[:40],
                    )
                ) from None
        return values


def _column(rows: list[Row], column: int) -> list[str]:
    return [row[column] if column < len(row) else "" for _, row in rows]
