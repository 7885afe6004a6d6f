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
    """How far apart consecutive rows lie, and the sample period."""

    advances: Counts
    """Samples from each row to the next: 1 where none was lost."""
    period_s: float
    is_sure: bool = True
    """False if the times may hide a loss, so that the period may be too long."""


def advances_from_counter(counter: Float64, highest: float) -> Counts | None:
    """Samples from each row to the next, by a counter that wraps after `highest`.

    None if the column does not count samples.
    """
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


def nearest_usual_rate(rate_hz: float) -> tuple[int, float]:
    """The nearest rate that amplifiers use, and this rate's relative deviation from it."""
    usual = min(USUAL_RATES_HZ, key=lambda usual: abs(rate_hz / usual - 1))
    return usual, abs(rate_hz / usual - 1)


def steps_from_times(times_s: Float64, known_hz: float | None) -> Steps:
    """Samples from each row to the next, by the rows' times, of which some must rise."""
    steps = np.diff(times_s)
    for typical_step in np.quantile(steps, [0.5, 0.25]).tolist():  # the second, if half are lost
        if estimate := _by_even_times(steps, typical_step):
            return estimate
    estimate = _by_arrivals(times_s, steps, known_hz)
    if _fits(times_s, estimate):
        return estimate
    return Steps(estimate.advances, float(steps.sum() / estimate.advances.sum()), is_sure=False)


def _fits(times_s: Float64, estimate: Steps) -> bool:
    """Whether the times agree with an estimate of the steps.

    Undetected losses make the times wander from the rows' places. At a usual rate, more wander is
    allowed.
    """
    expected_s = np.concatenate(([0], np.cumsum(estimate.advances))) * estimate.period_s
    lags_s = np.array_split(times_s - expected_s, min(len(times_s), 20))
    levels = np.array([np.median(part) for part in lags_s])
    order = np.arange(len(levels))
    wander_s = float(np.std(levels - np.polyval(np.polyfit(order, levels, 1), order)))
    is_usual = nearest_usual_rate(1 / estimate.period_s)[1] < 0.015
    is_as_long = abs(levels[-1] - levels[0]) < 0.03 * expected_s[-1] + 0.1
    return bool(is_as_long and wander_s < (0.1 + 1e-4 * expected_s[-1] if is_usual else 0.005))


def _by_even_times(steps: Float64, typical_step: float) -> Steps | None:
    """The steps if the times are evenly spaced, and otherwise None.

    The typical step is the period, however many steps are longer.
    """
    if typical_step <= 0:
        return None
    is_gap = steps > 1.6 * typical_step
    is_rounded = np.mean(np.abs(1e3 * steps - np.rint(1e3 * steps)) < 0.01) > 0.99  # to 1 ms
    low, high = np.quantile(steps[~is_gap], [0.01, 0.99])
    rounding_s = 1.01e-3 if is_rounded else 0.0
    is_exact = high - low <= max(0.3 * typical_step, rounding_s)
    if low <= 0 or not (is_exact or (low > 0.55 * typical_step and high < 1.45 * typical_step)):
        return None
    # Gaps that outweigh the rest, again and again, are more likely the pauses between bursts.
    gaps_s = np.median(steps[is_gap]) * is_gap.sum() if is_gap.mean() > 0.002 else 0
    if gaps_s > 3 * steps[~is_gap].sum():
        return None
    is_exact &= gaps_s <= 1.5 * steps[~is_gap].sum()
    if is_rounded and typical_step < 1.5e-3:  # then rounding doubles steps at even intervals
        doubled = is_gap & (steps < 2.5 * typical_step)
        intervals = np.diff(np.flatnonzero(doubled))
        if len(intervals) > 10 and np.ptp(np.quantile(intervals, [0.1, 0.9])) <= 2:
            is_gap &= ~doubled
    period_s = float(steps[~is_gap].mean())
    if period_s <= 0 or not (is_exact or nearest_usual_rate(1 / period_s)[1] < 0.003):
        return None
    return Steps(_advances(np.where(is_gap, steps - period_s, 0), period_s), period_s)


def _by_arrivals(times_s: Float64, steps: Float64, known_hz: float | None) -> Steps:
    """The steps from arrival times, which come in bursts. A gap is a delay never made up."""
    is_pause = steps > 8 * max(np.quantile(steps, 0.999), 10 * steps.mean())
    baseline_s = max(1e-9, float(steps[~is_pause].mean()))
    baseline = Steps(_advances(np.where(is_pause, steps - baseline_s, 0), baseline_s), baseline_s)
    if known_hz and baseline_s * known_hz < 1.003:
        return baseline
    rows = np.arange(len(times_s))
    if known_hz:
        delays_s = lasting_delays(times_s, rows, 1 / known_hz)
        return Steps(_advances(delays_s, 1 / known_hz), 1 / known_hz)
    # How short a delay may be a loss is not known, so take the answer that is a usual rate.
    guess_s = _first_guess(steps, baseline_s)
    periods_s = {
        shortest: _period_between_gaps(times_s, guess_s, shortest) for shortest in (20, 10, 5, 2.5)
    }
    shortest = min(periods_s, key=lambda shortest: nearest_usual_rate(1 / periods_s[shortest])[1])
    usual_hz, deviation = nearest_usual_rate(1 / periods_s[shortest])
    baseline_hz, baseline_deviation = nearest_usual_rate(1 / baseline_s)
    if baseline_deviation < 0.003 and (usual_hz == baseline_hz or deviation > 0.003):
        return baseline
    period_s = 1 / usual_hz if deviation < 0.01 and usual_hz != baseline_hz else periods_s[shortest]
    delays_s = lasting_delays(times_s, rows, period_s)
    return Steps(_advances(delays_s, period_s), period_s) if delays_s.any() else baseline


def _period_between_gaps(times_s: Float64, period_s: float, shortest: float) -> float:
    """The slope of time over rows within the unbroken runs, at the last row of each burst."""
    rows = np.flatnonzero(np.diff(times_s) > 0.3 * period_s)
    for _ in range(3 if len(rows) else 0):
        is_gap = lasting_delays(times_s, np.arange(len(times_s)), period_s, shortest) > 0
        runs = np.concatenate(([0], np.cumsum(is_gap)))
        period_s = max(period_s / 2, slope(rows, times_s[rows], runs[rows]) or period_s)
    return period_s


def slope(positions: Counts, times_s: Float64, runs: Counts) -> float | None:
    """The period in seconds, by least squares within each numbered run. None if it has no fit."""
    centred = positions - (np.bincount(runs, positions) / np.maximum(1, np.bincount(runs)))[runs]
    return float(centred @ times_s / (centred @ centred)) if centred.any() else None


def _first_guess(steps: Float64, mean_s: float) -> float:
    """A first period: within bursts if their rows are spread out, and else from burst to burst."""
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
    lag_s = times_s - times_s[0] - positions * period_s
    min_lag_s, window = lag_s.copy(), 1  # the smallest lag of any row in the next second
    while window < min(len(min_lag_s), _CATCH_UP_S / period_s):
        min_lag_s[:-window] = np.minimum(min_lag_s[:-window], min_lag_s[window:])
        window *= 2
    jumps = np.diff(min_lag_s)
    jitter_s = float(np.quantile(lag_s - min_lag_s, 0.95))
    return np.where(jumps > max(shortest * period_s, 0.5 * jitter_s), jumps, 0)


def _advances(lost_s: Float64, period_s: float) -> Counts:
    return 1 + np.rint(np.minimum(lost_s / period_s, 1e12)).astype(np.int64)
