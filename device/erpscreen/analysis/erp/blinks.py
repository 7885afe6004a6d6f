"""Win back the trials that blinks would cost, where the blink can be subtracted with confidence.

This is the regression of Gratton, Coles and Donchin 1983, applied only to epochs with a blink.
Each sound's clean average is taken out before the blink's topography is estimated, so that a P300 is
not learned as part of a blink that follows the targets.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis.erp.epochs import Trials, with_artefacts
from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.quality.faults import Codes, Fault
from erpscreen.analysis.quantiles import column_quantile
from erpscreen.analysis.recipe import ErpRecipe
from erpscreen.recording.electrodes import is_near_eyes
from erpscreen.recording.types import Float32, Mask
from erpscreen_core import RunningAverage

_LEAST_BLINKS = 8
_LEAST_CLEAN = 5  # trials of a sound, for its average
_MOST_RESIDUE_UV = 25  # of one blink at one electrode
_MOST_LOCKED_UV = 30  # the swing at the eyes in a sound's average
_MOST_ADDED_ERROR = 1 / 3  # the error that subtracting that swing adds, over the average's own
_BIN, _LAG = 8, 5  # swings are taken between means of 31 ms that lie 156 ms apart


@dataclass(frozen=True)
class Correction:
    numbers: NDArray[np.intp]
    """The trials that are won back."""
    epochs: Float32
    """Those trials without their blinks."""
    is_clean: Mask
    """(those trials, electrodes). Never true near the eyes, where blink and EEG cannot be parted."""


def blink_trials(faults: Codes, missed: Mask) -> NDArray[np.intp]:
    """Return the numbers of the trials that would count but for a blink."""
    return np.flatnonzero((faults == Fault.BLINK).any(axis=1) & ~missed)


def remove_blinks(trials: Trials, missed: Mask, recipe: ErpRecipe) -> Trials:
    """Return the trials, with those that could be corrected marked as clean."""
    numbers = blink_trials(trials.faults, missed)
    if len(numbers) < _LEAST_BLINKS:
        return trials
    averages = [
        RunningAverage(length=recipe.length, channels=len(trials.electrodes)) for _ in STIMULI
    ]
    for kind, average in enumerate(averages):
        average.add(trials.epochs, (trials.faults == Fault.CLEAN) & (trials.kinds == kind)[:, None])
    blinks = Trials(
        trials.electrodes, trials.kinds[numbers], trials.epochs[numbers], trials.faults[numbers]
    )
    correction = correct_blinks(blinks, numbers, averages, recipe)
    del blinks  # before all the epochs are copied, which is a long visit's peak of memory
    if correction is None:
        return trials
    corrected = np.zeros(trials.faults.shape, bool)
    corrected[correction.numbers] = correction.is_clean
    epochs = trials.epochs.copy()
    epochs[correction.numbers] = correction.epochs
    return replace(trials, epochs=epochs, faults=trials.faults * ~corrected, corrected=corrected)


def correct_blinks(
    blinks: Trials, numbers: NDArray[np.intp], averages: Sequence[RunningAverage], recipe: ErpRecipe
) -> Correction | None:
    """Return those of `blinks` that can be trusted once corrected. None if the blinks teach too little.

    `numbers` are their numbers in the task, and `averages` hold each sound's clean trials.
    """
    counts = np.array([average.count for average in averages])
    near_eyes = np.array([is_near_eyes(name) for name in blinks.electrodes])
    working = counts.sum(axis=0) > 0.6 * counts.sum(axis=0).max()
    eyes, scalp = working & near_eyes, working & ~near_eyes
    if not eyes.any() or not scalp.any():
        return None
    is_known = (blinks.faults == Fault.BLINK) & (counts >= _LEAST_CLEAN)[blinks.kinds] & working
    rows = np.flatnonzero(is_known[:, eyes].all(axis=1))
    if len(rows) < _LEAST_BLINKS:
        return None
    kinds, epochs, is_known = blinks.kinds[rows], blinks.epochs[rows], is_known[rows] & scalp
    evoked = np.nan_to_num(np.array([average.mean for average in averages], np.float32))
    mix = (eyes / eyes.sum()).astype(np.float32)
    swings = _swings(epochs) - _swings(evoked)[kinds]
    courses = swings @ mix
    topography, fits = _fit(swings, courses, is_known)
    # The response to all sounds is spared. Sparing each sound's own would copy the noise of its
    # average into its corrected trials, and the permutation test would take that for a response.
    clean_counts = counts[:, eyes].min(axis=1)
    spared = np.average(evoked @ mix, axis=0, weights=clean_counts).astype(np.float32)
    corrected = epochs  # a copy already, and changed an epoch at a time to spare memory
    for epoch, course in zip(corrected, epochs @ mix - spared, strict=True):
        epoch -= course[:, None] * topography
    misfits = np.where(fits, Fault.CLEAN, Fault.BLINK).astype(np.uint8)
    is_clean = with_artefacts(recipe, blinks.electrodes, corrected, misfits) == Fault.CLEAN
    learned_uv = float(np.linalg.norm(np.abs(courses[fits.any(axis=1)]).max(axis=1)))
    # Small blinks pass for clean. Where they follow a sound, more trials would only lend them weight.
    hides_blinks = np.abs(_swings(evoked) @ mix).max(axis=1) > _MOST_LOCKED_UV
    keep = is_clean.any(axis=1) & ~hides_blinks[kinds]
    for kind, count in enumerate(clean_counts):
        chosen = np.flatnonzero(keep & (kinds == kind))
        keep[chosen] = _unlocked(courses[chosen], count, learned_uv)
    return Correction(numbers[rows[keep]], corrected[keep], is_clean[keep])


def _swings(epochs: Float32) -> Float32:
    """Return the changes over a blink's rise, as (epochs, times, electrodes). Drift is small in them."""
    count, length, width = epochs.shape
    bins = epochs[:, : length - length % _BIN].reshape(count, -1, _BIN, width)
    means: Float32 = np.full(_BIN, 1 / _BIN, np.float32) @ bins
    return means[:, _LAG:] - means[:, :-_LAG]


