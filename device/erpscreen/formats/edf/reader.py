"""Read EDF, EDF+ and BDF in chunks.

edfio and MNE check this reader in the tests. They do not read for us, because edfio loads a BDF
file whole and MNE closes the gaps of a discontinuous one.
"""

import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from erpscreen.errors import InputError
from erpscreen.formats.edf.annotations import annotation_lists
from erpscreen.formats.edf.header import Header, Signal, read_header
from erpscreen.formats.header_conditions import passband_in, shared_passband, shared_reference
from erpscreen.formats.stim_channels import (
    check_event_count,
    is_scaled,
    is_trigger_label,
    trigger_columns,
)
from erpscreen.formats.trigger_lines import Line, decode
from erpscreen.i18n import lazy_tr
from erpscreen.recording.electrodes import eeg_among, parse_label
from erpscreen.recording.types import (
    CHUNK_VALUES,
    Channel,
    Event,
    Float64,
    Recording,
    check_limits,
    chunk_rows,
)
from erpscreen_core import Filter
from erpscreen_core.filters import ZERO_CROSSINGS
from erpscreen_core.records import Bytes, decode_records

_MIN_EEG_RATE_HZ = 50
_BEFORE_REFERENCE = re.compile(r"^(?:.*?\bref(?:erence[d]?)?\s*(?:[:=]|to\b)|.*)", re.IGNORECASE)


def read_edf(path: Path) -> Recording:
    header = read_header(path)
    signals = [s for s in header.signals if s.per_record and not s.holds_annotations]
    if signals and header.record_s <= 0:
        raise InputError(
            lazy_tr("{name} gives its records no duration; export it again.", name=path.name)
        )
    named_signals = [s for s in signals if parse_label(s.label)[0]]
    per_record = max((s.per_record for s in named_signals or signals), default=0)
    rate_hz = per_record / header.record_s if signals else 0.0
    check_limits(path.name, len(signals), rate_hz, header.records * per_record)
    events, onsets_s = _annotations(path, header)
    starts = _record_starts(path.name, header, onsets_s, per_record)
    samples = int(starts[-1]) + per_record
    triggers = [signals[i] for i in trigger_columns([signal.label for signal in signals])]
    trigger_events: list[Event] = []
    aliases: tuple[tuple[str, str], ...] = ()
    for signal in triggers:
        signal_events, signal_aliases = _trigger_events(path, header, signal, starts / rate_hz)
        if signal_events:
            trigger_events, aliases = signal_events, signal_aliases
            break  # a second trigger channel would count trials twice
    mains = re.search(r"\bmains=([56]0)Hz", header.description)
    eeg_signals = [signals[index] for index in eeg_among([signal.label for signal in signals])]
    return Recording(
        name=path.name,
        channels=tuple(_channel(signal) for signal in signals),
        sample_rate_hz=rate_hz,
        samples=samples,
        source=partial(_chunks, path, header, signals, starts, per_record),
        events=tuple(sorted([*events, *trigger_events])),
        aliases=aliases,
        mains_hz=float(mains[1]) if mains else None,
        simulated="SIMULATED" in header.description.split(),
        findings=header.findings,
        started_at=header.started_at,
        passband=shared_passband(passband_in(signal.prefiltering) for signal in eeg_signals),
        reference=shared_reference(_BEFORE_REFERENCE.sub("", s.transducer) for s in eeg_signals),
    )


def _channel(signal: Signal) -> Channel:
    margin = abs(signal.gain) * 1.5
    rails = (min(signal.physical) + margin, max(signal.physical) - margin)
    return Channel(signal.label, "" if is_trigger_label(signal.label) else signal.unit, rails=rails)


def _read_records(path: Path, header: Header, first: int, end: int) -> Bytes:
    with path.open("rb") as file:
        file.seek(header.header_bytes + first * header.record_bytes)
        data = file.read((end - first) * header.record_bytes)
    if len(data) < (end - first) * header.record_bytes:
        raise InputError(
            lazy_tr(
                "{name} shrank while it was being read; wait until it is saved.", name=path.name
            )
        )
    return np.frombuffer(data, np.uint8).reshape(end - first, header.record_bytes)


