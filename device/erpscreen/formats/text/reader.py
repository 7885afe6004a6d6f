"""Read a text recording in chunks: OpenBCI GUI, BrainFlow, Muse, Emotiv, or plain CSV and TSV."""

import re
import warnings
from collections.abc import Sequence
from contextlib import closing
from datetime import datetime, timedelta
from itertools import chain, compress, islice, pairwise
from pathlib import Path

import numpy as np

from erpscreen.errors import InputError
from erpscreen.filesystem import check_file
from erpscreen.formats.delimited import Delimited, trimmed, uses_decimal_comma
from erpscreen.formats.text.cells import Block, CellParser
from erpscreen.formats.text.layout import Layout, find_layout
from erpscreen.formats.text.markers import MarkerColumns, is_marker
from erpscreen.formats.text.spool import Spool
from erpscreen.formats.timeline import Clock
from erpscreen.i18n import lazy_tr
from erpscreen.recording.types import Event, Float64, Recording, check_limits

MAX_TEXT_BYTES = 2 << 30
_ZONE = re.compile(r"(?<=\d)(?:Z| ?[+-]\d\d:?\d\d| UTC)$")
_HEX_DUMP = re.compile(r"\bA0(?: [0-9A-F]{2}){31} C[0-9A-F]\b", re.IGNORECASE)  # a Cyton's frame


def read_text_recording(path: Path, rate_hz: float | None) -> Recording:
    check_file(path, MAX_TEXT_BYTES)
    try:
        text = Delimited.sniff(path)
    except InputError:
        top = []
    else:
        with closing(text.rows()) as rows:
            top = list(islice(rows, 200))
    if top and all(_HEX_DUMP.search(" ".join(row)) for _, row in top[:3]):
        raise InputError(
            lazy_tr(
                "{name} is a hex dump of a serial port; record with the amplifier's own program.",
                name=path.name,
            )
        )
    decimal_comma = uses_decimal_comma([cell for _, row in top for cell in row])
    layout = find_layout(path.name, top, decimal_comma)
    check_limits(path.name, len(layout.channels), 0, 0)
    if not layout.channels:
        raise InputError(
            lazy_tr(
                "{name} has no column of samples; check that it is a recording.", name=path.name
            )
        )
    if not (rate_hz or layout.rate_hz) and layout.time is None:
        raise InputError(
            lazy_tr("{name} has no time column; give its sample rate with --rate.", name=path.name)
        )

    parser = CellParser(text, layout, decimal_comma)
    samples = _SampleCollector(path.name, layout, parser.numeric, rate_hz)
    with closing(text.blocks(layout.first_line)) as blocks:
        for (line, block), (_, following) in pairwise(chain(blocks, [(0, "")])):
            samples.add(parser.parse(block, line, is_last=not trimmed(following)))
    if not samples.spool.rows:
        raise InputError(
            lazy_tr("{name} holds no whole row of samples; export it again.", name=path.name)
        )
    timeline = samples.clock.finish()
    triggers = samples.marks.finish(timeline.rows, timeline.rate_hz)
    positions = timeline.positions(np.array([row for row, _ in triggers.marks], np.int64))
    onsets_s = positions / timeline.rate_hz
    labels = [label for _, label in triggers.marks]
    return Recording(
        name=path.name,
        channels=tuple(layout.channels.values()),
        sample_rate_hz=timeline.rate_hz,
        samples=timeline.samples,
        source=timeline.spread(samples.spool.read, len(layout.channels)),
        events=tuple(sorted(map(Event, onsets_s.tolist(), labels))),
        aliases=triggers.aliases,
        mains_hz=layout.preamble.mains_hz,
        passband=layout.preamble.passband,
        reference=layout.preamble.reference,
        default_labels=layout.default_labels,
        findings=(*parser.findings, *timeline.findings),
        losses=timeline.losses,
        started_at=samples.started_at,
    )


class _SampleCollector:
    """Sorts each block's columns into samples, times and marks."""

    def __init__(
        self, name: str, layout: Layout, numeric: list[int], rate_hz: float | None
    ) -> None:
        self._name, self._layout, self._numeric = name, layout, numeric
        self.marks = MarkerColumns(name, layout)
        unit_s = 1.0 if layout.is_dated else layout.time_unit_s
        self.clock = Clock(name, given_hz=rate_hz, stated_hz=layout.rate_hz, unit_s=unit_s)
        self.spool = Spool(name, len(layout.channels))
        self.started_at: datetime | None = None

    def add(self, block: Block) -> None:
        layout, numbers = self._layout, block.numbers
        # A mark on a row of its own, as Mind Monitor writes them, belongs to the sample before.
        is_sample = np.ones(len(numbers), bool)
        is_blank = np.isnan(numbers[:, : len(layout.channels)]).all(axis=1)
        for row in np.flatnonzero(is_blank).tolist():
            cells = (block.texts[column][row] for column in layout.markers if column in block.texts)
            is_sample[row] = not any(map(is_marker, cells))
        self.marks.add(block.texts, np.maximum(0, self.spool.rows + np.cumsum(is_sample) - 1))
        numbers = numbers[is_sample]
        data = numbers[:, : len(layout.channels)]
        if layout.interpolated is not None:
            data[numbers[:, self._numeric.index(layout.interpolated)] > 0] = np.nan
        if not self.spool.rows and len(data) > 1 and not data[0].any() and data[1].any():
            data[0] = np.nan  # the OpenBCI GUI starts with a row of zeros that is no measurement
        times = self._column(numbers, layout.time)
        counter = self._column(numbers, layout.counter)
        if layout.is_dated and layout.time is not None:
            times = self._parse_dates(list(compress(block.texts[layout.time], is_sample)))
            if not self.spool.rows and len(times) and 1e8 < times[0] < 1e10:
                self.started_at = datetime(1970, 1, 1) + timedelta(seconds=times[0])
        self.clock.add(np.asarray(np.isnan(data).all(axis=1)), times, counter)
        self.spool.add(data)

    def _column(self, numbers: Float64, column: int | None) -> Float64 | None:
        if column is None or column not in self._numeric:
            return None
        return numbers[:, self._numeric.index(column)]

    def _parse_dates(self, cells: Sequence[str]) -> Float64:
        """Clock times as seconds since 1970, with NaN for an empty cell."""
        cells = [trimmed(cell).replace(",", ".") for cell in cells]
        if cells and _ZONE.search(cells[0]):
            cells = [_ZONE.sub("", cell) for cell in cells]
        dated = [cell if "-" in cell or not cell else f"1970-01-01 {cell}" for cell in cells]
        try:
            with warnings.catch_warnings(action="ignore"):  # about a stray time zone
                stamps = np.array(dated, dtype="datetime64[us]")
        except ValueError:
            raise InputError(
                lazy_tr(
                    "{name} has times such as {cell!r} that cannot be read; write them as "
                    "seconds, or as 2025-01-31 14:05:00.004.",
                    name=self._name,
                    cell=cells[0][:40],
                )
            ) from None
        return np.where(np.isnat(stamps), np.nan, stamps.astype(np.int64) / 1e6)
