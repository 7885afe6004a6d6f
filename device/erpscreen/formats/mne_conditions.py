"""The start, the filters and the reference of a file that MNE reads."""

import re
from datetime import datetime
from pathlib import Path
from typing import Any

from erpscreen.formats.edf.header import UNKNOWN_DATE
from erpscreen.formats.header_conditions import (
    narrowest,
    passband_between,
    reference_in,
    shared_reference,
)
from erpscreen.recording.conditions import Passband, Reference

_AVERAGE_PROJECTOR = 10  # FIFFV_PROJ_ITEM_EEG_AVREF
_EEGLAB_FILTER = re.compile(r"(?m)^[^%\n]*pop_eegfilt(?:new)?\(\s*EEG\s*,([^)\n]*)\)")


def start_in(info: Any) -> datetime | None:
    """The start time in an MNE Info. MNE takes EDF's unknown date for a real one."""
    start: datetime | None = info["meas_date"]
    return start.replace(tzinfo=None) if start and start.date() != UNKNOWN_DATE else None


def conditions_in(info: Any) -> tuple[Passband, Reference | None]:
    """The passband and the reference in an MNE Info.

    Only an average reference is recognised: `custom_ref_applied` says that the reference was
    changed, but not to what.
    """
    is_average = not info["custom_ref_applied"] and any(
        projector["active"] and projector["kind"] == _AVERAGE_PROJECTOR
        for projector in info["projs"]
    )
    passband = passband_between(info["highpass"], info["lowpass"])
    return passband, Reference.AVERAGE if is_average else None


def eeglab_conditions(path: Path) -> tuple[Passband, Reference | None]:
    """The passband and the reference from an EEGLAB file's history and `ref` fields.

    MNE ignores both. A `ref` of `common` says nothing.
    """
    from pymatreader import read_mat

    fields = read_mat(str(path), variable_names=["EEG", "ref", "chanlocs", "history"])
    fields = fields.get("EEG", fields)
    file_ref, channels, history = (fields.get(name) for name in ("ref", "chanlocs", "history"))
    channel_refs = channels.get("ref") if isinstance(channels, dict) else None
    reference = reference_in(file_ref) if isinstance(file_ref, str) else None
    if reference is None and isinstance(channel_refs, list):
        reference = shared_reference(text if isinstance(text, str) else "" for text in channel_refs)
    calls = _EEGLAB_FILTER.findall(history) if isinstance(history, str) else []
    return narrowest(map(_eeglab_filter, calls)), reference


def _eeglab_filter(arguments: str) -> Passband:
    """The passband of one `pop_eegfilt` call, whose arguments are named or positional.

    With `revfilt` the filter is a notch, which leaves the passband as it was.
    """
    values = [value.strip(" '") for value in arguments.split(",")]
    if values[0].isalpha():
        names, values = values[::2], values[1::2]
    else:
        names = ["locutoff", "hicutoff", "filtorder", "revfilt"]
    by_name = dict(zip(names, values, strict=False))

    def number(name: str) -> float:
        text = by_name.get(name, "")
        return float(text) if re.fullmatch(r"\d*\.?\d+", text) else 0.0

    if number("revfilt"):
        return Passband()
    return passband_between(number("locutoff"), number("hicutoff"))
