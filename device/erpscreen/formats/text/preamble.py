"""The settings that a text recording states above its header row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from erpscreen.formats.header_conditions import (
    BAND_PASS,
    HIGH_PASS,
    LOW_PASS,
    narrowest,
    passband_in,
    reference_in,
)
from erpscreen.recording.conditions import Passband, Reference
from erpscreen.recording.types import uv_per_unit

_SEP = r"[ _]*(?:[(\[]?hz[)\]]?)?[ :=]+"  # between a name and its value
_RATE = re.compile(
    rf"sampl(?:e|ing)[ _]?(?:rate|frequency){_SEP}(?:eeg_)?(\d+(?:[.,]\d+)?)(?![.,]?\d| *k)", re.I
)
_MAINS = re.compile(rf"(?:mains|line)[ _]?frequency{_SEP}([56]0)\b", re.I)
_UNIT = re.compile(rf"^\W*(?:(?:sensor|data|eeg|signal)[ _])*units?{_SEP}(\w+) *$", re.I | re.M)
_REFERENCE = re.compile(rf"^\W*(?:eeg[ _]?)?ref(?:erence)?(?:[ _]\w+)??{_SEP}(.+)", re.I | re.M)
_FILTER = re.compile(
    rf"^\W*(?:(?=(?:{HIGH_PASS}|{LOW_PASS}|{BAND_PASS})(?![a-z]))|(?:\w+ )?\w*filter\w*[ :=]+)(.*)",
    re.I | re.M,
)


@dataclass(frozen=True)
class Preamble:
    rate_hz: float | None = None
    mains_hz: float | None = None
    unit: str = "uV"
    passband: Passband = field(default_factory=Passband)
    reference: Reference | None = None

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[str]]) -> Self:
        """Parse the rows above the header. A name and value may share a cell or have one each."""
        text = "\n".join(" ".join(filter(None, row)) for row in rows)
        rate = _setting(_RATE, text)
        mains = _setting(_MAINS, text)
        unit = _setting(_UNIT, text)
        return cls(
            rate_hz=float(rate.replace(",", ".") or 0) or None,
            mains_hz=float(mains) if mains else None,
            unit=unit if uv_per_unit(unit) else "uV",
            passband=narrowest(map(passband_in, _FILTER.findall(text))),
            reference=reference_in(_setting(_REFERENCE, text)),
        )


def _setting(pattern: re.Pattern[str], text: str) -> str:
    match = pattern.search(text)
    return match[1] if match else ""
