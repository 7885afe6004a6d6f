"""Faults of the raw signal, found before any filter can hide them."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis.order import column_quantile
from erpscreen.recording.types import Float64
from erpscreen_core.cells import survey

Codes = NDArray[np.uint8]

CELL_S = 0.25
_CLIPPED_SAMPLES = 3  # a file scaled to its own extremes touches each rail once
_LEVEL_CELLS = 2400  # amplitude and mains are judged on the first ten minutes


class Fault(IntEnum):
    """Why a stretch of one electrode is not used. Where several apply, the highest is named."""

    CLEAN = 0
    MISSED_TARGET = 1
    DROWSY = 2
    MOVEMENT = 3
    MUSCLE = 4
    BLINK = 5
    BAD_ELECTRODE = 6
    FLAT = 7
    RAILED = 8
    GAP = 9


def count_faults(codes: Codes) -> dict[str, int]:
    counts = np.bincount(codes.reshape(-1), minlength=len(Fault))
    return {fault.name.lower(): int(counts[fault]) for fault in Fault if fault and counts[fault]}


class FaultMap:
    """Marks each quarter second of each channel as clean, flat, railed or a gap."""

    def __init__(self, *, rate_hz: float, rails_uv: Float64) -> None:
        self._size = max(4, round(CELL_S * rate_hz))
        self._cell_s = self._size / rate_hz
        self._rails = rails_uv
        self._pending: Float64 = np.empty((0, len(rails_uv)))
        self._codes: list[Codes] = [np.empty((0, len(rails_uv)), np.uint8)]
        self._spans: list[Float64] = []
        self._mains: list[Float64] = []
        self._cells = 0
        window = np.hanning(self._size + 1)[:-1]
        phase = 2 * np.pi * np.outer([50, 60], np.arange(self._size) / rate_hz)
        basis = np.concatenate((np.cos(phase), np.sin(phase))) * window * 2 / window.sum()
        basis[np.tile([50, 60], 2) + 2 > rate_hz / 2] = 0
        # Without their means, they are blind to electrode offset.
        self._probes = (basis - basis.mean(axis=1, keepdims=True)).T.copy()

    def feed(self, chunk: Float64) -> None:
        needed = -len(self._pending) % self._size
        self._pending, rows = np.concatenate((self._pending, chunk[:needed])), chunk[needed:]
        if 0 < len(self._pending) < self._size:
            return
        if len(self._pending):
            self._judge(self._pending[None])
        whole = len(rows) // self._size * self._size
        self._pending = rows[whole:].copy()
        if whole:
            self._judge(rows[:whole].reshape(-1, self._size, rows.shape[1]))

    def flush(self) -> None:
        if len(self._pending):
            missing = self._size - len(self._pending)
            lone = len(self._pending) < self._size // 4  # too few samples to be called flat
            self._judge(np.pad(self._pending, ((0, missing), (0, 0)), "reflect")[None], lone)
            self._pending = self._pending[:0]

    def _judge(self, cells: Float64, never_flat: bool = False) -> None:
        low, high, hum = survey(cells, self._probes)
        codes = np.where((low == high) & (not never_flat), Fault.FLAT, 0).astype(np.uint8)
        if (touches := (low <= self._rails[:, 0]) | (high >= self._rails[:, 1])).any():
            cell, channel = np.nonzero(touches)
            touching, rails = cells[cell, :, channel], self._rails[channel]
            clipped = ((touching <= rails[:, :1]) | (touching >= rails[:, 1:])).sum(axis=1)
            is_zero = ~touching.any(axis=1) & (codes[cell, channel] > 0)
            railed = (clipped >= _CLIPPED_SAMPLES) & ~is_zero
            codes[cell[railed], channel[railed]] = Fault.RAILED
        codes[~((np.abs(low) < 1e15) & (np.abs(high) < 1e15))] = Fault.GAP
        self._codes.append(codes)
        wanted = slice(max(0, _LEVEL_CELLS - self._cells))
        self._cells += len(cells)
        if wanted.stop:
            clean = np.where(codes[wanted] == Fault.CLEAN, 1.0, np.nan)
            with np.errstate(invalid="ignore", over="ignore"):
                parts = hum[wanted] ** 2
                self._spans.append((high - low)[wanted] * clean)
            self._mains.append(
                np.sqrt(np.maximum(*(parts[:, :2] + parts[:, 2:]).swapaxes(0, 1)) / 2) * clean
            )

    @property
    def codes(self) -> Codes:
        """(cells, channels)."""
        if len(self._codes) > 1:
            self._codes = [np.concatenate(self._codes)]
        return self._codes[0]

    def worst(self, starts_s: Float64, duration_s: float) -> Codes:
        """The highest fault in each stretch, as (stretches, channels)."""
        codes = self.codes
        if not len(codes):
            return np.full((len(starts_s), codes.shape[1]), Fault.GAP, np.uint8)
        first = np.floor(starts_s / self._cell_s + 1e-6).astype(np.intp)
        last = np.ceil((starts_s + duration_s) / self._cell_s - 1e-6).astype(np.intp) - 1
        reach = np.arange(int(duration_s / self._cell_s) + 2)
        cells = np.minimum(first[:, None] + reach, last[:, None]).clip(0, len(codes) - 1)
        return np.asarray(codes.take(cells.T, axis=0).max(axis=0))

    def levels_uv(self) -> tuple[Float64, Float64]:
        """Each channel's usual peak-to-peak in a cell, and its RMS mains. NaN if never clean."""
        empty = np.empty((0, len(self._rails)))
        return (
            column_quantile(np.concatenate([empty, *self._spans]), 0.5),
            column_quantile(np.concatenate([empty, *self._mains]), 0.5),
        )
