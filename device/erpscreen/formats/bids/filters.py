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
    """The passband that a sidecar's `SoftwareFilters` or `HardwareFilters` describes."""
    entries = filters.items() if isinstance(filters, dict) else [("", filters)]
    return narrowest(
        _filter_passband(words(name), list(_leaves(description))) for name, description in entries
    )


def passband_from_cutoffs(low_cutoff: str | None, high_cutoff: str | None) -> Passband:
    """The passband from the two cut-off columns of channels.tsv, which are often swapped."""
    low_hz, high_hz = _hertz(low_cutoff), _hertz(high_cutoff)
    if not (low_hz and high_hz) and (
        low_hz > _HIGHEST_HIGH_PASS_HZ or 0 < high_hz < _LOWEST_LOW_PASS_HZ
    ):
        return passband_between(high_hz, low_hz)
    return passband_between(low_hz, high_hz)


def _hertz(value: Any) -> float:
    """A value as a frequency, or 0 if it is not one."""
    match = _HERTZ.fullmatch(str(value))
    return float(match[1].replace(",", ".")) if match else 0.0


def _leaves(node: Any, key: str = "", depth: int = 4) -> Iterator[tuple[str, Any]]:
    """Yield the (joined keys, value) pairs of nested JSON, except those that cannot be cut-offs."""
    if isinstance(node, dict) and depth:
        for name, value in node.items():
            yield from _leaves(value, f"{key} {words(name)}".strip(), depth - 1)
    elif isinstance(node, list) and depth:
        for value in node:
            yield from _leaves(value, key, depth - 1)
    elif not _NO_CORNER.search(key):
        yield key, node


def _filter_passband(name: str, leaves: list[tuple[str, Any]]) -> Passband:
    """The passband of one filter.

    Its kind may stand in its name, in a key, or in a value such as `"Type": "highpass"`.
    """
    kinds = [words(v) for key, v in leaves if isinstance(v, str) and key.endswith("type")]
    name = " ".join([name, *kinds])
    if _NO_CORNER.search(name):
        return Passband()
    passbands, band_edges_hz = [], []
    for key, value in leaves:
        if not (hz := _hertz(value)):
            passbands.append(passband_in(str(value)))
            passbands.append(passband_in(f"{_kind(key) or _kind(name)} {value}"))
        elif not key or _FREQUENCY.search(key) or _IN_SECONDS.search(key):
            kind = _kind(name)
            if kind not in ("hp", "lp"):
                kind = _kind(key) or kind
            if kind == "bp":
                band_edges_hz.append(hz)
            else:
                unit = "s" if _IN_SECONDS.search(key or name) else "Hz"
                passbands.append(passband_in(f"{kind} {hz} {unit}"))
    if len(band_edges_hz) == 2:
        passbands.append(passband_between(*band_edges_hz))
    combined = narrowest(passbands)
    return passband_between(combined.high_pass_hz, combined.low_pass_hz)


def _kind(text: str) -> str:
    """The kind of filter that a text names: "hp", "lp", "bp", or "" for none."""
    patterns = {"hp": HIGH_PASS, "lp": rf"{LOW_PASS}|anti ?alias\w*", "bp": BAND_PASS}
    kinds = [kind for kind, pattern in patterns.items() if re.search(rf"\b(?:{pattern})\b", text)]
    if "hp" in kinds and "lp" in kinds:
        return "bp"
    return kinds[0] if kinds else ""
