"""The events in a text recording's marker columns."""

import math
from collections.abc import Sequence

from erpscreen.formats.delimited import is_missing, is_number, parse_number, trimmed
from erpscreen.formats.gaps import Counts
from erpscreen.formats.stim_channels import check_event_count
from erpscreen.formats.text.layout import Layout
from erpscreen.formats.trigger_lines import Line, Step, Triggers, decode
from erpscreen.recording.annotations import Meaning, meaning_of


def is_mark(cell: str) -> bool:
    return not is_missing(cell) and trimmed(cell).lower().strip("0.,") not in ("", "false")


class MarkColumns:
    """An event starts where a cell changes to anything but zero, false or nothing.

    A column of codes is a trigger line. A column of the user's own notes counts from the first
    that names a state, such as open eyes.
    """

    def __init__(self, name: str, layout: Layout) -> None:
        self._name, self._notes = name, set(layout.notes)
        self._headings = layout.markers | layout.notes
        self._silent = set(layout.notes)
        self._last = dict.fromkeys(self._headings, "")
        self._changes: dict[int, list[tuple[int, str]]] = {column: [] for column in self._headings}
        self._count = 0

    def add(self, texts: dict[int, Sequence[str]], samples: Counts) -> None:
        """Take a block, and the sample that each of its rows belongs to."""
        for column, changes in self._changes.items():
            last = self._last[column]
            for row, cell in enumerate(texts.get(column, [""])[: len(samples)]):
                if cell != last:
                    label = self._label(cell, column)
                    if label != self._label(last, column) and self._counts(label, column):
                        changes.append((int(samples[row]), label))
                        self._count += bool(label)
                    last = cell
            self._last[column] = last
        check_event_count(self._name, self._count)

    def finish(self, samples: int, rate_hz: float) -> Triggers:
        marks: list[tuple[int, str]] = []
        aliases: list[tuple[str, str]] = []
        for column, changes in self._changes.items():
            if column in self._notes or not all(is_number(text or "0") for _, text in changes):
                marks += [(at, label) for at, label in changes if label]
                continue
            steps = (Step(at, float(label or 0)) for at, label in changes)
            found = decode(Line.from_rest(steps, samples), rate_hz)
            marks += found.marks
            aliases += found.aliases
        return Triggers(marks, tuple(aliases))

    def _counts(self, label: str, column: int) -> bool:
        if column in self._silent and meaning_of(label) not in (Meaning.UNKNOWN, Meaning.REMARK):
            self._silent.remove(column)
        return column not in self._silent

    def _label(self, cell: str, column: int) -> str:
        cell = " ".join(trimmed(cell).split())
        if is_number(cell):
            code = parse_number(cell, decimal_comma="," in cell)
            return f"{code:.10g}" if code and math.isfinite(code) else ""
        if is_missing(cell) or cell.lower() == "false":
            return ""
        return self._headings[column] if cell.lower() == "true" else cell
