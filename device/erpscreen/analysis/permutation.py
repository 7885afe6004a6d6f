"""Permutation tests of whether a response is there at all.

Each takes the largest statistic over a window, so the search for a peak is paid for. The seeds
are fixed: a visit always gives the same p.
"""

import numpy as np

from erpscreen.recording.types import Float32, Float64, Mask

PERMUTATIONS = 1999
_BIN = 4  # samples that are averaged into one tested point: 16 ms


def _binned(epochs: Float32, keep: Mask) -> Float32:
    """(trials, bins, electrodes), zero where a trial is dropped."""
    bins = epochs.shape[1] // _BIN
    total = sum(epochs[:, offset : bins * _BIN : _BIN] for offset in range(_BIN))
    return np.where(keep[:, None], total, np.float32(0))


def _scaled(x: Float32) -> Float32:
    return np.asarray(x / np.maximum(np.sqrt((x * x).sum(axis=0)), np.float32(1e-12)))


def _p_values(statistics: Float32) -> Float64:
    """Row 0 is what was observed."""
    return np.asarray((statistics >= statistics[0]).mean(axis=0), dtype=np.float64)


def difference_p(epochs: Float32, keep: Mask, is_target: Mask) -> Float64:
    """Per electrode: is target above standard anywhere in these epochs? One-sided."""
    x = _binned(epochs, keep)
    kept = np.maximum(keep.sum(axis=0), 1).astype(np.float32)
    x = _scaled((x - x.sum(axis=0) / kept) * keep[:, None])
    labels = np.tile(is_target.astype(np.float32), (PERMUTATIONS + 1, 1))
    labels[1:] = np.random.default_rng(0).permuted(labels[1:], axis=1)
    sums = (labels @ x.reshape(len(x), -1)).reshape(len(labels), *x.shape[1:])
    targets = labels @ keep.astype(np.float32)
    return _p_values(sums.max(axis=1) / np.sqrt(np.maximum(targets * (kept - targets), 1)))


def response_p(epochs: Float32, keep: Mask) -> Float64:
    """Per electrode: does the average leave the baseline anywhere? Two-sided, by sign flips."""
    x = _scaled(_binned(epochs, keep))
    flips = np.random.default_rng(0).integers(0, 2, (PERMUTATIONS + 1, len(x)), dtype=np.int8)
    signs = (2 * flips - 1).astype(np.float32)
    signs[0] = 1
    sums = (signs @ x.reshape(len(x), -1)).reshape(len(signs), *x.shape[1:])
    return _p_values(np.abs(sums).max(axis=1))
