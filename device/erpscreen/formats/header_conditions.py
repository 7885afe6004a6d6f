"""Parse the filters and references that headers and sidecars state. What is unclear is None."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache, reduce

from erpscreen.recording.conditions import Passband, Reference
from erpscreen.recording.electrodes import electrode_name

HIGH_PASS = r"hpf?|high[ _-]?pass|lff?|(?:low(?:er)?|lo)[ _-]?cut(?:[ _-]?off)?|tc|time constant"
LOW_PASS = r"lpf?|low[ _-]?pass|hff?|(?:high(?:er)?|hi|upper)[ _-]?cut(?:[ _-]?off)?"
BAND_PASS = r"bpf?|band[ _-]?pass|pass[ _-]?band"

_NUMBER = r"(?<![\d.])(\d{1,9}(?:[.,]\d+)?|\.\d+)(e[-+]?\d\d?)?"
_LINK = r"(?:[\s:=_]|filter(?:ed|s)?|cut[ -]?off|freq(?:uency)?|at|of|from|[(\[]hz[)\]])*"
_NO_SETTING = r"(?!\d|[.,]\d|\s*(?:db|st\b|nd\b|rd\b|th\b|-?order|-?pole))"
_CORNER = re.compile(
    rf"(?<![a-z])(?:({HIGH_PASS})|{LOW_PASS}){_LINK}{_NUMBER}{_NO_SETTING}"
    r"\s*(khz|hz|ms|s(?:ec(?:onds?)?)?\b)?"
)
_CORNER_FIRST = re.compile(rf"{_NUMBER}\s*(k?hz)[ -]*(?:({HIGH_PASS})|{LOW_PASS})\b")
_RANGE = re.compile(rf"(?:dc|{_NUMBER})\s*(?:hz)?\s*(?:-|\u2013|to|\.\.)\s*{_NUMBER}\s*(?:hz)?")
_BAND = re.compile(
    rf"\b(?:{BAND_PASS}){_LINK}(?P<after>{_RANGE.pattern})|"
    rf"(?P<before>{_RANGE.pattern})\s*(?:{BAND_PASS}|(?<=hz)$(?P<alone>))"
)

_GROUND = re.compile(r"\b(?:ground|gnd|drl)\b")
_HEDGE = re.compile(r"\b(?:no|not|none|or|except|exclu\w+|inclu\w+|without|bipolar|unknown)\b")
_EAR = re.compile(r"\b(?:mastoid|ear ?lobe|ear)(s?)\b")
_EAR_SITE = re.compile(r"(?<![b-ln-z])(?:[am]([12])|tp(9|10))(?!\d)")
_BOTH = re.compile(r"\b(?:link\w*|both|two|joined|bilateral|averaged?|avg|mean)\b")
_ONE = re.compile(r"\b(?:one|single|(?:ipsi|contra)lateral)\b")
_AVERAGE = re.compile(r"\b(?:averaged?|averef|avg|car)\b")
_SCALP = re.compile(r"\b(?:cms|vertex|nose|nasion|nz|forehead|scalp electrode)\b")

REFERENCE_NAMES = {
    Reference.LINKED: "Linked mastoids",
    Reference.ONE_EAR: "One ear",
    Reference.AVERAGE: "Common average",
    Reference.SCALP: "A scalp electrode",
}
"""The text that is written to files for each reference. `reference_in` reads it back."""


def passband_between(high_pass_hz: float | None, low_pass_hz: float | None) -> Passband:
    """A Passband from two cut-offs, of which the lower is taken as the high-pass.

    Zero, a negative number and NaN mean no filter.
    """
    high, low = _valid_cutoff(high_pass_hz), _valid_cutoff(low_pass_hz)
    if high == low:
        return Passband()
    if high and low and high > low:
        high, low = low, high
    return Passband(high_pass_hz=high, low_pass_hz=low)


def _valid_cutoff(hz: float | None) -> float | None:
    """A cut-off to the six digits that single precision holds, or None if it means no filter."""
    return float(f"{hz:.6g}") if hz and 0 < hz < math.inf else None


def corner_hz(time_constant_s: float) -> float:
    return 1 / (2 * math.pi * time_constant_s) if time_constant_s else 0.0


@lru_cache(maxsize=256)
def passband_in(text: str) -> Passband:
    """The passband in text such as `HP:0.1Hz LP:75Hz N:50Hz`, `HP:0.3s` or `band-pass 1-40 Hz`."""
    text = text[:500].lower().strip()
    number_first, name_first = _CORNER_FIRST.search(text), _CORNER.search(text)
    if number_first and (not name_first or number_first.start() < name_first.start()):
        corners = [
            (name, number, exponent, unit)
            for number, exponent, unit, name in _CORNER_FIRST.findall(text)
        ]
    else:
        corners = _CORNER.findall(text)
    high_hz: list[float] = []
    low_hz: list[float] = []
    for high_pass, number, exponent, unit in corners:
        value = _number(number, exponent)
        if unit.endswith("hz") or not (unit or high_pass.startswith("t")):
            value *= 1e3 if unit == "khz" else 1
        else:
            value = corner_hz(value / 1e3 if unit == "ms" else value)
        if high_pass:
            high_hz.append(value)
        else:
            low_hz.append(value)
    band = _BAND.search(text)
    if band and (band["alone"] is None or not band.start()):
        low, exponent, high, high_exponent = _RANGE.findall(band["after"] or band["before"])[0]
        high_hz.append(_number(low, exponent))
        low_hz.append(_number(high, high_exponent))
    return passband_between(max(high_hz, default=None), min(filter(None, low_hz), default=None))


def _number(digits: str, exponent: str) -> float:
    return float(digits.replace(",", ".") + exponent) if digits else 0.0


def passband_text(passband: Passband) -> str:
    """A passband as EDF+ writes it, such as `HP:0.1Hz LP:75Hz`."""
    corners = {"HP": passband.high_pass_hz, "LP": passband.low_pass_hz}
    return " ".join(f"{name}:{hz:g}Hz" for name, hz in corners.items() if hz)


def narrowest(passbands: Iterable[Passband]) -> Passband:
    """The passband that is left after all of these filters."""
    return reduce(Passband.narrowed_by, passbands, Passband())


def shared_passband(of_channels: Iterable[Passband]) -> Passband:
    """The narrowest passband that at least half of the channels have been through."""
    passbands = list(of_channels) or [Passband()]
    middle = (len(passbands) - 1) // 2
    return passband_between(
        sorted((band.high_pass_hz or 0 for band in passbands), reverse=True)[middle],
        sorted(band.low_pass_hz or math.inf for band in passbands)[middle],
    )


def sampled_at(passband: Passband, rate_hz: float) -> Passband:
    """The passband without a low-pass at the Nyquist frequency or above, which removes nothing."""
    if passband.low_pass_hz and passband.low_pass_hz < 0.499 * rate_hz:
        return passband
    return Passband(high_pass_hz=passband.high_pass_hz)


@lru_cache(maxsize=256)
def reference_in(text: str) -> Reference | None:
    """The reference in text such as `linked mastoids`, `A1 A2` or `placed on FCz`.

    None if the text is unclear, as it is when it names two kinds.
    """
    clauses = re.split(r"[,;.()]|\b(?:and|with)\b|/(?=drl)", text[:500].lower().replace("_", " "))
    without_ground = " ".join(clause for clause in clauses if not _GROUND.search(clause))
    words = " ".join(re.findall(r"[a-z0-9]+", without_ground))
    if _HEDGE.search(words):
        return None
    sites, ear = _EAR_SITE.findall(words), _EAR.search(words)
    sides = {"left" if "".join(site) in ("1", "9") else "right" for site in sites}
    if ear:
        sides |= set(re.findall(r"\b(?:left|right)\b", words))
    others = _EAR_SITE.sub(" ", words)
    is_scalp = bool(_SCALP.search(others)) or any(map(electrode_name, others.split()))
    is_average = bool(_AVERAGE.search(words))
    if not (sites or ear):
        if is_scalp == is_average:
            return None
        return Reference.SCALP if is_scalp else Reference.AVERAGE
    if is_scalp or re.search(r"re ?ref|off ?line|common average", words):
        return None
    if len(sides) == 1 or _ONE.search(words):
        return None if _BOTH.search(words) else Reference.ONE_EAR
    return Reference.LINKED if sides or _BOTH.search(words) or (ear and ear[1]) else None


def shared_reference(of_channels: Iterable[str]) -> Reference | None:
    """The reference that more than half of the channels' texts name, if there is one."""
    references = [reference_in(text) for text in of_channels]
    return next((kind for kind in Reference if references.count(kind) > len(references) / 2), None)
