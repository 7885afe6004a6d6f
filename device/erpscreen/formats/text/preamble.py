"""What a text recording says of itself above its headings."""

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

_IS = r"[ _]*(?:[(\[]?hz[)\]]?)?[ :=]+"
_RATE = re.compile(
    rf"sampl(?:e|ing)[ _]?(?:rate|frequency){_IS}(?:eeg_)?(\d+(?:[.,]\d+)?)(?![.,]?\d| *k)", re.I
)
_MAINS = re.compile(rf"(?:mains|line)[ _]?frequency{_IS}([56]0)\b", re.I)
_UNIT = re.compile(rf"^\W*(?:(?:sensor|data|eeg|signal)[ _])*units?{_IS}(\w+) *$", re.I | re.M)
_REFERENCE = re.compile(rf"^\W*(?:eeg[ _]?)?ref(?:erence)?(?:[ _]\w+)??{_IS}(.+)", re.I | re.M)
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
        """A name and its value may share a cell, or have one each."""
        text = "\n".join(" ".join(filter(None, row)) for row in rows)
        rate, mains, unit, reference = (
            found[1] if (found := pattern.search(text)) else ""
            for pattern in (_RATE, _MAINS, _UNIT, _REFERENCE)
        )
        return cls(
            rate_hz=float(rate.replace(",", ".") or 0) or None,
            mains_hz=float(mains) if mains else None,
            unit=unit if uv_per_unit(unit) else "uV",
            passband=narrowest(map(passband_in, _FILTER.findall(text))),
            reference=reference_in(reference),
        )