def _records_per_batch(header: Header) -> int:
    return max(1, CHUNK_VALUES * header.sample_bytes // header.record_bytes)


def _batches(path: Path, header: Header) -> Iterator[tuple[int, Bytes]]:
    size = _records_per_batch(header)
    for first in range(0, header.records, size):
        yield first, _read_records(path, header, first, min(header.records, first + size))


def _bytes_of(header: Header, signal: Signal, records: Bytes) -> Bytes:
    start = signal.offset * header.sample_bytes
    return records[:, start : start + signal.per_record * header.sample_bytes]


def _decode_signals(
    header: Header, signals: Sequence[Signal], records: Bytes, *, as_counts: bool = False
) -> Float64:
    """Decode signals that share one rate into a (samples, signals) array."""
    return decode_records(
        records,
        [s.offset * header.sample_bytes for s in signals],
        [(1, 0) if as_counts else (s.gain, s.physical[0] - s.digital[0] * s.gain) for s in signals],
        samples=signals[0].per_record,
        width=header.sample_bytes,
    )


def _digital(header: Header, signal: Signal, records: Bytes) -> Float64:
    return _decode_signals(header, [signal], records, as_counts=True)[:, 0]


def _physical(header: Header, signal: Signal, records: Bytes) -> Float64:
    return _decode_signals(header, [signal], records)[:, 0]


def _annotations(path: Path, header: Header) -> tuple[list[Event], Float64]:
    """The annotations, and each record's onset. Both count from the first record's onset."""
    signals = [signal for signal in header.signals if signal.holds_annotations]
    if not signals:
        return [], np.empty(0)
    annotations: list[tuple[float, str, float]] = []
    onsets_s = np.full(header.records, np.nan)
    for first, records in _batches(path, header):
        for signal in signals:
            for record, row in enumerate(_bytes_of(header, signal, records), first):
                for onset, duration, labels in annotation_lists(row.tobytes()):
                    if signal is signals[0] and np.isnan(onsets_s[record]):
                        onsets_s[record] = onset
                    annotations += [(onset, label, duration) for label in labels]
        check_event_count(path.name, len(annotations))
    origin_s = float(np.nan_to_num(onsets_s[0]))
    events = [Event(onset - origin_s, label, duration) for onset, label, duration in annotations]
    return events, onsets_s - origin_s


def _record_starts(
    name: str, header: Header, onsets_s: Float64, per_record: int
) -> NDArray[np.int64]:
    """Each record's first sample on the timeline."""
    if not (header.discontinuous and per_record and len(onsets_s)):
        return np.arange(header.records, dtype=np.int64) * per_record
    starts = np.rint(onsets_s / header.record_s * per_record)
    gaps = np.diff(starts) - per_record
    if not (gaps >= -1).all() or np.isnan(starts[0]):
        raise InputError(
            lazy_tr(
                "{name} has records without a time, or out of order; export it again.", name=name
            )
        )
    check_limits(name, 0, per_record / header.record_s, starts[-1])
    steps = per_record + np.where(gaps > 1, gaps, 0)  # one sample either way is rounding
    return np.concatenate(([0], np.cumsum(steps))).astype(np.int64)


def _trigger_events(
    path: Path, header: Header, signal: Signal, starts_s: Float64
) -> tuple[list[Event], tuple[tuple[str, str], ...]]:
    """The events on a trigger channel, and their labels' aliases."""
    line = Line.from_chunks(path.name, _codes(path, header, signal))
    if line.is_measurement:
        return [], ()
    rate_hz = signal.per_record / header.record_s
    triggers, events = decode(line, rate_hz), []
    for index, label in triggers.marks:
        record, sample = divmod(index, signal.per_record)
        events.append(Event(float(starts_s[record]) + sample / rate_hz, label))
    return events, triggers.aliases


def _codes(path: Path, header: Header, signal: Signal) -> Iterator[Float64]:
    """Yield a trigger channel's whole-number codes, in chunks."""
    is_biosemi = header.sample_bytes == 3 and signal.label.lower() == "status"
    chunks = (_physical(header, signal, records) for _, records in _batches(path, header))
    use_digital = not is_biosemi and abs(signal.gain) < 1 and is_scaled(chunks)
    for _, records in _batches(path, header):
        if is_biosemi:
            yield _digital(header, signal, records) % 0x10000
        elif use_digital:
            zero = signal.digital[0] - signal.physical[0] / signal.gain
            yield _digital(header, signal, records) - np.rint(zero if abs(zero) > 1 else 0.0)
        else:
            yield np.rint(_physical(header, signal, records))


def _chunks(
    path: Path,
    header: Header,
    signals: Sequence[Signal],
    starts: NDArray[np.int64],
    per_record: int,
    indices: Sequence[int],
) -> Iterator[Float64]:
    """Yield the chosen signals at the recording's rate, with NaN in the gaps between records."""
    chosen = [signals[index] for index in indices]
    slowest = min((s.per_record for s in chosen if s.per_record < per_record), default=0)
    margin = math.ceil(ZERO_CROSSINGS / slowest) if slowest else 0  # records, for the resampler
    rows = chunk_rows(len(chosen))
    batch = min(_records_per_batch(header), max(1, rows // max(1, per_record)))
    edges = [0, *(np.flatnonzero(np.diff(starts) > per_record) + 1).tolist(), header.records]
    position = 0
    for begin, end in pairwise(edges):
        for gap in range(position, int(starts[begin]), rows):
            yield np.full((min(rows, int(starts[begin]) - gap), len(chosen)), np.nan)
        for first in range(begin, end, batch):
            count, lead = min(batch, end - first), min(margin, first - begin)
            records = _read_records(path, header, first - lead, min(end, first + count + margin))
            if {signal.per_record for signal in chosen} == {per_record}:
                yield _decode_signals(header, chosen, records)
                continue
            chunk = np.empty((count * per_record, len(chosen)))
            for column, signal in enumerate(chosen):
                values = _resample(_physical(header, signal, records), signal, per_record, header)
                chunk[:, column] = values[lead * per_record :][: len(chunk)]
            yield chunk
        position = int(starts[end - 1]) + per_record


def _resample(values: Float64, signal: Signal, per_record: int, header: Header) -> Float64:
    """Resample a signal to `per_record` samples a record.

    Slower EEG is interpolated. Anything else takes its nearest earlier sample.
    """
    if signal.per_record == per_record:
        return values
    if _MIN_EEG_RATE_HZ * header.record_s <= signal.per_record < per_record:
        resampler = Filter(channels=1, rates_hz=(signal.per_record, per_record))
        return np.asarray(resampler.whole(values[:, None] - values[0])[:, 0] + values[0])
    count = len(values) // signal.per_record * per_record
    return values[np.arange(count) * signal.per_record // per_record]
