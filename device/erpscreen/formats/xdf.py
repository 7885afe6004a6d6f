"""XDF, as Lab Streaming Layer records it: one EEG stream, and the marker streams on its clock."""

import gzip
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from erpscreen.errors import InputError, join_names
from erpscreen.filesystem import check_file
from erpscreen.findings import Code, warning
from erpscreen.formats.header_conditions import reference_in
from erpscreen.formats.parser_errors import as_input_errors
from erpscreen.formats.stim_channels import check_event_count, trigger_columns
from erpscreen.formats.timeline import Clock
from erpscreen.formats.timestamps import Stamps
from erpscreen.formats.trigger_lines import Line, Step, Triggers, decode
from erpscreen.i18n import lazy_tr
from erpscreen.recording.conditions import Reference
from erpscreen.recording.electrodes import parse_label
from erpscreen.recording.types import Channel, Event, Recording, check_limits

Stream = dict[str, Any]

MAX_XDF_BYTES = 1 << 30  # it is held in memory


def read_xdf(path: Path, rate_hz: float | None) -> Recording:
    check_file(path, MAX_XDF_BYTES)
    is_gzipped = path.suffix.lower() in (".xdfz", ".gz")
    with as_input_errors(path, "XDF"), _capture_pyxdf_errors() as errors:
        import pyxdf

        # Its dejittering would spread lost samples over the recording, and so lower the rate.
        with gzip.open(path, "rb") if is_gzipped else path.open("rb") as file:
            streams, header = pyxdf.load_xdf(file, dejitter_timestamps=False)
        eeg, *unused = _eeg_streams(path.name, streams)
        channels, nominal_hz, reference = _channels(eeg), _rate_hz(eeg), _reference(eeg)
    check_limits(path.name, len(channels), 0, 0)
    data, stamps = eeg["time_series"], Stamps.of(np.asarray(eeg["time_stamps"], np.float64))
    clock = Clock(path.name, given_hz=rate_hz, stated_hz=nominal_hz, unit_s=1.0)
    clock.add(np.isnan(data).all(axis=1), stamps.times_s, None)
    timeline = clock.finish()
    sample_times_s = timeline.positions(np.arange(len(data))) / timeline.rate_hz
    events: list[Event] = []
    aliases: list[tuple[str, str]] = []
    for stream in filter(_holds_markers, streams):
        triggers = _stream_markers(path.name, stream)
        rows = [row for row, _ in triggers.marks]
        marker_times_s = np.asarray(stream["time_stamps"], np.float64)[rows]
        onsets_s = stamps.onsets_s(marker_times_s, sample_times_s).tolist()
        events += map(Event, onsets_s, (label for _, label in triggers.marks))
        aliases += triggers.aliases
        check_event_count(path.name, len(events))
    if not events and (columns := trigger_columns([channel.label for channel in channels])):
        line = Line.from_chunks(path.name, [data[:, columns[0]].astype(np.float64)])
        triggers = decode(line, timeline.rate_hz)
        events += [Event(float(sample_times_s[row]), label) for row, label in triggers.marks]
        aliases += triggers.aliases
    findings = list(timeline.findings)
    if len(stamps.shifts_s) > 1:
        at_s, leap_s = float(stamps.starts_s[1] - stamps.starts_s[0]), float(stamps.shifts_s[1])
        findings.append(warning(Code.CLOCK_LEAPT, name=path.name, at_s=at_s, leap_s=leap_s))
    if unused:
        names = {"used": _field(eeg["info"], "name"), "unused": [_name(s) for s in unused]}
        findings.append(warning(Code.STREAMS_UNUSED, name=path.name, **names))
    if errors:
        seconds = timeline.samples / timeline.rate_hz
        findings.append(warning(Code.DATA_CUT_SHORT, name=path.name, seconds=seconds))
    return Recording(
        name=path.name,
        channels=channels,
        sample_rate_hz=timeline.rate_hz,
        samples=timeline.samples,
        source=timeline.spread(lambda first, end: data[first:end], len(channels)),
        events=tuple(sorted(events)),
        aliases=tuple(aliases),
        findings=tuple(findings),
        reference=reference,
        losses=timeline.losses,
        started_at=_started_at(header),
    )


@contextmanager
def _capture_pyxdf_errors() -> Iterator[list[logging.LogRecord]]:
    """Collect pyxdf's logged errors, its only report of damage, and keep its log from the user."""
    errors: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        yield errors
    finally:
        logger.removeFilter(keep)


