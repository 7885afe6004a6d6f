"""Filters and references in the words of headers and sidecars. What is unclear is None."""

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
"""As they are written. `reference_in` reads them back."""


def passband_between(high_pass_hz: float | None, low_pass_hz: float | None) -> Passband:
    """Zero, a negative number and NaN are no filter. Of two corners the lower is the high-pass."""
    high, low = (
        float(f"{hz:.6g}") if hz and 0 < hz < math.inf else None  # as single precision holds them
        for hz in (high_pass_hz, low_pass_hz)
    )
    if high and low and high >= low:
        high, low = (low, high) if high > low else (None, None)
    return Passband(high_pass_hz=high, low_pass_hz=low)


def corner_hz(time_constant_s: float) -> float:
    return 1 / (2 * math.pi * time_constant_s) if time_constant_s else 0.0


@lru_cache(maxsize=256)
def passband_in(text: str) -> Passband:
    """From text such as `HP:0.1Hz LP:75Hz N:50Hz`, `HP:0.3s` or `band-pass 1-40 Hz`."""
    text = text[:500].lower().strip()
    first, last = _CORNER_FIRST.search(text), _CORNER.search(text)
    if first and (not last or first.start() < last.start()):
        corners = [
            (name, number, power, unit) for number, power, unit, name in _CORNER_FIRST.findall(text)
        ]
    else:
        corners = _CORNER.findall(text)
    high_hz: list[float] = []
    low_hz: list[float] = []
    for high_pass, number, power, unit in corners:
        value = _number(number, power)
        if unit.endswith("hz") or not (unit or high_pass.startswith("t")):
            value *= 1e3 if unit == "khz" else 1
        else:
            value = corner_hz(value / 1e3 if unit == "ms" else value)
        (high_hz if high_pass else low_hz).append(value)
    band = _BAND.search(text)
    if band and (band["alone"] is None or not band.start()):
        low, power, high, high_power = _RANGE.findall(band["after"] or band["before"])[0]
        high_hz.append(_number(low, power))
        low_hz.append(_number(high, high_power))
    return passband_between(max(high_hz, default=None), min(filter(None, low_hz), default=None))


def _number(digits: str, power: str) -> float:
    return float(digits.replace(",", ".") + power) if digits else 0.0


def passband_text(passband: Passband) -> str:
    """As EDF+ has it."""
    corners = {"HP": passband.high_pass_hz, "LP": passband.low_pass_hz}
    return " ".join(f"{name}:{hz:g}Hz" for name, hz in corners.items() if hz)


def narrowest(passbands: Iterable[Passband]) -> Passband:
    """What is left after them all."""
    return reduce(Passband.narrowed_by, passbands, Passband())


def shared_passband(of_channels: Iterable[Passband]) -> Passband:
    """The narrowest that at least half of the channels have been through."""
    each = list(of_channels) or [Passband()]
    middle = (len(each) - 1) // 2
    return passband_between(
        sorted((band.high_pass_hz or 0 for band in each), reverse=True)[middle],
        sorted(band.low_pass_hz or math.inf for band in each)[middle],
    )


def sampled_at(passband: Passband, rate_hz: float) -> Passband:
    """A low-pass at half the rate or beyond takes nothing away."""
    is_felt = passband.low_pass_hz and passband.low_pass_hz < 0.499 * rate_hz
    return passband if is_felt else Passband(high_pass_hz=passband.high_pass_hz)


@lru_cache(maxsize=256)
def reference_in(text: str) -> Reference | None:
    """From text such as `linked mastoids`, `A1 A2` or `placed on FCz`. Two kinds are unclear."""
    clauses = re.split(r"[,;.()]|\b(?:and|with)\b|/(?=drl)", text[:500].lower().replace("_", " "))
    said = " ".join(re.findall(r"[a-z0-9]+", " ".join(c for c in clauses if not _GROUND.search(c))))
    if _HEDGE.search(said):
        return None
    sites, ear = _EAR_SITE.findall(said), _EAR.search(said)
    sides = {"left" if "".join(site) in ("1", "9") else "right" for site in sites}
    sides |= set(re.findall(r"\b(?:left|right)\b", said)) if ear else set()
    others = _EAR_SITE.sub(" ", said)
    is_scalp = bool(_SCALP.search(others)) or any(map(electrode_name, others.split()))
    is_average = bool(_AVERAGE.search(said))
    if not (sites or ear):
        return (
            None if is_scalp == is_average else Reference.SCALP if is_scalp else Reference.AVERAGE
        )
    if is_scalp or re.search(r"re ?ref|off ?line|common average", said):
        return None
    if len(sides) == 1 or _ONE.search(said):
        return None if _BOTH.search(said) else Reference.ONE_EAR
    return Reference.LINKED if sides or _BOTH.search(said) or (ear and ear[1]) else None


def shared_reference(of_channels: Iterable[str]) -> Reference | None:
    """The kind that the texts of most channels name."""
    each = [reference_in(text) for text in of_channels]
    return next((kind for kind in Reference if each.count(kind) > len(each) / 2), None)
