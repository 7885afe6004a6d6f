"""Features of clean rest. All are ratios within a group of electrodes, against that group's own
mean, so they depend neither on the file's reference nor on its gain."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from erpscreen.analysis.recipe import RestRecipe
from erpscreen.analysis.rest.windows import Rest, band
from erpscreen.recording.electrodes import MONTAGE_19
from erpscreen.recording.types import Float32, Float64
from erpscreen_core import hjorth

PUBLISHED_BANDS = {
    "delta": (0.5, 4.5),
    "theta": (4.5, 7.5),
    "alpha": (7.5, 13),
    "beta": (13, 22),
    "gamma": (22, 50),
}
PUBLISHED_MEASURES = (
    *(f"relative {name} power" for name in PUBLISHED_BANDS),
    "alpha to slow-wave ratio",
    "beta to slow-wave ratio",
    "Hjorth activity",
    "Hjorth mobility",
    "Hjorth complexity",
)
_PUBLISHED_EPOCHS = 30


def band_covariance(rest: Rest, electrodes: Sequence[str], recipe: RestRecipe) -> Float64:
    """Return (blocks, bands, electrodes, electrodes), over the windows clean at all of them."""
    shared = tuple(name for name in rest.electrodes if name in MONTAGE_19 or name in electrodes)
    if ("products", *shared) not in rest.cache:
        rest.cache["products", *shared] = _cross_spectra(rest, shared, recipe.band_edges_hz)
    indices = np.array([shared.index(name) for name in electrodes])
    products = rest.cache["products", *shared].take(
        (indices[:, None] * len(shared) + indices).ravel(), axis=0
    )
    windows = np.flatnonzero(rest.clean(electrodes))
    blocks = max(1, len(windows) // (recipe.block_s - 1)) if recipe.block_s else 1
    membership = np.zeros((len(rest.starts), blocks), np.float32)
    membership[windows, np.arange(len(windows)) * blocks // len(windows)] = 1
    sums = (products.reshape(-1, len(membership)) @ membership).astype(np.float64)
    covariance = sums.reshape(len(indices), len(indices), -1, blocks).transpose(3, 2, 0, 1)
    covariance = covariance - covariance.mean(axis=3, keepdims=True)
    return np.asarray(covariance - covariance.mean(axis=2, keepdims=True))


def _cross_spectra(rest: Rest, electrodes: Sequence[str], edges_hz: Sequence[float]) -> Float32:
    """Return the real cross-spectrum, which all groups share: (electrode pairs, bands, windows)."""
    out = np.empty((len(electrodes) ** 2, len(edges_hz) - 1, len(rest.starts)), np.float32)
    for index, edges in enumerate(pairwise(edges_hz)):
        spectra = rest.median_referenced(band(*edges), rest.columns(electrodes))
        parts = np.concatenate((spectra.real, spectra.imag), axis=1)
        transposed = np.ascontiguousarray(parts.transpose(0, 2, 1))
        out[:, index] = (transposed @ parts).reshape(len(parts), -1).T
    return out


def log_relative_power(covariance: Float64) -> Float64:
    """Return (bands, electrodes). A pair is one bipolar derivation, so it has one column."""
    power = np.einsum("kbii->kbi", covariance)
    if covariance.shape[2] == 2:
        power = power[:, :, :1]
    return np.asarray(np.log(power / power.sum(axis=1, keepdims=True)).mean(axis=0))


def correlation(covariance: Float64) -> Float64:
    """Return the correlations as Fisher's z: (bands, pairs)."""
    size = np.sqrt(np.einsum("kbii->kbi", covariance))
    first, second = np.triu_indices(covariance.shape[2], 1)
    r = covariance[:, :, first, second] / (size[:, :, first] * size[:, :, second])
    return np.asarray(np.arctanh(r.clip(-0.999, 0.999)).mean(axis=0))


def published(rest: Rest, pair: Sequence[str]) -> Float64:
    """Return the published resting system's measures, on 30 clean seconds of one derivation."""
    first, second = rest.columns(pair)
    seconds = rest.seconds[rest.starts[rest.clean(pair)][:_PUBLISHED_EPOCHS]]
    epochs = seconds[:, :, first] - seconds[:, :, second]
    epochs = epochs - epochs.mean(axis=1, keepdims=True)
    epochs /= epochs.std()
    spectrum = (np.abs(np.fft.rfft(epochs * np.hanning(epochs.shape[1] + 1)[:-1])) ** 2).mean(0)
    hz = np.arange(len(spectrum))
    power = np.array([spectrum[(hz >= a) & (hz < b)].sum() for a, b in PUBLISHED_BANDS.values()])
    shares = power / power.sum()
    ratios = shares[[2, 3]] / shares[:2].mean()
    return np.concatenate((shares, ratios, [np.median(v) for v in hjorth(epochs[:, :, None])]))
