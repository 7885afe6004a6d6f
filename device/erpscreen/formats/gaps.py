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
    is_sure: bool = True
    """False if the times may hide a loss, so that the period may be too long."""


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
    for usual in np.quantile(steps, [0.5, 0.25]).tolist():  # the second, if half are lost
        if found := _by_even_times(steps, usual):
            return found
    found = _by_arrivals(times_s, steps, known_hz)
    if _fits(times_s, found):
        return found
    return Steps(found.advances, float(steps.sum() / found.advances.sum()), is_sure=False)


def _fits(times_s: Float64, found: Steps) -> bool:
    """Unseen losses make the times wander from the rows' places. A usual rate may wander more."""
    places_s = np.concatenate(([0], np.cumsum(found.advances))) * found.period_s
    behind = np.array_split(times_s - places_s, min(len(times_s), 20))
    levels = np.array([np.median(part) for part in behind])
    order = np.arange(len(levels))
    wander_s = float(np.std(levels - np.polyval(np.polyfit(order, levels, 1), order)))
    is_usual = nearest_usual(1 / found.period_s)[1] < 0.015
    is_as_long = abs(levels[-1] - levels[0]) < 0.03 * places_s[-1] + 0.1
    return bool(is_as_long and wander_s < (0.1 + 1e-4 * places_s[-1] if is_usual else 0.005))


def _by_even_times(steps: Float64, usual: float) -> Steps | None:
    """The usual step is the period, however many steps are longer."""
    if usual <= 0:
        return None
    is_gap = steps > 1.6 * usual
    is_rounded = np.mean(np.abs(1e3 * steps - np.rint(1e3 * steps)) < 0.01) > 0.99  # to 1 ms
    low, high = np.quantile(steps[~is_gap], [0.01, 0.99])
    is_exact = high - low <= max(0.3 * usual, 1.01e-3 * is_rounded)
    if low <= 0 or not (is_exact or (low > 0.55 * usual and high < 1.45 * usual)):
        return None
    # Gaps that outweigh the rest, again and again, are more likely the pauses between bursts.
    gaps_s = np.median(steps[is_gap]) * is_gap.sum() if is_gap.mean() > 0.002 else 0
    if gaps_s > 3 * steps[~is_gap].sum():
        return None
    is_exact &= gaps_s <= 1.5 * steps[~is_gap].sum()
    if is_rounded and usual < 1.5e-3:  # then rounding doubles steps at even intervals
        doubled = is_gap & (steps < 2.5 * usual)
        apart = np.diff(np.flatnonzero(doubled))
        if len(apart) > 10 and np.ptp(np.quantile(apart, [0.1, 0.9])) <= 2:
            is_gap &= ~doubled
    period_s = float(steps[~is_gap].mean())
    if period_s <= 0 or not (is_exact or nearest_usual(1 / period_s)[1] < 0.003):
        return None
    return Steps(_advances(np.where(is_gap, steps - period_s, 0), period_s), period_s)


def _by_arrivals(times_s: Float64, steps: Float64, known_hz: float | None) -> Steps:
    """Arrival times come in lumps. Among them a gap is a delay that is never made up."""
    is_pause = steps > 8 * max(np.quantile(steps, 0.999), 10 * steps.mean())
    plain_s = max(1e-9, float(steps[~is_pause].mean()))
    plain = Steps(_advances(np.where(is_pause, steps - plain_s, 0), plain_s), plain_s)
    if known_hz and plain_s * known_hz < 1.003:
        return plain
    rows = np.arange(len(times_s))
    if known_hz:
        delays_s = lasting_delays(times_s, rows, 1 / known_hz)
        return Steps(_advances(delays_s, 1 / known_hz), 1 / known_hz)
    # How short a delay may be a loss is not known, so take the answer that is a usual rate.
    guess_s = _first_guess(steps, plain_s)
    tries = {least: _period_between_gaps(times_s, guess_s, least) for least in (20, 10, 5, 2.5)}
    least = min(tries, key=lambda least: nearest_usual(1 / tries[least])[1])
    usual_hz, off = nearest_usual(1 / tries[least])
    plain_hz, plain_off = nearest_usual(1 / plain_s)
    if plain_off < 0.003 and (usual_hz == plain_hz or off > 0.003):
        return plain
    period_s = 1 / usual_hz if off < 0.01 and usual_hz != plain_hz else tries[least]
    delays_s = lasting_delays(times_s, rows, period_s)
    return Steps(_advances(delays_s, period_s), period_s) if delays_s.any() else plain


def _period_between_gaps(times_s: Float64, period_s: float, least: float) -> float:
    """The slope of time over rows within the unbroken runs, at the last row of each lump."""
    rows = np.flatnonzero(np.diff(times_s) > 0.3 * period_s)
    for _ in range(3 if len(rows) else 0):
        is_gap = lasting_delays(times_s, np.arange(len(times_s)), period_s, least) > 0
        runs = np.concatenate(([0], np.cumsum(is_gap)))
        period_s = max(period_s / 2, slope(rows, times_s[rows], runs[rows]) or period_s)
    return period_s


def slope(positions: Counts, times_s: Float64, runs: Counts) -> float | None:
    """Seconds a sample, by least squares within each numbered run."""
    centred = positions - (np.bincount(runs, positions) / np.maximum(1, np.bincount(runs)))[runs]
    return float(centred @ times_s / (centred @ centred)) if centred.any() else None


def _first_guess(steps: Float64, mean_s: float) -> float:
    """The period within lumps if their rows are spread out, and else from lump to lump."""
    is_edge = steps > 2.5 * mean_s
    edges = np.flatnonzero(is_edge)
    within_s = float(steps[~is_edge].mean())
    if within_s > 0.4 * mean_s or len(edges) < 3:
        return max(within_s, mean_s / 4)
    return max(mean_s / 4, float(np.median(np.diff(np.cumsum(steps)[edges]) / np.diff(edges))))


def lasting_delays(
    times_s: Float64, positions: Counts, period_s: float, shortest: float = 2.5
) -> Float64:
    """For each step, the time by which the rows fall behind there for good, beyond their jitter.

    Delays under `shortest` periods do not count.
    """
    behind = times_s - times_s[0] - positions * period_s
    least, reach = behind.copy(), 1  # the least that any row of the next second is behind
    while reach < min(len(least), _CATCH_UP_S / period_s):
        least[:-reach] = np.minimum(least[:-reach], least[reach:])
        reach *= 2
    jumps = np.diff(least)
    jitter_s = float(np.quantile(behind - least, 0.95))
    return np.where(jumps > max(shortest * period_s, 0.5 * jitter_s), jumps, 0)


def _advances(lost_s: Float64, period_s: float) -> Counts:
    return 1 + np.rint(np.minimum(lost_s / period_s, 1e12)).astype(np.int64)
