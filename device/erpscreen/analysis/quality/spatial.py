"""Checks on how electrodes relate to each other.

They use only the power of the difference between each pair, which no reference changes, and only
ratios of it, which no gain changes.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis.quantiles import column_quantile, median
from erpscreen.recording.electrodes import POSITIONS
from erpscreen.recording.types import Float64, Mask

LEAST_ELECTRODES = 4
LEAST_SCALP_LIKENESS = 1.12


def pair_power(spectra: NDArray[np.complex64]) -> Float64:
    """Return the median power of each pair's difference, from (windows, frequencies,
    electrodes)."""
    parts = np.concatenate((spectra.real, spectra.imag), axis=1, dtype=np.float64)
    cross = parts.transpose(0, 2, 1) @ parts
    own = np.einsum("wii->wi", cross)
    first, second = np.triu_indices(own.shape[1], 1)
    power = np.zeros(cross.shape[1:])
    by_window = own[:, first] + own[:, second] - 2 * cross[:, first, second]
    power[first, second] = power[second, first] = column_quantile(by_window, 0.5).clip(0, None)
    return power


def _distances(electrodes: Sequence[str]) -> Float64:
    points = np.array([POSITIONS[name] for name in electrodes])
    return np.asarray(np.linalg.norm(points[:, None] - points, axis=2))


def is_the_reference(power: Float64, electrodes: Sequence[str], silent: int, live: Mask) -> bool:
    """Return whether a silent channel is the file's reference rather than a dead electrode.

    Against a true reference, its neighbours are as quiet as neighbours are elsewhere, and
    electrodes grow louder with distance.
    """
    if live.sum() < LEAST_ELECTRODES:
        return False
    distances = _distances(electrodes)
    np.fill_diagonal(distances, np.inf)
    per_distance = power / distances
    nearest = np.argsort(np.where(live, distances, np.inf), axis=1)[:, :2]
    local = np.take_along_axis(per_distance, nearest, axis=1).mean(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        trend = np.corrcoef(distances[silent, live], np.log(power[silent, live]))[0, 1]
    return bool(trend > 0.3 and local[silent] < 3 * median(local[live]))


def shorted(power: Float64, live: Mask) -> Mask:
    """Mark the electrodes that carry another's signal: a gel bridge, or a copied channel."""
    pairs = np.outer(live, live) & ~np.eye(len(live), dtype=bool)
    if not pairs.any():
        return np.zeros(len(live), bool)
    return np.asarray((pairs & (power <= 1e-3 * median(power[pairs]))).any(axis=1))


def scalp_likeness(power: Float64, electrodes: Sequence[str], chains: Sequence[int]) -> float:
    """Return how much more far pairs differ than near ones, beyond what independent noise would.

    Independent noise gives 1 whatever each channel's size, because then a pair's power is just
    the sum of its two channels'. Brain signals spread over the scalp, and give more.
    """
    first, second = np.triu_indices(len(electrodes), 1)
    comparable = np.take(chains, first) == np.take(chains, second)
    first, second = first[comparable], second[comparable]
    if len(first) < 6:
        return np.nan
    observed = power[first, second]
    members = np.eye(len(electrodes))[first] + np.eye(len(electrodes))[second]
    sizes = np.linalg.lstsq(members / observed[:, None], np.ones(len(observed)))[0]
    excess = np.log(observed / np.maximum(members @ sizes, 0.05 * observed))
    # Distance, too, is reduced to the part that no single electrode explains.
    log_distance = np.log(_distances(electrodes)[first, second])
    log_distance -= members @ np.linalg.lstsq(members, log_distance)[0]
    slope = excess @ log_distance / max(log_distance @ log_distance, 1e-9)
    return float(2**slope)  # per doubling of distance
