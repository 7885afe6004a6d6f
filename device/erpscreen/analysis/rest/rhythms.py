"""The brain's rhythms, apart from what the equipment adds.

An electrode's own noise is independent of the others', so it raises every eigenvalue of the
cross-spectrum alike. A rhythm spreads over the scalp, and raises the first. The first less the
median is therefore a spectrum of the brain. Eigenvalues do not depend on the order of the
channels, so swapping two leads does not change it.
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from erpscreen.analysis.quality.spatial import LEAST_ELECTRODES
from erpscreen.analysis.rest.aperiodic import Background
from erpscreen.analysis.rest.windows import FREQUENCIES_HZ, Rest, Spectra, band
from erpscreen.recording.types import Float64, Mask
from erpscreen_core.spectra import eigenvalues

_FITTED = band(2, 28.5)
HZ = FREQUENCIES_HZ[_FITTED].astype(np.float64)
_BLOCKS = 8
MOST_FAST_DB = 25  # no brain's beta stands so high


class Rhythms(BaseModel, frozen=True):
    """Measures of the resting spectrum. Decibels are above its aperiodic background."""

    exponent: float
    """How steeply the background falls."""
    slow_db: float
    """The mean of 5-8 Hz."""
    alpha_db: float
    """The mean of 8-13 Hz."""
    beta_db: float
    """The mean of 13-20 Hz."""
    trough_db: float
    """The least in 4-7.5 Hz, where a healthy spectrum comes down to its background."""
    peak_db: float
    """The most in 4-13 Hz."""
    fast_db: float
    """The most in 14-28 Hz."""
    rise_db: float
    """How far the spectrum itself climbs from its lowest point to the alpha peak."""
    centre_hz: float
    """The centre of what stands above the background in 4-14 Hz."""


def measure_rhythms(rest: Rest) -> Rhythms | None:
    power_db = shared_spectrum_db(rest)
    return None if power_db is None else rhythms_of(power_db)


def shared_spectrum_db(rest: Rest) -> Float64 | None:
    """Return the spectrum that the electrodes share, at `HZ`. None if too few were clean at
    once."""
    spectra, clean = _usable(rest)
    if clean.shape[1] - rest.chain_count < LEAST_ELECTRODES - 1:
        return None
    return _shared_power_db(_cross_spectra(spectra), clean.T @ clean, rest.chain_count)


def rhythm_errors(rest: Rest) -> Rhythms:
    """Return each measure's jackknife standard error, leaving out an eighth of the windows.

    The rest must be one whose rhythms can be measured.
    """
    spectra, clean = _usable(rest)
    blocks = np.array_split(np.flatnonzero(clean.any(axis=1)), _BLOCKS)
    products = np.array([_cross_spectra(spectra[block]) for block in blocks])
    counts = np.array([clean[block].T @ clean[block] for block in blocks])
    estimates = [
        rhythms_of(_shared_power_db(product, count, rest.chain_count)).model_dump()
        for product, count in zip(products.sum(0) - products, counts.sum(0) - counts, strict=True)
    ]
    return Rhythms(
        **{
            name: float(np.sqrt(_BLOCKS - 1) * np.std([values[name] for values in estimates]))
            for name in Rhythms.model_fields
        }
    )


def _usable(rest: Rest) -> tuple[Spectra, Float64]:
    """Return the spectra and the clean windows of the electrodes that are often clean."""
    spectra, clean = rest.average_referenced
    often: Mask = clean.sum(axis=0) > 0.25 * clean.sum(axis=0).max()
    return spectra if often.all() else spectra[:, :, often], clean[:, often].astype(np.float64)


def _cross_spectra(spectra: Spectra) -> NDArray[np.complex128]:
    """Return the cross-spectra, summed over the windows: (frequencies, electrodes, electrodes)."""
    parts = np.ascontiguousarray(spectra).view(np.float32)  # real and imaginary, side by side
    by_frequency = parts[:, _FITTED.start - 1 : _FITTED.stop + 1].transpose(1, 0, 2)
    p = (by_frequency.transpose(0, 2, 1) @ by_frequency).astype(np.float64)
    return np.asarray(p[:, ::2, ::2] + p[:, 1::2, 1::2] + 1j * (p[:, ::2, 1::2] - p[:, 1::2, ::2]))


def _shared_power_db(products: NDArray[np.complex128], counts: Float64, chains: int) -> Float64:
    """Return the first eigenvalue less the median one at each frequency, in dB.

    Each electrode is scaled to its own size first, so that no loud one takes over.
    """
    cross = products * (1 / np.maximum(counts, 1))
    own = np.einsum("fii->fi", cross).real[1:-1] + 1e-30
    size = np.exp(np.log(own[HZ < 20]).mean(axis=0) / 2)
    smooth = (cross[:-2] + 2 * cross[1:-1] + cross[2:]) * (1 / np.outer(size, size))
    middle = max(1, (len(size) - chains) // 2)  # taking each chain's mean away costs a dimension
    first, typical = eigenvalues(smooth, [-1, -1 - middle]).T
    return np.asarray(10 * np.log10(np.maximum(first - typical, 1e-30)))


def rhythms_of(power_db: Float64) -> Rhythms:
    """Measure the rhythms of a spectrum that is given at `HZ`."""
    background = Background.under(HZ, power_db)
    above = power_db - background.at(HZ)

    def within(low_hz: float, high_hz: float) -> NDArray[np.intp]:
        return np.flatnonzero((low_hz <= HZ) & (high_hz > HZ))

    alpha, rhythmic = within(7.5, 13), within(4, 14)
    top = alpha[above[alpha].argmax()]
    weights = above[rhythmic].clip(0, None) ** 2 + 0.2  # with no rhythm, the middle of the band
    return Rhythms(
        exponent=background.exponent,
        slow_db=float(above[within(5, 8)].mean()),
        alpha_db=float(above[within(8, 13)].mean()),
        beta_db=float(above[within(13, 20)].mean()),
        trough_db=float(above[within(4, 7.5)].min()),
        peak_db=float(above[within(4, 13)].max()),
        fast_db=float(above[within(14, 28)].max()),
        rise_db=float(power_db[top] - power_db[rhythmic[0] : top + 1].min()),
        centre_hz=float(np.average(HZ[rhythmic], weights=weights)),
    )
