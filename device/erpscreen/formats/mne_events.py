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
def overheard() -> Iterator[list[warnings.WarningMessage]]:
    """MNE's warnings. Its log, which goes to standard output, is kept from there meanwhile."""

    def silence(_record: logging.LogRecord) -> bool:
        return False

    logging.getLogger("mne").addFilter(silence)
    try:
        with warnings.catch_warnings(record=True, action="always") as complaints:
            yield complaints
    finally:
        logging.getLogger("mne").removeFilter(silence)


def annotated(raw: Any, complaints: Iterable[warnings.WarningMessage]) -> list[Event]:
    """MNE drops marks outside the data, and only warns of how many. They are put at infinity."""
    notes = raw.annotations
    events = [
        Event(float(onset - raw.first_time), " ".join(str(label).split()), float(duration))
        for onset, duration, label in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
    ]
    for complaint in complaints:
        if omitted := re.match(r"Omitted (\d+) annotation", str(complaint.message)):
            events += [Event(math.inf, "")] * int(omitted[1])
    return events


def triggered(name: str, codes: Float64, rate_hz: float) -> Triggers:
    if is_scaled([codes]):
        return decode(Line.from_pieces(name, [codes]), rate_hz, digits=6)
    return decode(Line.from_pieces(name, [np.rint(codes)]), rate_hz)
