"""Spectra of windows, their power in a band, and what the channels have in common."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from erpscreen_core import _kernels
from erpscreen_core._arrays import Float32, Float64, check_signal

Complex64 = NDArray[np.complex64]


class ChannelStatistics(NamedTuple):
    """Statistics across channels, with one value for each sample."""

    mean: Float32
    squares: Float32
    """The sum of squared deviations from the mean."""
    median: Float32


def across_channels(signal: Float32, columns: Sequence[int]) -> ChannelStatistics:
    """Return each sample's statistics across these `columns` of a finite (samples, channels) signal."""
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
    return ChannelStatistics(*out)


@cache
def _sorting_network(count: int) -> NDArray[np.intp]:
    """Return the index pairs to compare and swap, in order, in Batcher's odd-even merge sort."""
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
    """Return the FFT of each window, as (windows, bins, channels).

    Each is `rfft((signal - common)[start:][:length] * taper, size)[:bins]`. `tapers` is one taper
    for all windows, or one for each. `size` is a power of two.
    """
    check_signal(signal)
    offsets = np.ascontiguousarray(starts, np.intp).reshape(-1)
    weights = np.ascontiguousarray(np.atleast_2d(tapers), np.float32)
    length = weights.shape[1]
    if size < 2 or size & (size - 1) or not (0 < length <= size and 0 < bins <= size // 2 + 1):
        raise ValueError(
            f"The size must be a power of two that fits {length} samples and {bins} bins, not {size}."
        )
    if len(weights) not in (1, len(offsets)) or (common is not None and len(common) != len(signal)):
        raise ValueError("There must be one taper or one a window, and one common value a sample.")
    if len(offsets) and (offsets.min() < 0 or offsets.max() > len(signal) - length):
        raise ValueError(f"Every window must lie within the {len(signal)} samples.")
    if common is None:
        common = np.zeros(len(signal), np.float32)
    out = np.empty((len(offsets), bins, signal.shape[1]), np.complex64)
    x = np.ascontiguousarray(signal, np.float32)
    common = np.ascontiguousarray(common, np.float32)
    _kernels.spectra(x, common, offsets, weights, *_fft_plan(size), out.view(np.float32))
    return out


@cache
def _fft_plan(size: int) -> tuple[NDArray[np.intp], Float32]:
    """Return the bit-reversed order of half the size, and the twiddle factors' cosines and sines."""
    order = np.zeros(1, np.intp)
    while len(order) < size // 2:
        order = np.concatenate((2 * order, 2 * order + 1))
    angles = 2 * np.pi * np.arange(size) / size
    return order, np.column_stack((np.cos(angles), np.sin(angles))).astype(np.float32)


def _interleaved(spectra: Complex64) -> Float32:
    """Return (windows, bins, channels) spectra as floats, real and imaginary parts alternating."""
    if spectra.ndim != 3 or not spectra.shape[2]:
        raise ValueError(
            f"Spectra must have the shape (windows, bins, channels), not {spectra.shape}."
        )
    return np.ascontiguousarray(spectra, np.complex64).view(np.float32)


def band_powers(
    spectra: Complex64, bands: Sequence[slice], common: Complex64 | None = None
) -> Float64:
    """Return the power in each band of bins, as (bands, windows, channels).

    It is the sum of the squared magnitudes of `spectra - common[:, :, None]`.
    """
    parts = _interleaved(spectra)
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
    """Return the power in one band of bins, as (windows, channels)."""
    return np.asarray(band_powers(spectra, [bins])[0])


def total_power(spectra: Complex64) -> Float64:
    """Return the squared magnitudes summed over the windows, as (bins, channels)."""
    return band_power(spectra.reshape(1, len(spectra), -1), slice(None)).reshape(spectra.shape[1:])


def subtract_channel_mean(
    spectra: Complex64, members: NDArray[np.bool_], *, bins: int
) -> Complex64:
    """Return the first `bins`, re-referenced to the average of each window's `members`.

    `members` is a (windows, channels) mask. The other channels are zero.
    """
    parts = _interleaved(spectra)
    if members.shape != spectra.shape[::2] or not 0 < bins <= spectra.shape[1]:
        raise ValueError(
            f"Members {members.shape} and {bins} bins do not fit spectra {spectra.shape}."
        )
    out = np.empty((len(parts), bins, parts.shape[2]), np.float32)
    _kernels.centre(parts, members.repeat(2, axis=1).astype(np.float32, order="C"), out)
    return out.view(np.complex64)


def eigenvalues(matrices: NDArray[np.complex128], ranks: Sequence[int]) -> Float64:
    """Return `eigvalsh(matrices)[:, ranks]` for (count, n, n) Hermitian matrices, several at a time."""
    if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2] or not matrices.size:
        raise ValueError(f"Matrices must have the shape (count, n, n), not {matrices.shape}.")
    chosen = np.arange(matrices.shape[1], dtype=np.intp)[list(ranks)]
    out = np.empty((len(matrices), len(chosen)))
    if out.size:
        parts = np.ascontiguousarray(matrices, np.complex128).view(np.float64)
        _kernels.eigenvalues(parts, chosen, out)
    return out
