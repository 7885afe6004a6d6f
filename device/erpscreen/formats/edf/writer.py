"""Write a Recording as BDF+, a piece at a time, so that memory does not grow with its length."""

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
    """Values are clipped at plus or minus `range_uv`. The header holds no name and no date."""
    per_record, duration = (
        round(recording.sample_rate_hz),
        _record_duration(recording.sample_rate_hz),
    )
    records = math.ceil(recording.samples / per_record)
    events = sorted([*recording.events, *_gaps(recording, records * per_record)])
    notes = _annotations(events, records, float(duration))
    note_samples = max(map(len, notes)) // 3 + 1
    with atomic_writer(path, mode=0o600) as write:
        write(_header(recording, records, duration, range_uv, [per_record, note_samples]))
        done, room = 0, 3 * note_samples
        for samples in _whole_records(recording, per_record):
            packed = encode_records(
                samples, samples=per_record, scale=FULL_SCALE / range_uv, spare_bytes=room
            )
            texts = b"".join(note.ljust(room, b"\0") for note in notes[done : done + len(packed)])
            packed[:, -room:] = np.frombuffer(texts, np.uint8).reshape(-1, room)
            write(packed.tobytes())
            done += len(packed)


def _whole_records(recording: Recording, per_record: int) -> Iterator[Float64]:
    pending = np.empty((0, len(recording.channels)))
    for chunk in recording.chunks_uv(range(len(recording.channels))):
        pieces, pending = whole_blocks(pending, chunk, per_record)
        yield from pieces
    if len(pending):
        yield np.pad(pending, ((0, per_record - len(pending)), (0, 0)), "edge")


def _gaps(recording: Recording, padded_samples: int) -> list[Event]:
    missing = [np.isnan(chunk[:, 0]) for chunk in recording.chunks_uv([0])]
    padding = np.ones(padded_samples - recording.samples, bool)
    times_s = runs_of(np.concatenate([*missing, padding])) / recording.sample_rate_hz
    return [Event(start, GAP_LABEL, end - start) for start, end in times_s.tolist()]


def _annotations(events: Sequence[Event], records: int, record_s: float) -> list[bytes]:
    texts: dict[int, str] = defaultdict(str)
    for event in events:
        record = min(max(0, int(event.onset_s / record_s)), records - 1)
        lasts = f"\x15{event.duration_s:.5f}" if event.duration_s else ""
        label = "".join(c if c.isprintable() else " " for c in event.label)
        texts[record] += f"{event.onset_s:+.5f}{lasts}\x14{label}\x14\0"
    return [f"+{i * record_s:.6f}\x14\x14\0{texts[i]}".encode() for i in range(records)]


def _header(
    recording: Recording, records: int, duration: str, range_uv: float, sizes: list[int]
) -> bytes:
    count = len(recording.channels)
    about = ["Startdate X X X erpscreen"]
    if recording.simulated:
        about.append("SIMULATED")
    about += [f"mains={recording.mains_hz:.0f}Hz"] if recording.mains_hz else []
    fixed = (
        ("BIOSEMI", 7),
        ("X X X X", 80),
        (" ".join(about), 80),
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
    each = (  # a field of the EEG signals, the same of the annotations, and its width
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
    text = "".join(f"{value:<{width}}" for value, width in fixed)
    text += "".join(f"{c.label[:16]:<16}" for c in recording.channels) + "BDF Annotations "
    text += "".join(
        f"{eeg!s:<{width}}" * count + f"{notes!s:<{width}}" for eeg, notes, width in each
    )
    return b"\xff" + text.encode("ascii", "replace")
