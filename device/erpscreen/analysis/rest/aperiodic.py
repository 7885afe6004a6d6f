"""Separate a spectrum's aperiodic background from the rhythms that stand above it."""

from dataclasses import dataclass

import numpy as np

from erpscreen.recording.types import Float64

_PEAK_WEIGHT = 0.05
_ROUNDS = 8


@dataclass(frozen=True)
class Background:
    """Power that falls as 1/f^exponent."""

    level_db: float
    """The power at 1 Hz."""
    exponent: float

    @classmethod
    def under(cls, hz: Float64, power_db: Float64) -> "Background":
        """Fit a line in log-log that all but ignores peaks above it. Each octave counts alike."""
        x = -10 * np.log10(hz)
        moments = np.array((np.ones(len(hz)), x, x * x, power_db, x * power_db)) / hz
        weights = np.ones(len(hz))
        for _ in range(_ROUNDS):
            total, sx, sxx, sy, sxy = (moments @ weights).tolist()
            slope = (total * sxy - sx * sy) / (total * sxx - sx * sx)
            level_db = (sy - slope * sx) / total
            weights = np.where(power_db > level_db + slope * x, _PEAK_WEIGHT, 1)
        return cls(level_db, slope)

    def at(self, hz: Float64) -> Float64:
        """Return the power in dB at these frequencies."""
        return np.asarray(self.level_db - 10 * self.exponent * np.log10(hz))
