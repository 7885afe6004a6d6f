"""Spectra of windows, their power in a band, and what the channels have in common."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from erpscreen_core import _kernels
from erpscreen_core._arrays import Float32, Float64, check_signal

Complex64 = NDArray[np.complex64]


class Across(NamedTuple):
    """One value for each sample."""

    mean: Float32
    squares: Float32
    """Summed about the mean."""
    median: Float32


def across(signal: Float32, columns: Sequence[int]) -> Across:
    """Over these channels of a finite signal of shape (samples, channels)."""
    check_signal(signal)
    if not len(columns) or len(set(columns) & set(range(signal.shape[1]))) < len(columns):
        raise ValueError(
            f"Columns must differ, and be among the {signal.shape[1]} channels, not {columns}."
        )
    out = np.empty((3, len(signal)), np.float32)
    if len(signal):
        x = np.ascontiguousarray(signal, np.float32)
        chosen = np.array(columns, np.intp)
        _kernels.across(x, chosen, chosen[_sorting_network(len(columns))], out)
    return Across(*out)


@cache
def _sorting_network(count: int) -> NDArray[np.intp]:
    """Batcher's odd-even merge: the pairs to put in order, one after another."""
    pairs, run = [], 1
    while run < count:
        gap = run
        while gap:
            pairs += [
                (i, i + gap)
                for first in range(gap % run, count - gap, 2 * gap)
                for i in range(first, min(first + gap, count - gap))
                if i // (2 * run) == (i + gap) // (2 * run)
            ]
            gap //= 2
        run *= 2
    return np.array(pairs or [(0, 0)], np.intp)


def window_spectra(
    signal: Float32,
    starts: ArrayLike,
    tapers: ArrayLike,
    *,
    size: int,
    bins: int,
    common: Float32 | None = None,
) -> Complex64:
    """(windows, bins, channels): `rfft((signal - common)[start:][:length] * taper, size)[:bins]`.

    `tapers` is one taper for all windows, or one for each. `size` is a power of two.
    """
    check_signal(signal)
    first = np.ascontiguousarray(starts, np.intp).reshape(-1)
    weights = np.ascontiguousarray(np.atleast_2d(tapers), np.float32)
    length = weights.shape[1]
    if size < 2 or size & (size - 1) or not (0 < length <= size and 0 < bins <= size // 2 + 1):
        raise ValueError(
            f"The size must be a power of two that fits {length} samples and {bins} bins, not {size}."
        )
    if len(weights) not in (1, len(first)) or (common is not None and len(common) != len(signal)):
        raise ValueError("There must be one taper or one a window, and one common value a sample.")
    if len(first) and (first.min() < 0 or first.max() > len(signal) - length):
        raise ValueError(f"Every window must lie within the {len(signal)} samples.")
    less = np.zeros(len(signal), np.float32) if common is None else common
    out = np.empty((len(first), bins, signal.shape[1]), np.complex64)
    x, less = (np.ascontiguousarray(values, np.float32) for values in (signal, less))
    _kernels.spectra(x, less, first, weights, *_plan(size), out.view(np.float32))
    return out


@cache
def _plan(size: int) -> tuple[NDArray[np.intp], Float32]:
    """The bit-reversed order of half the size, and each step's cosine and sine."""
    order = np.zeros(1, np.intp)
    while len(order) < size // 2:
        order = np.concatenate((2 * order, 2 * order + 1))
    angles = 2 * np.pi * np.arange(size) / size
    return order, np.column_stack((np.cos(angles), np.sin(angles))).astype(np.float32)


def _parts(spectra: Complex64) -> Float32:
    """(windows, bins, channels) with each real part beside its imaginary one."""
    if spectra.ndim != 3 or not spectra.shape[2]:
        raise ValueError(
            f"Spectra must have the shape (windows, bins, channels), not {spectra.shape}."
        )
    return np.ascontiguousarray(spectra, np.complex64).view(np.float32)


def band_powers(
    spectra: Complex64, bands: Sequence[slice], common: Complex64 | None = None
) -> Float64:
    """(bands, windows, channels): the squared magnitudes of `spectra - common[:, :, None]`, summed
    over each band of bins."""
    parts = _parts(spectra)
    chosen = [range(spectra.shape[1])[bins] for bins in bands]
    if not chosen or not all(bins and bins.step == 1 for bins in chosen):
        raise ValueError(f"A band must be one run of the {spectra.shape[1]} bins, not {bands}.")
    if common is None:
        common = np.zeros((1, spectra.shape[1]), np.complex64)
    elif common.shape != spectra.shape[:2]:
        raise ValueError(
            f"What is common must have the shape {spectra.shape[:2]}, not {common.shape}."
        )
    edges = np.array([(bins.start, bins.stop) for bins in chosen], np.intp)
    out = np.empty((len(chosen), *spectra.shape[::2]))
    _kernels.power(parts, np.ascontiguousarray(common, np.complex64).view(np.float32), edges, out)
    return out


def band_power(spectra: Complex64, bins: slice) -> Float64:
    """(windows, channels), for one band."""
    return np.asarray(band_powers(spectra, [bins])[0])


def total_power(spectra: Complex64) -> Float64:
    """(bins, channels): the squared magnitudes, summed over the windows."""
    return band_power(spectra.reshape(1, len(spectra), -1), slice(None)).reshape(spectra.shape[1:])


def centred(spectra: Complex64, members: NDArray[np.bool_], *, bins: int) -> Complex64:
    """The first `bins`, less the mean of each window's `members` (windows, channels); zero elsewhere."""
    parts = _parts(spectra)
    if members.shape != spectra.shape[::2] or not 0 < bins <= spectra.shape[1]:
        raise ValueError(
            f"Members {members.shape} and {bins} bins do not fit spectra {spectra.shape}."
        )
    out = np.empty((len(parts), bins, parts.shape[2]), np.float32)
    _kernels.centre(parts, members.repeat(2, axis=1).astype(np.float32, order="C"), out)
    return out.view(np.complex64)


def eigenvalues(matrices: NDArray[np.complex128], ranks: Sequence[int]) -> Float64:
    """`eigvalsh(matrices)[:, ranks]` for (count, n, n) Hermitian matrices, several at a time."""
    if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2] or not matrices.size:
        raise ValueError(f"Matrices must have the shape (count, n, n), not {matrices.shape}.")
    chosen = np.arange(matrices.shape[1], dtype=np.intp)[list(ranks)]
    out = np.empty((len(matrices), len(chosen)))
    if out.size:
        parts = np.ascontiguousarray(matrices, np.complex128).view(np.float64)
        _kernels.eigenvalues(parts, chosen, out)
    return out
