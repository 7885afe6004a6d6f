"""Bridge the short gaps that a radio link leaves."""

import numpy as np

from erpscreen_core._arrays import Float64

MAX_BRIDGED_S = 0.05


class GapBridge:
    """Draws a straight line across each gap of up to 50 ms. Longer gaps stay NaN.

    Output lags input only while a gap that may yet be bridged is open.
    """

    def __init__(self, *, rate_hz: float, channels: int) -> None:
        self._longest = int(MAX_BRIDGED_S * rate_hz)
        self._held: Float64 = np.full((1, channels), np.nan)  # row 0 has been given out already

    def process(self, chunk: Float64) -> Float64:
        if not len(chunk):
            return chunk
        if len(self._held) == 1 and not np.isnan(chunk[:, 0]).any():
            self._held = chunk[-1:].copy()
            return chunk
        rows = np.concatenate((self._held, chunk))
        present = np.flatnonzero(~np.isnan(rows).all(axis=1))
        lengths = np.diff(present) - 1
        for gap in np.flatnonzero((lengths > 0) & (lengths <= self._longest)):
            before, after = present[gap], present[gap + 1]
            rows[before : after + 1] = np.linspace(rows[before], rows[after], after - before + 1)
        is_open = len(present) > 0 and len(rows) - 1 - present[-1] <= self._longest
        last = present[-1] if is_open else len(rows) - 1
        self._held = rows[last:].copy()
        return rows[1 : last + 1]

    def flush(self) -> Float64:
        rest, self._held = self._held[1:], self._held[-1:]
        return rest
