"""XDF, as Lab Streaming Layer records it: one EEG stream, and the marker streams on its clock."""

import gzip
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from erpscreen.errors import InputError, listed
from erpscreen.findings import Code, warning
from erpscreen.formats.clock import Clock
from erpscreen.formats.files import as_input_errors, check_file
from erpscreen.formats.markers import check_event_count, code_events, trigger_columns
from erpscreen.recording.electrodes import parse_label
from erpscreen.recording.types import Channel, Event, Float64, Recording, check_limits

Stream = dict[str, Any]

MAX_XDF_BYTES = 1 << 30  # it is held in memory


def read_xdf(path: Path, rate_hz: float | None) -> Recording:
    check_file(path, MAX_XDF_BYTES)
    with as_input_errors(path, "XDF"), _complaints() as complaints:
        import pyxdf

        # Its dejittering would spread lost samples over the recording, and so lower the rate.
        with (gzip.open if path.suffix.lower() in (".xdfz", ".gz") else open)(path, "rb") as file:
            streams, header = pyxdf.load_xdf(file, dejitter_timestamps=False)
        eeg, *unused = _eeg_streams(path.name, streams)
        channels, nominal_hz = _channels(eeg), _rate_hz(eeg)
    check_limits(path.name, len(channels), 0, 0)
    data, stamps = eeg["time_series"], np.asarray(eeg["time_stamps"], np.float64)
    clock = Clock(path.name, given_hz=rate_hz, stated_hz=nominal_hz, unit_s=1.0)
    clock.add(np.isnan(data).all(axis=1), stamps, None)
    places = clock.finish()
    marks = [mark for stream in streams if _holds_markers(stream) for mark in _marks(stream)]
    check_event_count(path.name, len(marks))
    positions = places.positions(np.arange(len(stamps)))
    onsets_s = _on_the_timeline([at for at, _ in marks], stamps, positions / places.rate_hz)
    events = [Event(at, label) for at, (_, label) in zip(onsets_s, marks, strict=True)]
    for column in () if events else trigger_columns([c.label for c in channels])[:1]:
        coded = code_events(np.nan_to_num(data[:, column].astype(np.float64)), None)
        events += [Event(float(positions[row] / places.rate_hz), label) for row, label in coded]
    findings = list(places.findings)
    if unused:
        names = {"used": _field(eeg["info"], "name"), "unused": [_name(s) for s in unused]}
        findings.append(warning(Code.STREAMS_UNUSED, name=path.name, **names))
    if complaints:
        seconds = places.samples / places.rate_hz
        findings.append(warning(Code.DATA_CUT_SHORT, name=path.name, seconds=seconds))
    return Recording(
        name=path.name,
        channels=channels,
        sample_rate_hz=places.rate_hz,
        samples=places.samples,
        source=places.spread(lambda first, end: data[first:end], len(channels)),
        events=tuple(sorted(events)),
        findings=tuple(findings),
        losses=places.losses,
        started_at=_started_at(header),
    )


@contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    """pyxdf tells of damage only in its log, which is kept from the user's terminal."""
    errors: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        errors.extend([record] if record.levelno >= logging.ERROR else [])
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        yield errors
    finally:
        logger.removeFilter(keep)


def _field(element: Any, name: str) -> Any:
    """An XML element's first child of that name, or an empty text."""
    return ((element or {}).get(name) or [""])[0] or ""


def _name(stream: Stream) -> str:
    return str(_field(stream["info"], "name"))


def _rate_hz(stream: Stream) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _holds_markers(stream: Stream) -> bool:
    kind = _field(stream["info"], "type").lower()
    is_text = _field(stream["info"], "channel_format") == "string"
    is_few = not _rate_hz(stream) and int(_field(stream["info"], "channel_count")) == 1
    return is_text or is_few or kind.startswith(("marker", "event", "trigger", "stim"))


def _eeg_streams(name: str, streams: Sequence[Stream]) -> list[Stream]:
    """The one with the most electrodes comes first."""
    found = []
    for stream in streams:
        if len(stream["time_stamps"]) > 1 and not _holds_markers(stream):
            electrodes = sum(bool(parse_label(c.label)[0]) for c in _channels(stream))
            is_eeg = _field(stream["info"], "type").lower() in ("eeg", "exg")
            if is_eeg or (electrodes and _rate_hz(stream) >= 50):
                found.append(((is_eeg, electrodes, len(stream["time_stamps"])), stream))
    if not found:
        raise InputError(
            f"{name} has no stream with EEG samples (it has: {listed(map(_name, streams)) or 'none'}); "
            "select the EEG stream in the recorder, and record again."
        )
    return [stream for _, stream in sorted(found, key=lambda pair: pair[0], reverse=True)]


def _channels(stream: Stream) -> tuple[Channel, ...]:
    """Without a unit they are microvolts, as XDF recommends for EEG."""
    listing = _field(_field(stream["info"], "desc"), "channels")
    described = list(listing.get("channel", [])) if listing else []
    count = int(_field(stream["info"], "channel_count"))
    return tuple(
        Channel(
            _field(about, "label") or _field(about, "name") or f"channel {number}",
            _field(about, "unit") or "uV",
            auxiliary=_field(about, "type").lower() not in ("", "eeg", "exg"),
        )
        for number, about in enumerate((described + [None] * count)[:count], 1)
    )


def _marks(stream: Stream) -> list[tuple[float, str]]:
    stamps, values = stream["time_stamps"], stream["time_series"]
    if isinstance(values, list):
        labels = [next(filter(None, map(str.strip, row)), "") for row in values]
        return [(float(at), label) for at, label in zip(stamps, labels, strict=True) if label]
    codes = np.nan_to_num(values[:, 0].astype(np.float64))
    if _rate_hz(stream):
        return [(float(stamps[row]), label) for row, label in code_events(codes, 0)]
    return [(float(at), f"{code:.7g}") for at, code in zip(stamps, codes, strict=True) if code]


def _on_the_timeline(times: Sequence[float], stamps: Float64, places_s: Float64) -> list[float]:
    """From the recorder's clock to ours, by how far apart they usually are about each time."""
    size = max(1, round(2 * len(stamps) / max(places_s[-1], 1)))  # two seconds
    edges = np.unique([*range(0, len(stamps), size), len(stamps)])
    apart = stamps - places_s
    usual = [np.median(part) for part in np.split(apart, edges[1:-1])]
    centres = np.maximum.accumulate([np.median(part) for part in np.split(stamps, edges[1:-1])])
    return [float(at) for at in np.asarray(times) - np.interp(times, centres, usual)]


def _started_at(header: Any) -> datetime | None:
    try:
        return datetime.fromisoformat(_field(header["info"], "datetime")).replace(tzinfo=None)
    except (TypeError, ValueError, KeyError):
        return None
