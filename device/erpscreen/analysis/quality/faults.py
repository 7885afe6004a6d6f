"""Faults of the raw signal, found before any filter can hide them."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis.quantiles import column_quantile
from erpscreen.recording.chunks import whole_blocks
from erpscreen.recording.types import Float32, Float64
from erpscreen_core.cells import FaultCodes, grade

Codes = NDArray[np.uint8]

CELL_S = 0.25
_CLIPPED_SAMPLES = 3  # a file scaled to its own extremes touches each rail once
_LEVEL_CELLS = 2400  # amplitude and mains are measured in the first ten minutes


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
    CALIBRATION = 10


_MARKS = FaultCodes(flat=Fault.FLAT, railed=Fault.RAILED, gap=Fault.GAP)
_NAMES = {fault.value: fault.name.lower() for fault in Fault if fault}


def count_faults(codes: Codes) -> dict[str, int]:
    counts = np.bincount(codes.reshape(-1), minlength=1).tolist()
    return {_NAMES[code]: count for code, count in enumerate(counts) if code and count}


class FaultMap:
    """Marks each quarter second of each channel as clean, flat, railed or a gap."""

    def __init__(self, *, rate_hz: float, rails_uv: Float64, with_levels: bool = True) -> None:
        self._size = max(4, round(CELL_S * rate_hz))
        self._cell_s = self._size / rate_hz
        self._rails = rails_uv
        self._pending: Float64 = np.empty((0, len(rails_uv)))
        self._codes: list[Codes] = [np.empty((0, len(rails_uv)), np.uint8)]
        self._levels: list[Float32] = [np.empty((0, 2, len(rails_uv)), np.float32)]
        self._level_cells_left = _LEVEL_CELLS if with_levels else 0
        window = np.hanning(self._size + 1)[:-1]
        phase = 2 * np.pi * np.outer([50, 60], np.arange(self._size) / rate_hz)
        basis = np.concatenate((np.cos(phase), np.sin(phase))) * window * 2 / window.sum()
        basis[np.tile([50, 60], 2) + 2 > rate_hz / 2] = 0
        # The probes measure 50 and 60 Hz. With zero mean, they ignore an electrode's offset.
        self._probes = (basis - basis.mean(axis=1, keepdims=True)).T.copy()

    def feed(self, chunk: Float64) -> None:
        pieces, self._pending = whole_blocks(self._pending, chunk, self._size)
        for piece in pieces:
            self._grade(piece.reshape(-1, self._size, piece.shape[1]))

    def flush(self) -> None:
        if len(self._pending):
            missing = self._size - len(self._pending)
            is_short = len(self._pending) < self._size // 4  # too few samples to be called flat
            self._grade(np.pad(self._pending, ((0, missing), (0, 0)), "reflect")[None], is_short)
            self._pending = self._pending[:0]

    def _grade(self, cells: Float64, never_flat: bool = False) -> None:
        marks = _MARKS._replace(flat=Fault.CLEAN) if never_flat else _MARKS
        codes, levels = grade(
            cells, self._probes, self._rails, marks, least_clipped=_CLIPPED_SAMPLES
        )
        self._codes.append(codes)
        if self._level_cells_left > 0:
            self._levels.append(levels[: self._level_cells_left])
            self._level_cells_left -= len(cells)

    @property
    def codes(self) -> Codes:
        """The Fault of each quarter-second cell, as (cells, channels)."""
        if len(self._codes) > 1:
            self._codes = [np.concatenate(self._codes)]
        return self._codes[0]

    def recorded_s(self) -> tuple[float, float]:
        """Return when the signal starts and ends. A recorder may pad either end with a constant."""
        live = np.flatnonzero((self.codes != Fault.FLAT).any(axis=1))
        first, end = (live[0], live[-1] + 1) if len(live) else (0, len(self.codes))
        return first * self._cell_s, end * self._cell_s

    def within(self, spans_s: Sequence[tuple[float, float]]) -> Codes:
        """Return the codes of the cells in these spans, less any padding; all, if none is left."""
        starts_s = np.arange(len(self.codes)) * self._cell_s
        first_s, end_s = self.recorded_s()
        chosen = np.zeros(len(starts_s), bool)
        for start_s, stop_s in spans_s:
            first, end = np.searchsorted(starts_s, (max(start_s, first_s), min(stop_s, end_s)))
            chosen[first:end] = True
        return self.codes[chosen] if chosen.any() else self.codes

    def worst(self, starts_s: Float64, duration_s: float) -> Codes:
        """Return the highest fault in each stretch, as (stretches, channels)."""
        codes = self.codes
        if not len(codes):
            return np.full((len(starts_s), codes.shape[1]), Fault.GAP, np.uint8)
        first = np.floor(starts_s / self._cell_s + 1e-6).astype(np.intp)
        last = np.ceil((starts_s + duration_s) / self._cell_s - 1e-6).astype(np.intp) - 1
        reach = np.arange(int(duration_s / self._cell_s) + 2)
        cells = np.minimum(first[:, None] + reach, last[:, None]).clip(0, len(codes) - 1)
        return np.asarray(codes.take(cells.T, axis=0).max(axis=0))

    def levels_uv(self) -> tuple[Float64, Float64]:
        """Return each channel's median peak-to-peak in a cell, and RMS mains. NaN if never
        clean."""
        levels = np.concatenate(self._levels).reshape(-1, 2 * len(self._rails))
        span_uv, mains_uv = column_quantile(levels, 0.5).reshape(2, -1)
        return span_uv, mains_uv
