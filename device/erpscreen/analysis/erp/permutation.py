"""Permutation tests of whether a response is there at all.

Each takes the largest statistic over a window, which corrects for seeking a peak. The seeds
are fixed: a visit always gives the same p.
"""

from collections.abc import Callable
from itertools import chain

import numpy as np

from erpscreen.recording.types import Float32, Float64, Mask

Statistic = Callable[[Float32], Float32]

DRAWS, _BATCH = 2000, 200
_BIN = 4  # samples that are averaged into one tested point: 16 ms


def _binned(epochs: Float32, keep: Mask) -> Float32:
    """Return (trials, bins, electrodes), zero where a trial is dropped."""
    bins = epochs.shape[1] // _BIN
    total = sum(epochs[:, offset : bins * _BIN : _BIN] for offset in range(_BIN))
    return np.where(keep[:, None], total, np.float32(0))


def _unit_norm(x: Float32) -> Float32:
    return np.asarray(x / np.maximum(np.sqrt((x * x).sum(axis=0)), np.float32(1e-12)))


def _p_values(observed: Float32, draw: Callable[[], Float32], statistic: Statistic) -> Float64:
    """Return each electrode's p, drawing in batches to save memory. `observed` counts as a draw."""
    first = draw()
    first[0] = observed
    batches = chain([first], (draw() for _ in range(DRAWS // _BATCH - 1)))
    statistics = np.concatenate([statistic(batch) for batch in batches])
    return np.asarray((statistics >= statistics[0]).mean(axis=0), dtype=np.float64)


def _weighted_sums(weights: Float32, x: Float32) -> Float32:
    return (weights @ x.reshape(len(x), -1)).reshape(len(weights), *x.shape[1:])


def difference_p(
    epochs: Float32, keep: Mask, is_target: Mask, among: Mask | slice = slice(None)
) -> Float64:
    """Return each electrode's one-sided p that target exceeds standard anywhere, `among` these."""
    present, x = keep[among].astype(np.float32), _binned(epochs, keep)[among]
    is_target = is_target[among]
    clean_counts = np.maximum(present.sum(axis=0), 1)
    x = _unit_norm((x - x.sum(axis=0) / clean_counts) * present[:, None])
    rng, count = np.random.default_rng(0), int(is_target.sum())

    def draw() -> Float32:
        keys = rng.random((_BATCH, len(x)))
        return (keys <= np.partition(keys, count - 1, axis=1)[:, count - 1, None]).astype(
            np.float32
        )

    def statistic(labels: Float32) -> Float32:
        targets = labels @ present
        spread = np.sqrt(np.maximum(targets * (clean_counts - targets), 1))
        return np.asarray(_weighted_sums(labels, x).max(axis=1) / spread)

    return _p_values(is_target.astype(np.float32), draw, statistic)


def response_p(epochs: Float32, keep: Mask) -> Float64:
    """Return each electrode's two-sided p that the average leaves the baseline, by sign flips."""
    x, rng = _unit_norm(_binned(epochs, keep)), np.random.default_rng(0)
    return _p_values(
        np.ones(len(x), np.float32),
        lambda: (2 * rng.integers(0, 2, (_BATCH, len(x)), dtype=np.int8) - 1).astype(np.float32),
        lambda signs: np.abs(_weighted_sums(signs, x)).max(axis=1),
    )
