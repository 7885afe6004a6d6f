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
    if not len(columns) or min(columns) < 0 or max(columns) >= signal.shape[1]:
        raise ValueError(f"Columns must be among the {signal.shape[1]} channels, not {columns}.")
    out = np.empty((3, len(signal)), np.float32)
    if len(signal):
        x = np.ascontiguousarray(signal, np.float32)
        _kernels.across(x, np.array(columns, np.intp), _sorting_network(len(columns)), out)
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


def band_power(spectra: Complex64, bins: slice) -> Float64:
    """(windows, channels): the squared magnitudes of (windows, bins, channels), summed over `bins`."""
    if spectra.ndim != 3 or not spectra.shape[2]:
        raise ValueError(
            f"Spectra must have the shape (windows, bins, channels), not {spectra.shape}."
        )
    chosen = range(spectra.shape[1])[bins]
    if not chosen or chosen.step != 1:
        raise ValueError(f"A band must be one run of the {spectra.shape[1]} bins, not {bins}.")
    parts = np.ascontiguousarray(spectra, np.complex64).view(np.float32)
    out = np.empty((len(parts), parts.shape[2]), np.float32)
    _kernels.power(parts, chosen.start, len(chosen), out)
    return np.asarray(np.add(out[:, ::2], out[:, 1::2], dtype=np.float64))


def total_power(spectra: Complex64) -> Float64:
    """(bins, channels): the squared magnitudes, summed over the windows."""
    return band_power(spectra.reshape(1, len(spectra), -1), slice(None)).reshape(spectra.shape[1:])
