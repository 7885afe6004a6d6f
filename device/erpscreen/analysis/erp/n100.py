"""Check an ERP's timing and reference by its N100.

Everyone has the N100 at nearly the same time, and it is largest at the front. So its latency shows
whether the markers are on time, and its topography shows the reference.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from erpscreen.analysis.erp.epochs import Trials
from erpscreen.analysis.events import STANDARD
from erpscreen.analysis.recipe import RATE_ERP_HZ
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.types import Float32, Float64, Mask

FRONT = ("Fz", "FCz", "Cz", "F3", "F4")
BACK = ("Pz", "P3", "P4")
_WIDTH_MS = 22
_LEAST_T = 4.5
_LEAST_UV = 1.5  # for an average, which has no standard error
_BLOCKS = 16
_DRIFTS_MS = np.arange(-1500, 1501, 12)


@cache
def _matched_filter(samples: int) -> Float64:
    """Return a matrix that gives about the depth, in uV, of an N100-wide dip at each sample.

    Slow waves give no output.
    """
    index = np.arange(samples)
    lags = (index[:, None] - index) * (1000 / RATE_ERP_HZ / _WIDTH_MS)
    bell = np.exp(np.maximum(-(lags**2) / 2, -60))
    hat = (lags**2 - 1) * bell
    hat -= bell * hat.sum(axis=0) / bell.sum(axis=0)  # also where an end of the epoch cuts it off
    return np.asarray(2 * hat / np.abs(hat).sum(axis=0).max())


def _pooled(trials: Trials, electrodes: Sequence[str]) -> tuple[Float32, Mask]:
    """Return the mean of the mostly clean electrodes as (clean trials, samples), and those trials."""
    is_clean = trials.faults == 0
    columns = [
        column
        for column, name in enumerate(trials.electrodes)
        if name in electrodes and is_clean[:, column].any() and is_clean[:, column].mean() > 0.25
    ]
    chosen = is_clean[:, columns].all(axis=1) & bool(columns)
    if trials.averaged is not None and (chosen & (trials.kinds == STANDARD)).any():
        chosen &= trials.kinds == STANDARD  # the least noisy average
    shares = np.isin(np.arange(len(trials.electrodes)), columns) / np.float32(max(1, len(columns)))
    return np.nan_to_num(trials.epochs @ shares.astype(np.float32))[chosen], chosen


class Dips(NamedTuple):
    depths_uv: Float64
    """The matched filter's output, as (clean trials, samples)."""
    is_clean: Mask


def dips_at(trials: Trials, electrodes: Sequence[str]) -> Dips:
    waves, is_clean = _pooled(trials, electrodes)
    depths_uv = waves @ _matched_filter(waves.shape[1]).astype(np.float32)
    return Dips(depths_uv.astype(np.float64), is_clean)


def _is_significant(values: Float64, trials: Trials, least_t: float = _LEAST_T) -> bool:
    """Return whether the values, one from each trial, are significantly above zero."""
    if trials.averaged is not None:
        return bool(len(values) and values.mean() > _LEAST_UV * least_t / _LEAST_T)
    return bool(len(values) > 4 and values.mean() > least_t * values.std() / len(values) ** 0.5)


def lateness_ms(trials: Trials, times_ms: Float64, usual_ms: tuple[float, float]) -> float:
    """Return how far the N100 lies beyond its usual range; negative if it is early.

    Its latency is a mean of the times, weighted towards the deepest.
    """
    waves, _ = _pooled(trials, FRONT)
    if not len(waves):
        return 0.0
    within = _between(times_ms, usual_ms[0] - 40, usual_ms[1] + 45)
    depth = (waves.mean(axis=0, dtype=np.float64) @ _matched_filter(waves.shape[1]))[within]
    if depth.max() <= 0:
        return 0.0
    latency_ms = np.average(times_ms[within], weights=np.exp(10 * (depth / depth.max() - 1)))
    return float(latency_ms - np.clip(latency_ms, *usual_ms))


def _between(times_ms: Float64, first_ms: float, last_ms: float) -> Mask:
    return (times_ms >= first_ms) & (times_ms <= last_ms)


