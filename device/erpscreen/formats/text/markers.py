"""The events in a text recording's marker columns."""

import math
from collections.abc import Sequence

from erpscreen.formats.delimited import is_missing, is_number, parse_number, trimmed
from erpscreen.formats.gaps import Counts
from erpscreen.formats.stim_channels import check_event_count
from erpscreen.formats.text.layout import Layout
from erpscreen.formats.trigger_lines import Line, Step, Triggers, decode
from erpscreen.recording.annotations import Meaning, meaning_of


def is_marker(cell: str) -> bool:
    """Whether a cell holds a marker: anything but zero, false or a missing value."""
    return not is_missing(cell) and trimmed(cell).lower().strip("0.,") not in ("", "false")


class MarkerColumns:
    """Collects the events in a file's marker and note columns, block by block.

    An event starts where a cell changes to anything but zero, false or nothing. A column of codes
    is a trigger line. A column of the user's own notes is ignored until a note names a state, such
    as open eyes.
    """

    def __init__(self, name: str, layout: Layout) -> None:
        self._name, self._notes = name, set(layout.notes)
        self._headings = layout.markers | layout.notes
        self._inactive = set(layout.notes)
        self._last = dict.fromkeys(self._headings, "")
        self._changes: dict[int, list[tuple[int, str]]] = {column: [] for column in self._headings}
        self._count = 0

    def add(self, texts: dict[int, Sequence[str]], samples: Counts) -> None:
        """Add a block's text columns. `samples` gives the sample that each row belongs to."""
        for column, changes in self._changes.items():
            last = self._last[column]
            for row, cell in enumerate(texts.get(column, [""])[: len(samples)]):
                if cell != last:
                    label = self._label(cell, column)
                    if label != self._label(last, column) and self._is_active(label, column):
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
                marks += [(sample, label) for sample, label in changes if label]
                continue
            steps = (Step(sample, float(label or 0)) for sample, label in changes)
            triggers = decode(Line.from_rest(steps, samples), rate_hz)
            marks += triggers.marks
            aliases += triggers.aliases
        return Triggers(marks, tuple(aliases))

    def _is_active(self, label: str, column: int) -> bool:
        """Whether a column yields events yet. A note that names a state switches its column on."""
        if column in self._inactive and meaning_of(label) not in (Meaning.UNKNOWN, Meaning.REMARK):
            self._inactive.remove(column)
        return column not in self._inactive

    def _label(self, cell: str, column: int) -> str:
        """A cell's event label, or "" for no event. A cell that says true takes its heading."""
        cell = " ".join(trimmed(cell).split())
        if is_number(cell):
            code = parse_number(cell, decimal_comma="," in cell)
            return f"{code:.10g}" if code and math.isfinite(code) else ""
        if is_missing(cell) or cell.lower() == "false":
            return ""
        return self._headings[column] if cell.lower() == "true" else cell
