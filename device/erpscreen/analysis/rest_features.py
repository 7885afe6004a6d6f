"""Features of clean rest. All are ratios within a group of electrodes, against that group's own
mean, so they depend neither on the file's reference nor on its gain."""

from collections.abc import Sequence

import numpy as np

from erpscreen.analysis.rest import Rest, band
from erpscreen.recording.types import Float64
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


def band_covariance(rest: Rest, electrodes: Sequence[str], edges_hz: Sequence[float]) -> Float64:
    """(bands, electrodes, electrodes) over the windows that are clean at all of them."""
    within = band(edges_hz[0], edges_hz[-1])
    by_frequency = rest.spectra[:, within].take(rest.columns(electrodes), axis=2)
    by_frequency = by_frequency[rest.clean(electrodes)].transpose(1, 0, 2)
    parts = np.concatenate((by_frequency.real, by_frequency.imag), axis=1, dtype=np.float64)
    firsts = [band(edge, edge).start - within.start for edge in edges_hz[:-1]]
    covariance = np.add.reduceat(parts.transpose(0, 2, 1) @ parts, firsts)
    centring = np.eye(len(electrodes)) - 1 / len(electrodes)
    return np.asarray(centring @ covariance @ centring)


def log_relative_power(covariance: Float64) -> Float64:
    """(bands, electrodes). A pair is one bipolar derivation, so it has one column."""
    power = np.einsum("bii->bi", covariance)[:, : 1 if covariance.shape[1] == 2 else None]
    return np.asarray(np.log(power / power.sum(axis=0)))


def correlation(covariance: Float64) -> Float64:
    """(bands, pairs), as Fisher's z."""
    size = np.sqrt(np.einsum("bii->bi", covariance))
    first, second = np.triu_indices(covariance.shape[1], 1)
    r = covariance[:, first, second] / (size[:, first] * size[:, second])
    return np.asarray(np.arctanh(r.clip(-0.999, 0.999)))


def published(rest: Rest, pair: Sequence[str]) -> Float64:
    """The measures of the published resting system, on 30 clean seconds of one derivation."""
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