def is_scalp_referenced(
    trials: Trials, at_front: Dips, times_ms: Float64, expected_ms: tuple[float, float]
) -> bool:
    """Return whether the N100's topography shows a scalp or an average reference.

    Against the ears it is negative even at the back. Against Cz or the average it is positive
    there.
    """
    front, front_clean = at_front
    back, back_clean = dips_at(trials, BACK)
    within = _between(times_ms, *expected_ms)
    front, back = front[back_clean[front_clean]], back[front_clean[back_clean]]
    if not front.size:
        return False
    highest = back.mean(axis=0).argmin()
    is_quiet_in_front = np.abs(front.mean(axis=0)).max() < -back[:, highest].mean()
    if is_quiet_in_front and within[highest] and _is_significant(-back[:, highest], trials):
        return True
    front, back = front[:, within], back[:, within]
    peak = (front - back).mean(axis=0).argmax()
    difference, back_at_peak = (front - back)[:, peak], back[:, peak]
    least_uv = max(0.15 * difference.mean(), back.mean(axis=0).max())
    is_positive = -back_at_peak.mean() > least_uv and _is_significant(-back_at_peak, trials, 2.5)
    return is_positive and _is_significant(difference, trials) and bool(front[:, peak].mean() > 0)


def mistiming(
    trials: Trials,
    at_front: Dips,
    onsets_s: Float64 | None,
    times_ms: Float64,
    expected_ms: tuple[float, float],
) -> Finding | None:
    """Return a finding if the N100 drifts, or lies outside `expected_ms`.

    Without `onsets_s`, as for an epoched file, drift is not looked for.
    """
    dips, chosen = at_front
    if not len(dips):
        return None
    if onsets_s is not None and (drift_ms := _drift_ms(dips, onsets_s[: len(chosen)][chosen])):
        return warning(Code.ERP_DRIFTING, drift_ms=abs(drift_ms))
    depth = dips.mean(axis=0)
    is_peak = np.pad((depth[1:-1] > depth[:-2]) & (depth[1:-1] >= depth[2:]), 1)
    peaks = np.where(is_peak & _between(times_ms, times_ms[0] + 30, times_ms[-1] - 30), depth, 0)
    deepest, within = int(peaks.argmax()), _between(times_ms, *expected_ms)
    is_inverted = -depth[within].min(initial=0) > 1.3 * peaks[deepest]
    if peaks[deepest] <= 1.5 * peaks[within].max(initial=0) or is_inverted:
        return None
    if not _is_significant(dips[:, deepest], trials):
        return None
    latency_ms = float(times_ms[deepest])
    first_ms, last_ms = expected_ms
    return warning(Code.ERP_MISTIMED, found_ms=latency_ms, first_ms=first_ms, last_ms=last_ms)


def _drift_ms(dips: Float64, onsets_s: Float64) -> float | None:
    """Return the N100's drift from the first sound to the last, or None if it has none.

    It drifts if following a sliding dip gives a far deeper one.
    """
    if len(dips) < 2 * _BLOCKS or not np.ptp(onsets_s):
        return None
    firsts = np.arange(_BLOCKS) * len(dips) // _BLOCKS
    sums, samples = np.add.reduceat(dips, firsts), dips.shape[1]
    block_sizes = np.diff(firsts, append=len(dips))
    block_times_s = np.add.reduceat(onsets_s - onsets_s[0], firsts) / block_sizes
    shifts_ms = np.outer(_DRIFTS_MS, block_times_s / np.ptp(onsets_s))
    shifts = np.rint(shifts_ms * RATE_ERP_HZ / 1000).astype(int)
    reach = int(np.abs(shifts).max())
    shifted = np.lib.stride_tricks.sliding_window_view(
        np.pad(sums, ((0, 0), (reach, reach))), samples, 1
    )
    depths = shifted[np.arange(_BLOCKS), reach + shifts].sum(axis=1).max(axis=1)
    best, steady = int(depths.argmax()), depths[np.abs(_DRIFTS_MS) < 40].max()
    noise = dips.std(axis=0).mean() * len(dips) ** 0.5
    is_sliding = depths[best] > 1.2 * steady and depths[best] > 6 * noise
    return float(_DRIFTS_MS[best]) if is_sliding else None