def _fit(swings: Float32, course: Float32, is_known: Mask) -> tuple[Float32, Mask]:
    """Return the blink's size at each electrode against the eyes, and where that describes an epoch.

    A glance or a loose electrode also moves the signal at the eyes, but spreads otherwise. So an
    epoch must fit at most electrodes, and an electrode in most epochs.
    """
    energy = np.maximum((course**2).sum(axis=1, keepdims=True), 1e-9)
    slopes = np.where(is_known, (course[:, None] @ swings)[:, 0] / energy, np.nan)
    sizes_uv = np.abs(course).max(axis=1, keepdims=True)
    fits = np.abs(slopes - column_quantile(slopes, 0.5)) * sizes_uv <= _MOST_RESIDUE_UV
    fits &= (fits.sum(axis=1) > is_known.sum(axis=1) / 2)[:, None]
    fits &= fits.sum(axis=0) >= np.maximum(_LEAST_BLINKS, is_known.sum(axis=0) / 2)
    weights = energy * fits
    topography = (weights * np.nan_to_num(slopes)).sum(axis=0) / weights.sum(axis=0).clip(1e-9)
    return topography.astype(np.float32), fits


def _unlocked(courses: Float32, clean_count: int, learned_uv: float) -> Mask:
    """Return which of one sound's blinks may join its clean trials, given their swings at the eyes.

    Blinks at random times cancel in the average, and so does any error in subtracting them. Blinks
    that follow the sound add up, so the worst are left out until little is subtracted from the
    average. The topography's error is the noise over `learned_uv`, and the average's is the noise
    over the root of its count, so the noise cancels from their ratio.
    """
    keep = np.ones(len(courses), bool)
    while keep.any():
        count = clean_count + keep.sum()
        average = courses[keep].sum(axis=0) / count
        worst = np.abs(average).argmax()
        if abs(average[worst]) <= min(_MOST_LOCKED_UV, _MOST_ADDED_ERROR * learned_uv / count**0.5):
            break
        keep[np.where(keep, courses[:, worst] * average[worst], -np.inf).argmax()] = False
    return keep
