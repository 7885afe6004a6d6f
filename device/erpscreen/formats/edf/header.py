"""The header of an EDF or BDF file, checked against the file's real size."""

import math
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from erpscreen.errors import InputError
from erpscreen.findings import Code, Finding, warning
from erpscreen.formats.delimited import decoded
from erpscreen.i18n import lazy_tr
from erpscreen.recording.types import MAX_CHANNELS, check_limits

MAX_RECORD_BYTES = 1 << 28
UNKNOWN_DATE = date(1985, 1, 1)
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


@dataclass(frozen=True)
class Signal:
    """The header's description of one signal. `physical` and `digital` are (minimum, maximum)."""

    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    per_record: int
    offset: int
    """Where it starts in a record, in samples."""
    transducer: str
    prefiltering: str

    @property
    def holds_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")

    @property
    def gain(self) -> float:
        """Physical units per digital step. NaN where the header's ranges give no scale."""
        span = self.digital[1] - self.digital[0]
        return (self.physical[1] - self.physical[0]) / span if span else math.nan


@dataclass(frozen=True)
class Header:
    description: str
    discontinuous: bool
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    record_s: float
    records: int
    signals: tuple[Signal, ...]
    findings: tuple[Finding, ...]
    started_at: datetime | None


def is_edf(start: bytes) -> bool:
    """Whether a file's first bytes are those of EDF or BDF.

    The version field decides, or else a header length that fits the number of signals.
    """
    if start[:8] == b"\xffBIOSEMI":
        return True
    if start[:8].rstrip(b" \0") == b"0" and b"\n" not in start[:256]:
        return True
    length, count = start[184:192].strip(b" \0"), start[252:256].strip(b" \0")
    return length.isdigit() and count.isdigit() and int(length) == 256 * (int(count) + 1)


def read_header(path: Path) -> Header:
    name, size = path.name, path.stat().st_size
    truncated = InputError(
        lazy_tr("{name} ends inside its header; copy or export the recording again.", name=name)
    )
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256:
            raise truncated
        count = _count(name, fixed[252:256], lazy_tr("number of signals"), least=1)
        if count > 2 * MAX_CHANNELS:  # short of that, annotations may make up the excess
            check_limits(name, count, 0, 0)
        table = file.read(256 * count)
        if len(table) < 256 * count:
            raise truncated
    signals = _signals(name, table, count)
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    record_bytes = sample_bytes * sum(signal.per_record for signal in signals)
    header_bytes = 256 * (count + 1)
    if not record_bytes or size - header_bytes < record_bytes:
        raise InputError(
            lazy_tr("{name} holds no whole data record; copy or export it again.", name=name)
        )
    if record_bytes > MAX_RECORD_BYTES:
        raise InputError(
            lazy_tr(
                "{name} has data records of {size} MB and the limit is {most} MB; export it with "
                "shorter records.",
                name=name,
                size=record_bytes >> 20,
                most=MAX_RECORD_BYTES >> 20,
            )
        )
    stored, leftover = divmod(size - header_bytes, record_bytes)
    claimed = _count(name, fixed[236:244], lazy_tr("number of records"), least=-1)
    findings = []
    if claimed > stored:
        findings.append(
            warning(Code.RECORDS_FEWER_THAN_CLAIMED, name=name, held=stored, claimed=claimed)
        )
    elif claimed <= 0 and leftover:
        findings.append(warning(Code.RECORDS_CUT_SHORT, name=name, held=stored))
    elif 0 < claimed < stored:
        findings.append(
            warning(Code.RECORDS_MORE_THAN_CLAIMED, name=name, held=stored, claimed=claimed)
        )
    return Header(
        description=_text(fixed[88:168]),
        discontinuous=fixed[192:197] in (b"EDF+D", b"BDF+D"),
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        record_s=_number(name, fixed[244:252], lazy_tr("record duration")),
        records=stored,
        signals=signals,
        findings=tuple(findings),
        started_at=_started_at(fixed[168:184]),
    )


def _started_at(field: bytes) -> datetime | None:
    """The start time, or None. EDF's years run from 1985, whose first day means an unknown date."""
    try:
        day, month, year, hour, minute, second = (
            int(field[i : i + 2]) for i in (0, 3, 6, 8, 11, 14)
        )
        started_at = datetime(
            year + (1900 if year >= 85 else 2000), month, day, hour, minute, second
        )
    except ValueError:
        return None
    return None if started_at.date() == UNKNOWN_DATE else started_at


def _signals(name: str, table: bytes, count: int) -> tuple[Signal, ...]:
    columns, start = [], 0
    for width in _SIGNAL_FIELD_BYTES:
        columns.append([table[start + i * width :][:width] for i in range(count)])
        start += width * count
    signals, offset = [], 0
    for label, transducer, unit, *ranges, prefiltering, per_record, _ in zip(*columns, strict=True):
        physical_min, physical_max, digital_min, digital_max = (
            _number(name, raw, lazy_tr("range of {label}", label=_text(label))) for raw in ranges
        )
        samples = _count(
            name, per_record, lazy_tr("sample count of {label}", label=_text(label)), least=0
        )
        signals.append(
            Signal(
                label=_text(label),
                unit=_text(unit),
                physical=(physical_min, physical_max),
                digital=(digital_min, digital_max),
                per_record=samples,
                offset=offset,
                transducer=_text(transducer),
                prefiltering=_text(prefiltering),
            )
        )
        offset += samples
    return tuple(signals)


def _text(raw: bytes) -> str:
    raw = raw.replace(b"\x83\xca", b"u")  # a micro sign in Shift JIS, as Nihon Kohden writes it
    return decoded(raw).strip(" \0")


def _number(name: str, raw: bytes, what: str) -> float:
    try:
        value = float(_text(raw).replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise _damaged(name, raw, what)
    return value


def _count(name: str, raw: bytes, what: str, *, least: int) -> int:
    value = _number(name, raw, what)
    if value < least or not value.is_integer():
        raise _damaged(name, raw, what)
    return int(value)


def _damaged(name: str, raw: bytes, what: str) -> InputError:
    return InputError(
        lazy_tr(
            "{name} has a damaged header ({what}: {value!r}); export the recording again.",
            name=name,
            what=what,
            value=_text(raw),
        )
    )
