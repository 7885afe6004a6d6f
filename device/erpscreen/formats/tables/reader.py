"""Small tables with a header: participants, events, imaging regions."""

import math
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from erpscreen.errors import InputError, join_names
from erpscreen.filesystem import check_file
from erpscreen.formats.delimited import (
    Delimited,
    is_legacy,
    is_missing,
    open_text,
    parse_number,
    trimmed,
    uses_decimal_comma,
)
from erpscreen.i18n import lazy_tr

MAX_TABLE_BYTES = 64 << 20
MAX_TABLE_ROWS = 1_000_000
_MAX_TITLE_ROWS = 50
# What Cyrillic, Chinese, Japanese or Korean text looks like when it is read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|(?:\u0192[@-~]){2}")

Row = tuple[int, list[str]]


def key(text: str) -> str:
    """A name without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


@dataclass(frozen=True)
class Table:
    name: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    """Each row's line number and cells."""
    decimal_comma: bool
    legacy: bool = False
    """Whether the file is in a code page, rather than in Unicode."""

    def find(self, *names: str) -> str | None:
        """The first of these columns that the table has, as the table spells it."""
        for name in names:
            matches = [column for column in self.header if key(column) == key(name)]
            if len(matches) > 1:
                raise InputError(
                    lazy_tr(
                        "{name} has two columns called {column!r}; keep one.",
                        name=self.name,
                        column=name,
                    )
                )
            if matches:
                return matches[0]
        return None

    def require(self, *names: str) -> str:
        """As `find`, but raises InputError if the table has none of the columns."""
        column = self.find(*names)
        if column is None:
            raise InputError(
                lazy_tr(
                    "{name} has no column {column!r}, only {names}; add it, or name one of those.",
                    name=self.name,
                    column=names[0],
                    names=join_names(filter(None, self.header)),
                )
            )
        return column

    def texts(self, column: str) -> list[str | None]:
        """A column's cells; None where a value is missing."""
        index = self.header.index(column)
        if self.legacy:
            for line, row in self.rows:
                if _NOT_WESTERN.search(row[index]):
                    raise InputError(
                        lazy_tr(
                            "{name}, line {line}: the text under {column!r} is in an unknown code "
                            "page; save the file as UTF-8.",
                            name=self.name,
                            line=line,
                            column=column,
                        )
                    )
        return [None if is_missing(row[index]) else row[index] for _, row in self.rows]

    def numbers(self, column: str, *, suffix: str = "") -> list[float]:
        """A column's values, each with or without the suffix; NaN where one is missing."""
        index = self.header.index(column)
        return [
            self._number(line, column, row[index].removesuffix(suffix)) for line, row in self.rows
        ]

    def _number(self, line: int, column: str, cell: str) -> float:
        try:
            value = parse_number(cell, decimal_comma=self.decimal_comma)
        except ValueError:
            value = math.inf
        if math.isinf(value):
            raise InputError(
                lazy_tr(
                    "{name}, line {line}: {cell!r} under {column!r} is not a plain number; write "
                    "it without units or thousands separators, and with one decimal sign "
                    "throughout.",
                    name=self.name,
                    line=line,
                    cell=cell[:40],
                    column=column,
                )
            )
        return value


def read_table(path: Path, *, known_columns: Sequence[str] = ()) -> Table:
    """Read CSV, TSV or xlsx. Title rows above the header, and empty rows, are passed over.

    The header is the first row that has one of `known_columns`, or else the first full row.
    """
    check_file(path, MAX_TABLE_BYTES)
    if zipfile.is_zipfile(path):
        rows = next((rows for _, rows in _sheets(path)), [])
        return _table(path.name, rows, known_columns, legacy=False)
    text = Delimited.sniff(path)
    _check_length(path)
    return _table(path.name, text.rows(), known_columns, legacy=is_legacy(path))


def _check_length(path: Path) -> None:
    """Refuse too many rows before any is loaded, as a row takes many times its size in memory."""
    if path.stat().st_size < MAX_TABLE_ROWS:
        return
    with open_text(path) as file:
        filled = (line for line in file if line != "\n")
        if next(islice(filled, MAX_TABLE_ROWS + 1, None), None):
            raise InputError(
                lazy_tr(
                    "{name} has more than {most:,} rows, which is the limit; keep only those that "
                    "are needed.",
                    name=path.name,
                    most=MAX_TABLE_ROWS,
                )
            )


def read_sheets(path: Path, *, known_columns: Sequence[str]) -> dict[str, Table]:
    """A workbook's visible sheets that have one of the known columns, by title."""
    check_file(path, MAX_TABLE_BYTES)
    known = set(map(key, known_columns))
    return {
        title: _table(f"{path.name}, sheet {title}", rows, known_columns, legacy=False)
        for title, rows in _sheets(path)
        if any(key(cell) in known for _, row in rows[:_MAX_TITLE_ROWS] for cell in row)
    }


def _table(name: str, raw: Iterable[Row], known_columns: Sequence[str], *, legacy: bool) -> Table:
    rows = [(line, [trimmed(cell) for cell in row]) for line, row in raw]
    rows = [row for row in rows if not row[1][0].startswith("#") or len(row[1]) > 1]
    if not rows:
        raise InputError(
            lazy_tr("{name} holds no table; check that it is the right file.", name=name)
        )
    header_index = _header_index(rows, set(map(key, known_columns)))
    header = rows[header_index][1]
    body = []
    for line, row in rows[header_index + 1 :]:
        if any(row[len(header) :]):
            raise InputError(
                lazy_tr(
                    "{name}, line {line}: the row has more cells than the header; put quotation "
                    "marks round any cell that contains the separator.",
                    name=name,
                    line=line,
                )
            )
        if row != header:
            body.append((line, (row + [""] * len(header))[: len(header)]))
    cells = [cell for _, row in islice(body, 2000) for cell in row]
    return Table(name, tuple(header), tuple(body), uses_decimal_comma(cells), legacy)


def _header_index(rows: list[Row], known: set[str]) -> int:
    top = [row for _, row in rows[:_MAX_TITLE_ROWS]]
    filled = [sum(map(bool, row)) for row in top]
    full = [i for i, count in enumerate(filled) if count > max(filled) / 2]
    for index in full:
        if known & {key(cell) for cell in top[index]}:
            return index
    return full[0] if full else 0


def _sheets(path: Path) -> Iterator[tuple[str, list[Row]]]:
    """Each visible sheet that has any rows, with its title."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > 4 * MAX_TABLE_BYTES:
                raise InputError(
                    lazy_tr(
                        "{name} is too large a workbook; save the table as CSV.", name=path.name
                    )
                )
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for sheet in (s for s in book.worksheets if s.sheet_state == "visible"):
                sheet.reset_dimensions()
                rows = [
                    (line, ["" if value is None else str(value) for value in values])
                    for line, values in enumerate(sheet.iter_rows(values_only=True), 1)
                    if any(value is not None for value in values)
                ]
                if rows:
                    yield sheet.title, rows
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, SyntaxError, OSError):
        raise InputError(
            lazy_tr("{name} is not a readable xlsx workbook; save it as CSV.", name=path.name)
        ) from None
