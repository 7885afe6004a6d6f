"""Write a Recording as BDF+, a chunk at a time, so that memory does not grow with its length."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from erpscreen.filesystem import atomic_writer
from erpscreen.formats.header_conditions import REFERENCE_NAMES, passband_text
from erpscreen.recording.chunks import runs_of, whole_blocks
from erpscreen.recording.types import Event, Float64, Recording
from erpscreen_core.records import FULL_SCALE, encode_records

GAP_LABEL = "BAD_gap"  # MNE, too, leaves out what is under a label that starts with BAD


def _record_duration(rate_hz: float) -> str:
    return f"{round(rate_hz) / rate_hz:.6f}"


def storable_rate(rate_hz: float) -> float:
    """The nearest rate that a header's eight characters can state."""
    return round(rate_hz) / float(_record_duration(rate_hz))


def write_bdf(path: Path, recording: Recording, *, range_uv: float) -> None:
    """Write a BDF+ file, clipped at plus or minus `range_uv`. Its header has no name or date."""
    per_record = round(recording.sample_rate_hz)
    duration = _record_duration(recording.sample_rate_hz)
    records = math.ceil(recording.samples / per_record)
    events = sorted([*recording.events, *_gaps(recording, records * per_record)])
    annotations = _annotations(events, records, float(duration))
    annotation_samples = max(map(len, annotations)) // 3 + 1
    with atomic_writer(path, mode=0o600) as write:
        write(_header(recording, records, duration, range_uv, [per_record, annotation_samples]))
        written, annotation_bytes = 0, 3 * annotation_samples
        for samples in _whole_records(recording, per_record):
            packed = encode_records(
                samples,
                samples=per_record,
                scale=FULL_SCALE / range_uv,
                spare_bytes=annotation_bytes,
            )
            texts = b"".join(
                annotation.ljust(annotation_bytes, b"\0")
                for annotation in annotations[written : written + len(packed)]
            )
            packed[:, -annotation_bytes:] = np.frombuffer(texts, np.uint8).reshape(
                -1, annotation_bytes
            )
            write(packed.tobytes())
            written += len(packed)


def _whole_records(recording: Recording, per_record: int) -> Iterator[Float64]:
    pending = np.empty((0, len(recording.channels)))
    for chunk in recording.chunks_uv(range(len(recording.channels))):
        pieces, pending = whole_blocks(pending, chunk, per_record)
        yield from pieces
    if len(pending):
        yield np.pad(pending, ((0, per_record - len(pending)), (0, 0)), "edge")


def _gaps(recording: Recording, padded_samples: int) -> list[Event]:
    """An annotation for each run of missing samples, and for the last record's padding."""
    missing = [np.isnan(chunk[:, 0]) for chunk in recording.chunks_uv([0])]
    padding = np.ones(padded_samples - recording.samples, bool)
    times_s = runs_of(np.concatenate([*missing, padding])) / recording.sample_rate_hz
    return [Event(start, GAP_LABEL, end - start) for start, end in times_s.tolist()]


def _annotations(events: Sequence[Event], records: int, record_s: float) -> list[bytes]:
    """The annotation signal's bytes for each record."""
    texts: dict[int, str] = defaultdict(str)
    for event in events:
        record = min(max(0, int(event.onset_s / record_s)), records - 1)
        duration = f"\x15{event.duration_s:.5f}" if event.duration_s else ""
        label = "".join(c if c.isprintable() else " " for c in event.label)
        texts[record] += f"{event.onset_s:+.5f}{duration}\x14{label}\x14\0"
    return [f"+{i * record_s:.6f}\x14\x14\0{texts[i]}".encode() for i in range(records)]


def _header(
    recording: Recording, records: int, duration: str, range_uv: float, sizes: list[int]
) -> bytes:
    count = len(recording.channels)
    description = ["Startdate X X X erpscreen"]
    if recording.simulated:
        description.append("SIMULATED")
    if recording.mains_hz:
        description.append(f"mains={recording.mains_hz:.0f}Hz")
    fixed_fields = (
        ("BIOSEMI", 7),
        ("X X X X", 80),
        (" ".join(description), 80),
        ("01.01.85", 8),
        ("00.00.00", 8),
        (256 * (count + 2), 8),
        ("BDF+C", 44),
        (records, 8),
        (duration, 8),
        (count + 1, 4),
    )
    limit = f"{range_uv:.0f}"
    reference = recording.reference
    signal_fields = (  # (value for the EEG signals, value for the annotations, width)
        (f"Reference: {REFERENCE_NAMES[reference]}" if reference else "", "", 80),
        ("uV", "", 8),
        (f"-{limit}", -1, 8),
        (limit, 1, 8),
        (-FULL_SCALE, -FULL_SCALE - 1, 8),
        (FULL_SCALE, FULL_SCALE, 8),
        (passband_text(recording.passband), "", 80),
        (sizes[0], sizes[1], 8),
        ("", "", 32),
    )
    text = "".join(f"{value:<{width}}" for value, width in fixed_fields)
    text += "".join(f"{c.label[:16]:<16}" for c in recording.channels) + "BDF Annotations "
    text += "".join(
        f"{eeg!s:<{width}}" * count + f"{annotations!s:<{width}}"
        for eeg, annotations, width in signal_fields
    )
    return b"\xff" + text.encode("ascii", "replace")
