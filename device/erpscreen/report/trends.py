"""Each measure over a patient's visits, and whether its last change exceeds measurement error."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from erpscreen.decision.result import Result
from erpscreen.findings import Code
from erpscreen.i18n import tr

Point = tuple[int, float, float | None]
"""The visit's number, the value, and its standard error."""


class Trend(NamedTuple):
    title: str
    points: list[Point]
    verdict: str


def trends(results: Sequence[Result | None]) -> list[Trend]:
    """Return each measure's trend. `results` has None for a visit that cannot be compared."""
    series: dict[str, list[Point]] = {}
    for number, result in enumerate(results, 1):
        if result is None:
            continue
        for title, value, error in _measures(result):
            series.setdefault(title, []).append((number, value, error))
    return [Trend(title, points, _verdict(points)) for title, points in series.items()]


def _measures(result: Result) -> Iterator[tuple[str, float, float | None]]:
    """Yield the title, value and standard error of each measure that is followed over visits."""
    if result.rest and result.score is not None:
        yield tr("Theta/alpha ratio"), result.rest.theta_alpha_ratio, result.rest.theta_alpha_error
    peak = result.erp["Pz"].difference if "Pz" in result.erp else None
    if peak:
        is_clear = not peak.at_edge and (peak.p_value or 0) < 0.05
        if peak.latency_ms and is_clear and not result.has(Code.TIMING_UNVERIFIED):
            yield tr("P300 latency at Pz, ms"), peak.latency_ms, peak.latency_error_ms
        yield tr("P300 size at Pz, \N{MICRO SIGN}V"), peak.amplitude_uv, peak.amplitude_error_uv


def _verdict(points: list[Point]) -> str:
    if len(points) < 2:
        return tr("One measurement so far.")
    (_, before, first_error), (_, after, second_error) = points[-2:]
    change = after - before
    if first_error is None or second_error is None:
        return tr("Last change {change:+.2g}, of unknown error.", change=change)
    if abs(change) > 1.96 * math.hypot(first_error, second_error):
        return tr("Last change {change:+.3g}: beyond measurement error.", change=change)
    return tr("Last change {change:+.3g}: within measurement error.", change=change)
