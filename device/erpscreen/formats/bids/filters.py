"""The filters that BIDS sidecars state. The standard leaves their names and keys to the author."""

import re
from collections.abc import Iterator
from typing import Any

from erpscreen.formats.header_conditions import (
    BAND_PASS,
    HIGH_PASS,
    LOW_PASS,
    narrowest,
    passband_between,
    passband_in,
)
from erpscreen.recording.annotations import words
from erpscreen.recording.conditions import Passband

_HERTZ = re.compile(r"\s*(\d{1,9}(?:[.,]\d+)?|\.\d+)\s*(?:hz)?\s*", re.IGNORECASE)
_NO_CORNER = re.compile(r"notch|stop|reject|order|roll|slope|transition|width|length|ripple|sampl")
_FREQUENCY = re.compile(
    r"cut|freq|corner|hz|pass|edge|value|range|^(?:[hl]p?f?|low\w*|high|upper)$"
)
_IN_SECONDS = re.compile(r"time constant|\b(?:tc|s|sec|seconds)\b")
_HIGHEST_HIGH_PASS_HZ, _LOWEST_LOW_PASS_HZ = 20, 5


def described_passband(filters: Any) -> Passband:
    """From `SoftwareFilters` or `HardwareFilters`."""
    entries = filters.items() if isinstance(filters, dict) else [("", filters)]
    return narrowest(_filter(words(name), list(_leaves(about))) for name, about in entries)


def cutoffs(low_cutoff: str | None, high_cutoff: str | None) -> Passband:
    """From channels.tsv, whose two columns are often swapped."""
    low_hz, high_hz = _hertz(low_cutoff), _hertz(high_cutoff)
    if not (low_hz and high_hz) and (
        low_hz > _HIGHEST_HIGH_PASS_HZ or 0 < high_hz < _LOWEST_LOW_PASS_HZ
    ):
        return passband_between(high_hz, low_hz)
    return passband_between(low_hz, high_hz)


def _hertz(value: Any) -> float:
    found = _HERTZ.fullmatch(str(value))
    return float(found[1].replace(",", ".")) if found else 0.0


def _leaves(about: Any, key: str = "", depth: int = 4) -> Iterator[tuple[str, Any]]:
    if isinstance(about, dict) and depth:
        for name, value in about.items():
            yield from _leaves(value, f"{key} {words(name)}".strip(), depth - 1)
    elif isinstance(about, list) and depth:
        for value in about:
            yield from _leaves(value, key, depth - 1)
    elif not _NO_CORNER.search(key):
        yield key, about


def _filter(name: str, leaves: list[tuple[str, Any]]) -> Passband:
    """Its kind may stand in its name, in a key, or in a value such as `"Type": "highpass"`."""
    kinds = [words(v) for key, v in leaves if isinstance(v, str) and key.endswith("type")]
    name = " ".join([name, *kinds])
    if _NO_CORNER.search(name):
        return Passband()
    found, band = [], []
    for key, value in leaves:
        if not (hz := _hertz(value)):
            found.append(passband_in(str(value)))
            found.append(passband_in(f"{_kind(key) or _kind(name)} {value}"))
        elif not key or _FREQUENCY.search(key) or _IN_SECONDS.search(key):
            kind = _kind(name) if _kind(name) in ("hp", "lp") else _kind(key) or _kind(name)
            if kind == "bp":
                band.append(hz)
            else:
                unit = "s" if _IN_SECONDS.search(key or name) else "Hz"
                found.append(passband_in(f"{kind} {hz} {unit}"))
    left = narrowest([*found, passband_between(*band)] if len(band) == 2 else found)
    return passband_between(left.high_pass_hz, left.low_pass_hz)


def _kind(said: str) -> str:
    patterns = {"hp": HIGH_PASS, "lp": rf"{LOW_PASS}|anti ?alias\w*", "bp": BAND_PASS}
    named = [kind for kind, pattern in patterns.items() if re.search(rf"\b(?:{pattern})\b", said)]
    return "" if not named else "bp" if {"hp", "lp"} <= set(named) else named[0]
