"""Find the samples that a run of rows lacks, from its counter or from its times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from erpscreen.recording.types import Float64

Counts = NDArray[np.int64]

USUAL_RATES_HZ = (
    100,
    125,
    128,
    160,
    200,
    250,
    256,
    300,
    400,
    500,
    512,
    600,
    1000,
    1024,
    2000,
    2048,
)
_CATCH_UP_S = 1  # a late packet is made up for within this time, and a lost one never


@dataclass(frozen=True)
class Steps:
    advances: Counts
    """From each row to the next, in samples."""
    period_s: float
    is_even: bool = True
    """Whether the times are the samples' own, rather than those at which packets arrived."""


def counted(counter: Float64, highest: float) -> Counts | None:
    """The advances by a counter that starts again after `highest`. None if it counts no samples."""
    steps = np.diff(counter)
    if len(steps) < 2 or not (np.abs(counter) < 1e15).all() or (steps != np.rint(steps)).any():
        return None
    step = 2 if np.mean(steps % 2 == 0) > 0.99 else 1  # 2 with a Daisy
    if np.mean(steps == step) < 0.3 or np.mean(steps == 0) > 0.3:
        return None
    cycle = int(highest) + step
    if cycle <= 256 or cycle & (cycle - 1) == 0 or cycle in USUAL_RATES_HZ:
        steps = steps % max(1, cycle)
    return np.maximum(1, steps // step).astype(np.int64)


def nearest_usual(rate_hz: float) -> tuple[int, float]:
    """A rate that amplifiers have, and how far from it this one is, as a share."""
    usual = min(USUAL_RATES_HZ, key=lambda usual: abs(rate_hz / usual - 1))
    return usual, abs(rate_hz / usual - 1)


def timed(times_s: Float64, known_hz: float | None) -> Steps:
    """The advances by the rows' times, of which some must rise."""
    steps = np.diff(times_s)
    return _by_even_times(steps) or _by_arrivals(times_s, steps, known_hz)


def _by_even_times(steps: Float64) -> Steps | None:
    """The usual step is the period, however many steps are longer."""
    usual = float(np.median(steps))
    if usual <= 0 or np.mean(steps < 0.49 * usual) > 0.01:
        return None
    is_gap = steps > 1.6 * usual
    is_often = is_gap.mean() > 0.002
    if is_often and np.median(steps[is_gap]) * is_gap.sum() > 1.5 * steps[~is_gap].sum():
        return None  # bursts, each stamped as it arrived
    if abs(usual / 1e-3 - 1) < 0.01:  # rounding to milliseconds doubles steps at even intervals
        doubled = is_gap & (steps < 2.5 * usual)
        apart = np.diff(np.flatnonzero(doubled))
        if len(apart) > 10 and np.mean(np.abs(apart - np.median(apart)) <= 1) > 0.8:
            is_gap &= ~doubled
    period_s = float(steps[~is_gap].mean())
    if period_s <= 0:
        return None
    return Steps(_advances(np.where(is_gap, steps - period_s, 0), period_s), period_s)


def _by_arrivals(times_s: Float64, steps: Float64, known_hz: float | None) -> Steps:
    """Arrival times come in lumps. Among them a gap is a delay that is never made up."""
    is_pause = steps > 8 * max(np.quantile(steps, 0.999), 10 * steps.mean())
    plain_s = max(1e-9, float(steps[~is_pause].mean()))
    plain = Steps(_advances(np.where(is_pause, steps - plain_s, 0), plain_s), plain_s, False)
    if known_hz and plain_s * known_hz < 1.003:
        return plain
    period_s = 1 / known_hz if known_hz else _first_guess(steps, plain_s)
    for _ in range(0 if known_hz else 4):
        delays_s = lasting_delays(times_s, np.arange(len(times_s)), period_s)
        period_s = max(plain_s / 4, float(steps.sum() - delays_s.sum()) / len(steps))
    if not known_hz:
        usual_hz, off = nearest_usual(1 / period_s)
        if nearest_usual(1 / plain_s)[1] < max(0.003, min(off, 0.02)) and (
            off > 0.005 or usual_hz == nearest_usual(1 / plain_s)[0]
        ):
            return plain
        period_s = 1 / usual_hz if off < 0.02 else period_s
    delays_s = lasting_delays(times_s, np.arange(len(times_s)), period_s)
    return Steps(_advances(delays_s, period_s), period_s, False)


def _first_guess(steps: Float64, mean_s: float) -> float:
    """The period within lumps if their rows are spread out, and else from lump to lump."""
    is_edge = steps > 2.5 * mean_s
    edges = np.flatnonzero(is_edge)
    within_s = float(steps[~is_edge].mean())
    if within_s > 0.4 * mean_s or len(edges) < 3:
        return max(within_s, mean_s / 4)
    return max(mean_s / 4, float(np.median(np.diff(np.cumsum(steps)[edges]) / np.diff(edges))))


def lasting_delays(times_s: Float64, positions: Counts, period_s: float) -> Float64:
    """For each step, the time by which the rows fall behind there for good, beyond their jitter."""
    behind = times_s - times_s[0] - positions * period_s
    least, reach = behind.copy(), 1  # the least that any row of the next second is behind
    while reach < min(len(least), _CATCH_UP_S / period_s):
        least[:-reach] = np.minimum(least[:-reach], least[reach:])
        reach *= 2
    jumps = np.diff(least)
    jitter_s = float(np.quantile(behind - least, 0.95))
    return np.where(jumps > max(2.5 * period_s, 0.5 * jitter_s), jumps, 0)


def _advances(lost_s: Float64, period_s: float) -> Counts:
    return 1 + np.rint(np.minimum(lost_s / period_s, 1e12)).astype(np.int64)
