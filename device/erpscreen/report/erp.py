"""The response to sounds in words, as a report and the terminal show it."""

from erpscreen.analysis.erp.components import Component
from erpscreen.decision.result import Result
from erpscreen.i18n import tr
from erpscreen.report.measures import MICROVOLTS


def peak_lines(found: Component, *, plus_minus: str = "\N{PLUS-MINUS SIGN}") -> tuple[str, str]:
    """Its latency and its amplitude, each with any error."""

    def with_error(value: float, error: float | None, digits: str, unit: str) -> str:
        reach = "" if error is None else f" {plus_minus} {error:{digits}}"
        return f"{value:{digits}}{reach} {unit}"

    latency = tr("no peak")
    if found.latency_ms is not None and not found.at_edge:
        latency = with_error(found.latency_ms, found.latency_error_ms, ".0f", "ms")
    return latency, with_error(found.amplitude_uv, found.amplitude_error_uv, ".1f", MICROVOLTS)


def score_line(result: Result) -> str | None:
    if (found := result.erp_score) is None:
        return None
    return tr(
        "ERP score {score:.2f}. From {refer_from:.2f} it supports a referral, and up to "
        "{clear_to:.2f} it speaks against one. It is weak evidence.",
        **found.model_dump(),
    )
