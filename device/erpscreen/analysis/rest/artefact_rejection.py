"""Artefact rejection for each window of rest at each electrode.

Every test compares an electrode with the median of all electrodes, and with its own usual
power. So neither the file's reference nor its gain changes which windows are kept.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from erpscreen.analysis.quality import spatial
from erpscreen.analysis.quality.electrodes import Problem
from erpscreen.analysis.quality.faults import Codes, Fault
from erpscreen.analysis.quantiles import column_quantile, median
from erpscreen.analysis.recipe import RestRecipe
from erpscreen.analysis.rest.calibration_signal import calibration_windows
from erpscreen.analysis.rest.drowsiness import drowsy_windows, rolling_eyes
from erpscreen.analysis.rest.heartbeat import without_heartbeat
from erpscreen.analysis.rest.interference import without_lines
from erpscreen.analysis.rest.windows import (
    Rest,
    Stretch,
    band,
    single_channel_spectra,
    window_spectra,
)
from erpscreen.recording.electrodes import POSITIONS, is_near_eyes
from erpscreen.recording.types import Float32, Float64, Mask
from erpscreen_core.spectra import ChannelStatistics, across_channels, band_power, band_powers

_SILENT = 0.05**2  # of the median electrode's power
_NOISY = 6.0**2
_FAST_HZ = (28, 40)
_MUSCLE_RATIO = 2.0  # 28-40 Hz density over 4-13 Hz density


@dataclass(frozen=True)
class _Power:
    """Band powers as (windows, electrodes), against the median. NaN where there is a raw fault."""

    slowest: Float64
    slow: Float64
    theta: Float64
    alpha: Float64
    fast: Float64
    whole: Float64
    rhythmic: Float64
    usual_fast: Float64
    """This and the next two are (electrodes,): the median over the windows."""
    usual_whole: Float64
    usual_rhythmic: Float64

    @classmethod
    def of(cls, rest: Rest) -> Self:
        edges_hz = (0.5, 1), (0.5, 4), (3.5, 7), (7.5, 12.5), _FAST_HZ, (2, 30), (4, 13)
        power = band_powers(rest.spectra, [band(*edges) for edges in edges_hz], rest.common)
        power[:, rest.faults > 0] = np.nan
        return cls(*power, *(column_quantile(each, 0.5) for each in power[-3:]))


def reject_artefacts(
    stretches: Sequence[Stretch],
    electrodes: Sequence[str],
    chains: Sequence[int],
    recipe: RestRecipe,
    known_problems: Mapping[str, Problem],
) -> Rest:
    """Return the rest in windows, with its artefacts and bad electrodes marked.

    Each stretch must hold at least one window.
    """
    bins = band(0, max(_FAST_HZ[1], *recipe.band_edges_hz)).stop
    rest = _mark_calibration(Rest.of(stretches, electrodes, chains, known_problems, bins))
    pair_power = _pair_power(rest)
    rest = _mark_dead_electrodes(rest, pair_power)
    is_guarded = recipe.guards and len(rest.good) > 1
    if is_guarded:
        rest = _subtract_heartbeat(rest)
        if rest.heartbeat_uv:
            pair_power = _pair_power(rest)
    common = _across_good_electrodes(rest)
    if is_guarded and common:
        rest = _subtract_lines(rest, common)
        if rest.lines:
            pair_power, common = _pair_power(rest), _across_good_electrodes(rest)
    rest = replace(
        rest, common=single_channel_spectra(common.median, rest.starts, bins) if common else None
    )
    if rest.good:
        power = _Power.of(rest)
        rest = _mark_noisy_electrodes(rest, power)
        rest = _mark_artefacts(rest, power, recipe)
        if is_guarded and len(rest.good) > 1:
            rest = _mark_drowsiness(rest, power)
    good, is_bad = rest.columns(rest.good), [name in rest.problems for name in electrodes]
    return replace(
        rest,
        faults=_worse(rest.faults, np.where(is_bad, Fault.BAD_ELECTRODE, 0)),
        scalp_likeness=spatial.scalp_likeness(
            pair_power[np.ix_(good, good)], rest.good, [chains[c] for c in good]
        ),
    )


def _worse(faults: Codes, codes: np.ndarray) -> Codes:
    return np.maximum(faults, codes.astype(np.uint8))


def _mark_calibration(rest: Rest) -> Rest:
    codes = np.where(calibration_windows(rest), Fault.CALIBRATION, 0)
    return replace(rest, faults=_worse(rest.faults, codes[:, None])) if codes.any() else rest


def _pair_power(rest: Rest) -> Float64:
    """Return the power of each pair's difference, from up to a hundred of the cleanest windows.

    Those have no more faulty electrodes than the best quarter have. Windows that are faulty
    everywhere count only if there are no others.
    """
    faulty_counts = (rest.faults > 0).sum(axis=1)
    ranked = np.sort(faulty_counts)
    partly_clean = np.count_nonzero(ranked < len(rest.electrodes))
    cleanest = np.flatnonzero(faulty_counts <= ranked[partly_clean // 4])
    step = math.ceil(len(cleanest) / 100)
    return spatial.pair_power(rest.spectra[cleanest[::step], band(2, 30)])


def _where_clean(rest: Rest, power: Float64) -> Float64:
    return np.where(rest.faults == 0, power, np.nan)


def _mark_dead_electrodes(rest: Rest, pair_power: Float64) -> Rest:
    """Mark flat and shorted electrodes. One flat channel may be the reference, and then is good."""
    usual = column_quantile(_where_clean(rest, band_power(rest.spectra, band(2, 30))), 0.5)
    names = rest.electrodes
    live = np.array([name not in rest.problems for name in names]) & ~np.isnan(usual)
    flat = (rest.faults == Fault.FLAT).mean(axis=0) > 0.5
    if live.any():
        flat |= live & (usual < _SILENT * median(usual[live]))
    live &= ~flat
    silent = np.flatnonzero(flat).tolist()
    references = [c for c in silent if spatial.is_the_reference(pair_power, names, c, live)]
    problems, faults, reference = dict(rest.problems), rest.faults, None
    for column in silent:
        problems[names[column]] = "flat"
    if len(references) == 1:
        reference = names[references[0]]
        del problems[reference]
        is_excused = (np.array(names) == reference) & (faults < Fault.GAP)
        faults = np.where(is_excused, Fault.CLEAN, faults).astype(np.uint8)
    for column in np.flatnonzero(spatial.shorted(pair_power, live)).tolist():
        problems[names[column]] = "shorted"
    for column in np.flatnonzero(np.isnan(usual) & ~flat).tolist():
        problems.setdefault(names[column], "gaps")
    return replace(rest, problems=problems, faults=faults, reference=reference)


def _subtract_lines(rest: Rest, common: ChannelStatistics) -> Rest:
    cleaned, lines = without_lines(*_good_seconds(rest), common)
    return replace(_with_good_seconds(rest, cleaned), lines=tuple(lines)) if lines else rest


def _subtract_heartbeat(rest: Rest) -> Rest:
    signal, usable = _good_seconds(rest)
    result = without_heartbeat(signal.reshape(-1, signal.shape[2]), usable.repeat(signal.shape[1]))
    if result is None:
        return rest
    cleaned, size_uv = result
    return replace(_with_good_seconds(rest, cleaned.reshape(signal.shape)), heartbeat_uv=size_uv)


def _good_seconds(rest: Rest) -> tuple[Float32, Mask]:
    """Return the good electrodes' signal, and the seconds in which all of them are clean."""
    good = rest.columns(rest.good)
    usable = np.zeros(len(rest.seconds), bool)
    usable[rest.starts[rest.clean(rest.good), None] + (0, 1)] = True
    is_all = len(good) == len(rest.electrodes)
    return rest.seconds if is_all else rest.seconds.take(good, axis=2), usable


