"""The events of a file that MNE reads."""

import logging
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from erpscreen.formats.stim_channels import check_event_count, is_scaled, is_trigger_label
from erpscreen.formats.trigger_lines import Line, Triggers, decode
from erpscreen.recording.types import Event, Float64


@contextmanager
def capture_mne_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect MNE's warnings, and meanwhile silence its log, which goes to standard output."""

    def silence(_record: logging.LogRecord) -> bool:
        return False

    logging.getLogger("mne").addFilter(silence)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield caught
    finally:
        logging.getLogger("mne").removeFilter(silence)


def annotation_events(raw: Any, mne_warnings: Iterable[warnings.WarningMessage]) -> list[Event]:
    """The events in a Raw's annotations.

    MNE drops annotations outside the data, and only warns of how many. Each of those becomes an
    event at infinity, so that it can still be counted.
    """
    annotations = raw.annotations
    events = [
        Event(float(onset - raw.first_time), " ".join(str(label).split()), float(duration))
        for onset, duration, label in zip(
            annotations.onset, annotations.duration, annotations.description, strict=True
        )
    ]
    for mne_warning in mne_warnings:
        if omitted := re.match(r"Omitted (\d+) annotation", str(mne_warning.message)):
            events += [Event(math.inf, "")] * int(omitted[1])
    return events


def trigger_events(
    name: str, raw: Any, source: Callable[[Sequence[int]], Iterator[Float64]], annotations: int
) -> tuple[list[Event], list[tuple[str, str]]]:
    """The events on a Raw's stim channels, and their aliases.

    Without a stim channel or any annotations, a channel that is named like a trigger serves.
    """
    rate_hz = float(raw.info["sfreq"])
    channels = [i for i, ch_type in enumerate(raw.get_channel_types()) if ch_type == "stim"]
    if not channels and not annotations:
        channels = [i for i, label in enumerate(raw.ch_names) if is_trigger_label(label)][:1]
    events: list[Event] = []
    aliases: list[tuple[str, str]] = []
    for index in channels:
        triggers = _stim_channel_events(name, np.concatenate(list(source([index])))[:, 0], rate_hz)
        events += [Event(sample / rate_hz, label) for sample, label in triggers.marks]
        aliases += triggers.aliases
        check_event_count(name, annotations + len(events))
    return events, aliases


def _stim_channel_events(name: str, codes: Float64, rate_hz: float) -> Triggers:
    """The events on a stim channel. Its codes are rounded, unless that would merge some."""
    if is_scaled([codes]):
        return decode(Line.from_chunks(name, [codes]), rate_hz, digits=6)
    return decode(Line.from_chunks(name, [np.rint(codes)]), rate_hz)