def _field(element: Any, name: str) -> Any:
    """An XML element's first child of that name, or an empty text."""
    children = element.get(name) if element else None
    if not children:
        return ""
    return children[0] or ""


def _name(stream: Stream) -> str:
    return str(_field(stream["info"], "name"))


def _rate_hz(stream: Stream) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _holds_markers(stream: Stream) -> bool:
    kind = _field(stream["info"], "type").lower()
    is_text = _field(stream["info"], "channel_format") == "string"
    is_irregular_channel = (
        not _rate_hz(stream) and int(_field(stream["info"], "channel_count")) == 1
    )
    return (
        is_text or is_irregular_channel or kind.startswith(("marker", "event", "trigger", "stim"))
    )


def _eeg_streams(name: str, streams: Sequence[Stream]) -> list[Stream]:
    """The streams that may be EEG, best first: by stated type, then electrodes, then length."""
    candidates = []
    for stream in streams:
        if len(stream["time_stamps"]) > 1 and not _holds_markers(stream):
            electrodes = sum(bool(parse_label(c.label)[0]) for c in _channels(stream))
            is_eeg = _field(stream["info"], "type").lower() in ("eeg", "exg")
            if is_eeg or (electrodes and _rate_hz(stream) >= 50):
                candidates.append(((is_eeg, electrodes, len(stream["time_stamps"])), stream))
    if not candidates:
        found = join_names(map(_name, streams)) or lazy_tr("none")
        raise InputError(
            lazy_tr(
                "{name} has no stream with EEG samples (it has: {found}); select the EEG stream "
                "in the recorder, and record again.",
                name=name,
                found=found,
            )
        )
    return [stream for _, stream in sorted(candidates, key=lambda pair: pair[0], reverse=True)]


def _channels(stream: Stream) -> tuple[Channel, ...]:
    """A stream's channels. Without a unit they are in microvolts, as XDF recommends for EEG."""
    listing = _field(_field(stream["info"], "desc"), "channels")
    described = list(listing.get("channel", [])) if listing else []
    count = int(_field(stream["info"], "channel_count"))
    return tuple(
        Channel(
            _field(element, "label") or _field(element, "name") or f"channel {number}",
            _field(element, "unit") or "uV",
            auxiliary=_field(element, "type").lower() not in ("", "eeg", "exg"),
        )
        for number, element in enumerate((described + [None] * count)[:count], 1)
    )


def _reference(stream: Stream) -> Reference | None:
    element = _field(_field(stream["info"], "desc"), "reference")
    if isinstance(element, str):
        return reference_in(element)
    if str(_field(element, "common_average")).lower() == "yes":
        return Reference.AVERAGE
    if str(_field(element, "subtracted")).lower() == "no":
        return None
    return reference_in(" ".join(map(str, element.get("label", ()))))


def _stream_markers(name: str, stream: Stream) -> Triggers:
    """A marker stream's events, each with its row in that stream."""
    values = stream["time_series"]
    if isinstance(values, list):
        labels = (" ".join(next(filter(str.strip, row), "").split()) for row in values)
        return Triggers([(row, label) for row, label in enumerate(labels) if label])
    codes = np.nan_to_num(values[:, 0].astype(np.float64))
    if rate_hz := _rate_hz(stream):
        return decode(Line.from_rest(Line.from_chunks(name, [codes]).steps, len(codes)), rate_hz)
    times_us = np.rint(1e6 * (stream["time_stamps"] - stream["time_stamps"][:1])).astype(np.int64)
    if codes.all() or not np.diff(codes).all() or not (np.diff(times_us) > 0).all():
        return Triggers([(row, f"{code:.7g}") for row, code in enumerate(codes) if code])
    # A trigger box sends each change of its line.
    line = Line.from_rest(map(Step, times_us.tolist(), codes.tolist()), int(times_us[-1]) + 1)
    triggers = decode(line, 1e6, digits=7)
    return Triggers(
        [(int(times_us.searchsorted(time_us)), label) for time_us, label in triggers.marks],
        triggers.aliases,
    )


def _started_at(header: Any) -> datetime | None:
    try:
        return datetime.fromisoformat(_field(header["info"], "datetime")).replace(tzinfo=None)
    except (TypeError, ValueError, KeyError):
        return None
