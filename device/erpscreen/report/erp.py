"""The response to sounds in words, as a report and the terminal show it."""

from erpscreen.analysis.erp.components import Component
from erpscreen.decision.result import Result
from erpscreen.i18n import tr
from erpscreen.report.measures import MICROVOLTS


def peak_lines(peak: Component, *, plus_minus: str = "\N{PLUS-MINUS SIGN}") -> tuple[str, str]:
    """Return a peak's latency and its amplitude as text, each with its error if it has one."""

    def with_error(value: float, error: float | None, spec: str, unit: str) -> str:
        margin = "" if error is None else f" {plus_minus} {error:{spec}}"
        return f"{value:{spec}}{margin} {unit}"

    latency = tr("no peak")
    if peak.latency_ms is not None and not peak.at_edge:
        latency = with_error(peak.latency_ms, peak.latency_error_ms, ".0f", "ms")
    return latency, with_error(peak.amplitude_uv, peak.amplitude_error_uv, ".1f", MICROVOLTS)


def score_line(result: Result) -> str | None:
    """Return the ERP score and its thresholds in words, or None if there is no such score."""
    if result.erp_score is None:
        return None
    return tr(
        "ERP score {score:.2f}. From {refer_from:.2f} it supports a referral, and up to "
        "{clear_to:.2f} it speaks against one. It is weak evidence.",
        **result.erp_score.model_dump(),
    )
