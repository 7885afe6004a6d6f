"""The events in a text recording's marker columns."""

import math
from collections.abc import Sequence

from erpscreen.formats.decoding import is_missing, is_number, parse_number, trimmed
from erpscreen.formats.text.layout import Layout
from erpscreen.recording.marks import Meaning, meaning_of


def is_mark(cell: str) -> bool:
    return not is_missing(cell) and trimmed(cell).lower().strip("0.,") not in ("", "false")


class MarkColumns:
    """An event starts where a cell changes to anything but zero, false or nothing.

    A column of the user's own notes counts from the first that names a state, such as open eyes.
    """

    def __init__(self, layout: Layout) -> None:
        self._headings = layout.markers | layout.notes
        self._silent = set(layout.notes)
        self._last = dict.fromkeys(self._headings, "")

    def find(self, texts: dict[int, Sequence[str]]) -> list[tuple[int, str]]:
        """Each event's row in this block, and its label."""
        found = []
        for column in self._headings:
            last = self._last[column]
            for row, cell in enumerate(texts.get(column, [""])):
                if cell != last:
                    label = self._label(cell, column)
                    if label and label != self._label(last, column) and self._counts(label, column):
                        found.append((row, label))
                    last = cell
            self._last[column] = last
        return found

    def _counts(self, label: str, column: int) -> bool:
        if column in self._silent and meaning_of(label) not in (Meaning.UNKNOWN, Meaning.REMARK):
            self._silent.remove(column)
        return column not in self._silent

    def _label(self, cell: str, column: int) -> str:
        cell = trimmed(cell)
        if is_number(cell):
            code = parse_number(cell, decimal_comma="," in cell)
            return f"{code:.10g}" if code and math.isfinite(code) else ""
        if is_missing(cell) or cell.lower() == "false":
            return ""
        return self._headings[column] if cell.lower() == "true" else cell
