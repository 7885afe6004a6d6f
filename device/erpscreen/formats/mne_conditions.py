"""The filters and the reference of a file that MNE reads."""

import re
from pathlib import Path
from typing import Any

from erpscreen.formats.header_conditions import (
    narrowest,
    passband_between,
    reference_in,
    shared_reference,
)
from erpscreen.recording.conditions import Passband, Reference

_AVERAGE_PROJECTOR = 10  # FIFFV_PROJ_ITEM_EEG_AVREF
_EEGLAB_FILTER = re.compile(r"(?m)^[^%\n]*pop_eegfilt(?:new)?\(\s*EEG\s*,([^)\n]*)\)")


def conditions_in(info: Any) -> tuple[Passband, Reference | None]:
    """`custom_ref_applied` says that the reference was changed, but not to what."""
    is_average = not info["custom_ref_applied"] and any(
        projector["active"] and projector["kind"] == _AVERAGE_PROJECTOR
        for projector in info["projs"]
    )
    passband = passband_between(info["highpass"], info["lowpass"])
    return passband, Reference.AVERAGE if is_average else None


def eeglab_conditions(path: Path) -> tuple[Passband, Reference | None]:
    """From its history and its `ref` fields, which MNE passes over. `common` says nothing."""
    from pymatreader import read_mat

    held = read_mat(str(path), variable_names=["EEG", "ref", "chanlocs", "history"])
    held = held.get("EEG", held)
    whole, channels, history = (held.get(name) for name in ("ref", "chanlocs", "history"))
    each = channels.get("ref") if isinstance(channels, dict) else None
    reference = reference_in(whole) if isinstance(whole, str) else None
    if reference is None and isinstance(each, list):
        reference = shared_reference(text if isinstance(text, str) else "" for text in each)
    calls = _EEGLAB_FILTER.findall(history) if isinstance(history, str) else []
    return narrowest(map(_eeglab_filter, calls)), reference


def _eeglab_filter(arguments: str) -> Passband:
    """They are named, or else in this order. With `revfilt` it is a notch."""
    values = [value.strip(" '") for value in arguments.split(",")]
    is_named = values[0].isalpha()
    names = values[::2] if is_named else ["locutoff", "hicutoff", "filtorder", "revfilt"]
    given = dict(zip(names, values[1::2] if is_named else values, strict=False))
    low, high, reverse = (
        float(given[name]) if re.fullmatch(r"\d*\.?\d+", given.get(name, "")) else 0.0
        for name in ("locutoff", "hicutoff", "revfilt")
    )
    return Passband() if reverse else passband_between(low, high)
