"""The response to sounds, as a report and the terminal show it."""

from dataclasses import dataclass

from markupsafe import Markup

from erpscreen.analysis.erp.components import Component
from erpscreen.analysis.erp.summary import LEADS, Lead
from erpscreen.decision.result import Result
from erpscreen.model.manifest import Range
from erpscreen.report.svg import picture, tag

_MICROVOLTS = "\N{MICRO SIGN}V"


@dataclass(frozen=True)
class LeadRow:
    title: str
    value: float | None
    text: str
    controls: Range | None
    controls_text: str

    @property
    def is_outside(self) -> bool:
        if self.value is None or self.controls is None:
            return False
        return not self.controls.low[0] <= self.value <= self.controls.high[0]


def lead_rows(result: Result) -> list[LeadRow]:
    """A range is given only for the protocol that its controls heard."""
    return [_row(lead, found, result) for lead in LEADS if (found := lead.of(result.erp))]


def _row(lead: Lead, found: Component, result: Result) -> LeadRow:
    value, norm = lead.value(result.erp), result.norms.get(lead.key)
    digits, unit = (".0f", "ms") if lead.is_latency else (".1f", _MICROVOLTS)
    text = "no peak" if value is None else f"{value:{digits}} {unit}"
    if found.at_edge and value is not None:
        text += ", no peak"
    usual = f"{norm.low[0]:{digits}} to {norm.high[0]:{digits}} {unit}" if norm else ""
    return LeadRow(f"{lead.key} at {lead.electrode}", value, text, norm, usual)


def range_bar(row: LeadRow) -> Markup | str:
    """The controls' range takes the middle half."""
    if row.controls is None:
        return ""
    low, high = row.controls.low[0], row.controls.high[0]

    def x(value: float) -> float:
        return min(155.0, max(5.0, 40 + 80 * (value - low) / max(high - low, 1e-9)))

    middle = x(row.controls.median[0])
    parts = [
        tag("line", x1=0, x2=160, y1=8, y2=8, kind="grid"),
        tag("rect", x=40, y=2, width=80, height=12, kind="band controls"),
        tag("line", x1=middle, x2=middle, y1=2, y2=14, kind="outline"),
    ]
    if row.value is not None:
        parts.append(tag("circle", cx=x(row.value), cy=8, r=4.5, kind="marker"))
    return picture(160, 16, f"{row.text}; controls {row.controls_text}", parts)


def peak_lines(found: Component, *, plus_minus: str = "\N{PLUS-MINUS SIGN}") -> tuple[str, str]:
    """Its latency and its amplitude, each with any error."""

    def with_error(value: float, error: float | None, digits: str, unit: str) -> str:
        reach = "" if error is None else f" {plus_minus} {error:{digits}}"
        return f"{value:{digits}}{reach} {unit}"

    latency = "no peak"
    if found.latency_ms is not None and not found.at_edge:
        latency = with_error(found.latency_ms, found.latency_error_ms, ".0f", "ms")
    return latency, with_error(found.amplitude_uv, found.amplitude_error_uv, ".1f", _MICROVOLTS)


def score_line(result: Result) -> str | None:
    if (found := result.erp_score) is None:
        return None
    return (
        f"ERP score {found.score:.2f}. From {found.refer_from:.2f} it supports a referral, and up to "
        f"{found.clear_to:.2f} it speaks against one. It is weak evidence."
    )
