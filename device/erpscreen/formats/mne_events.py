"""The events of a file that MNE reads."""

import logging
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from erpscreen.formats.stim_channels import is_scaled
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


def stim_channel_events(name: str, codes: Float64, rate_hz: float) -> Triggers:
    """The events on a stim channel. Its codes are rounded, unless that would merge some."""
    if is_scaled([codes]):
        return decode(Line.from_chunks(name, [codes]), rate_hz, digits=6)
    return decode(Line.from_chunks(name, [np.rint(codes)]), rate_hz)