def _with_good_seconds(rest: Rest, cleaned: Float32) -> Rest:
    seconds = rest.seconds.copy()
    seconds[:, :, rest.columns(rest.good)] = cleaned
    spectra = window_spectra(seconds, rest.starts, rest.spectra.shape[1])
    return replace(rest, seconds=seconds, spectra=spectra)


def _across_good_electrodes(rest: Rest) -> ChannelStatistics | None:
    """Return the statistics across the good electrodes at each sample. None with fewer than two."""
    signal = rest.seconds.reshape(-1, len(rest.electrodes))
    return across_channels(signal, rest.columns(rest.good)) if len(rest.good) > 1 else None


def _mark_noisy_electrodes(rest: Rest, power: _Power) -> Rest:
    usual, good = power.usual_whole, rest.columns(rest.good)
    is_muscle = power.usual_fast / 12 > _MUSCLE_RATIO * power.usual_rhythmic / 9
    problems, limit = dict(rest.problems), _NOISY * median(usual[good])
    for column in good:
        if usual[column] > limit:
            problems[rest.electrodes[column]] = "noisy"
        elif is_muscle[column]:
            problems[rest.electrodes[column]] = "muscle"
    return replace(rest, problems=problems)


def _mark_artefacts(rest: Rest, power: _Power, recipe: RestRecipe) -> Rest:
    slow, fast, whole = power.slow, power.fast, power.whole
    usual, good, ratio = power.usual_whole, rest.columns(rest.good), recipe.artefact_ratio
    # The lower quartile is still clean when half of the windows hold blinks.
    slow_excess = slow / np.maximum(1.4 * column_quantile(slow, 0.25), 1e-30)
    # Waxing alpha is signal, so the middle band needs a far larger excess.
    moved = (slow_excess > ratio) | (whole > 4 * ratio * usual)
    # A quiet fast band may rise many times over before it matters beside the rest of the spectrum.
    tense = (fast > ratio * power.usual_fast) & (fast > 0.02 * usual)
    codes = np.where(tense, Fault.MUSCLE, np.where(moved, Fault.MOVEMENT, 0))
    if eyes := [column for column in good if is_near_eyes(rest.electrodes[column])]:
        largest = np.nan_to_num(slow[:, good]).max(axis=1, keepdims=True)
        blink = ((slow_excess[:, eyes] > ratio) & (slow[:, eyes] >= largest)).any(axis=1)
        codes[blink[:, None] & (slow_excess > ratio / 3) & ~tense] = Fault.BLINK
    return replace(rest, faults=_worse(rest.faults, codes))


def _mark_drowsiness(rest: Rest, power: _Power) -> Rest:
    """Mark the drowsy windows, and note how often the eyes roll in the others.

    The power below 1 Hz includes the windows in which rolling eyes were rejected as artefacts.
    """
    good = rest.columns(rest.good)
    front = [c for c in good if POSITIONS[rest.electrodes[c]][1] > 0.45]
    behind = [c for c in good if c not in front] or good

    bands = power.slowest, _where_clean(rest, power.alpha), _where_clean(rest, power.theta)
    medians = column_quantile(np.concatenate(bands)[:, behind].T, 0.5)
    elsewhere, alpha, theta = medians.reshape(3, -1)
    usual = column_quantile(_where_clean(rest, power.whole)[:, front], 0.5)
    rolling = rolling_eyes(power.slowest[:, front], elsewhere, usual)
    drowsy = drowsy_windows(alpha / 5, theta / 3.5, rolling)
    return replace(
        rest,
        faults=_worse(rest.faults, np.where(drowsy, Fault.DROWSY, 0)[:, None]),
        rolling_share=float((rolling & ~drowsy).sum() / max(1, (~drowsy).sum())),
    )
