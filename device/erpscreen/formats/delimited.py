"""Delimited text as people save it: the one place that decodes and splits it."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from erpscreen.errors import InputError
from erpscreen.i18n import lazy_tr

_MISSING = frozenset({"", "n/a", "na", "nan", "none", "null", "-", ".", "#n/a", "\u2013", "\u2014"})
_SNIFF_BYTES = 1 << 18
_MAX_LINE_CHARS = 1 << 20
_BLOCK_CHARS = 1 << 19
_MAX_LINES_IN_A_CELL = 10
_MAX_CELL_CHARS = 1 << 17
_INVISIBLE = " \t\r\n\xa0\u200b\u202f\ufeff\x1a"
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("erpscreen.windows-1252", _as_windows_1252)


def decoded(raw: bytes) -> str:
    """Decode as UTF-8, or else as Windows-1252, which holds all the letters of Latin-1."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def open_text(path: Path) -> io.TextIOWrapper:
    """Open UTF-8, UTF-16 or UTF-32. Bytes that are not valid UTF-8 are read as Windows-1252."""
    with path.open("rb") as file:
        start = file.read(512)
    encoding = next((name for mark, name in _BOMS if start.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) // 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding:
        return path.open(encoding=encoding, errors="replace")
    return path.open(encoding="utf-8-sig", errors="erpscreen.windows-1252")


def is_text(path: Path) -> bool:
    with open_text(path) as file:
        sample = file.read(4096)
    return len(re.findall(r"[\x00-\x08\x0e-\x19\ufffd]", sample)) <= len(sample) / 50


def is_legacy(path: Path) -> bool:
    """Whether a small file is in some code page, rather than in Unicode."""
    content = path.read_bytes()
    return b"\0" not in content and "\ufffd" in content.decode(errors="replace")


def trimmed(cell: str) -> str:
    """A cell without spaces or invisible characters at its ends."""
    return cell.strip(_INVISIBLE)


def is_missing(cell: str) -> bool:
    return trimmed(cell).lower() in _MISSING


def parse_number(cell: str, *, decimal_comma: bool) -> float:
    """A cell's number, or NaN if it is missing. Raises ValueError if it is no plain number."""
    if is_missing(cell):
        return math.nan
    text = (
        unicodedata.normalize("NFKC", trimmed(cell))
        .replace("\N{MINUS SIGN}", "-")
        .removeprefix("'")
    )
    if decimal_comma:
        if "." in text:
            raise ValueError(cell)
        text = text.replace(",", ".")
    if "_" in text:
        raise ValueError(cell)
    return float(text)


def is_number(cell: str) -> bool:
    return (
        re.fullmatch(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", trimmed(cell)) is not None
    )


def uses_decimal_comma(cells: list[str]) -> bool:
    """Whether the cells' numbers are written with a decimal comma.

    Numbers such as 3,500 prove nothing, so alone they are refused rather than guessed at.
    """
    numbers = [trimmed(cell) for cell in cells if is_number(cell)]
    commas = [number for number in numbers if "," in number]
    is_clear = not all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", number) for number in commas)
    return is_clear and len(commas) > sum("." in number for number in numbers)


@dataclass(frozen=True)
class Delimited:
    """A text file and its delimiter."""

    path: Path
    delimiter: str

    @classmethod
    def sniff(cls, path: Path) -> "Delimited":
        """Detect the delimiter, from Excel's `sep=` line or else from the first lines."""
        with open_text(path) as file:
            sample = file.read(_SNIFF_BYTES)
        if not is_text(path):
            raise InputError(lazy_tr("{name} is not text; save it as CSV or TSV.", name=path.name))
        lines = [line for line in sample.split("\n")[:400] if trimmed(line)]
        hint = re.match(r'"?sep=(.)', lines[0]) if lines else None
        if hint:
            return cls(path, hint[1])
        lines = [line[:20_000] for line in lines if not line.startswith(("%", "#"))] or lines
        return cls(path, max("\t;|, ", key=lambda delimiter: _delimiter_score(lines, delimiter)))

    def rows(self) -> Generator[tuple[int, list[str]], None, None]:
        """Each row that is not empty, with its line number."""
        with open_text(self.path) as file:
            reader = csv.reader(self._lines(file), delimiter=self.delimiter, skipinitialspace=True)
            lines_read = 0
            try:
                for row in reader:
                    if _has_content(row):
                        yield lines_read + 1, row
                    lines_read = reader.line_num
            except csv.Error:
                raise InputError(
                    lazy_tr(
                        "{name} has a quotation mark that is never closed, or an endless cell, "
                        "before line {line}; mend it or save the file again.",
                        name=self.path.name,
                        line=reader.line_num,
                    )
                ) from None

    def blocks(self, first_line: int) -> Generator[tuple[int, str], None, None]:
        """Yield (first line number, text) for blocks of whole rows, from `first_line` on."""
        with open_text(self.path) as file:
            for _ in range(first_line - 1):
                file.readline(_MAX_LINE_CHARS)
            while block := file.read(_BLOCK_CHARS):
                lines = self._whole_lines(file)
                block += next(lines, "")
                for _ in range(_MAX_LINES_IN_A_CELL):
                    if not self._ends_in_a_cell(block):
                        break
                    block += next(lines, "")
                yield first_line, block.replace("\0", "")
                first_line += block.count("\n")

    def split(self, block: str, first_line: int) -> list[tuple[int, list[str]]]:
        """A block's rows that are not empty, with their line numbers."""
        lines = block.split("\n")
        reader = csv.reader(
            (f"{line.strip() if self.delimiter == ' ' else line}\n" for line in lines),
            delimiter=self.delimiter,
            skipinitialspace=True,
        )
        rows, lines_read = [], 0
        with suppress(csv.Error):
            for row in reader:
                if reader.line_num - lines_read > _MAX_LINES_IN_A_CELL:
                    break
                if _has_content(row):
                    rows.append((first_line + lines_read, row))
                lines_read = reader.line_num
        if lines_read < len(lines):
            raise InputError(
                lazy_tr(
                    "{name}, line {line}: a quotation mark is never closed, or a cell is endless; "
                    "mend it or save the file again.",
                    name=self.path.name,
                    line=first_line + lines_read,
                )
            )
        return rows

    def _ends_in_a_cell(self, block: str) -> bool:
        """Whether a block ends inside a quoted cell. A quote in a cell, as in 5", opens none."""
        if '"' not in block[-_MAX_CELL_CHARS:]:
            return False
        quoted_cell = rf'(?:^|(?<=[\n{re.escape(self.delimiter)}])) *"(?:[^"]|"")*+("?)'
        closing_quotes = re.findall(quoted_cell, block)
        return bool(closing_quotes) and closing_quotes[-1] == ""

    def _lines(self, file: io.TextIOWrapper) -> Iterator[str]:
        for line in self._whole_lines(file):
            yield line.strip() if self.delimiter == " " else line.replace("\0", "")

    def _whole_lines(self, file: io.TextIOWrapper) -> Iterator[str]:
        while line := file.readline(_MAX_LINE_CHARS):
            if len(line) == _MAX_LINE_CHARS:
                raise InputError(
                    lazy_tr(
                        "{name} has an endless line; save it as CSV or TSV.", name=self.path.name
                    )
                )
            yield line


def _has_content(row: list[str]) -> bool:
    """Whether a row is neither blank nor a Markdown fence, which a table from the web may keep."""
    return any(map(trimmed, row)) and not row[0].startswith("```")


def _delimiter_score(lines: list[str], delimiter: str) -> float:
    """Score a delimiter by the share of lines that it splits, up to half. Spaces come last.

    Ties go to the earlier delimiter, because commas also turn up inside numbers and text.
    """
    split = sum(delimiter in re.sub(r'"[^"]*"', "", line.strip(" ")) for line in lines)
    return min(0.5, split / max(1, len(lines))) * (0.1 if delimiter == " " else 1)
