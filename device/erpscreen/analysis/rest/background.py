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
    """At 1 Hz."""
    exponent: float

    @classmethod
    def under(cls, hz: Float64, power_db: Float64) -> "Background":
        """A line in log-log that all but ignores what rises above it. Each octave counts alike."""
        terms = np.column_stack((np.ones(len(hz)), -10 * np.log10(hz)))
        weights = 1 / hz
        for _ in range(_ROUNDS):
            weighted = terms.T * weights
            fit = np.linalg.solve(weighted @ terms, weighted @ power_db)
            weights = np.where(power_db > terms @ fit, _PEAK_WEIGHT, 1) / hz
        return cls(float(fit[0]), float(fit[1]))

    def at(self, hz: Float64) -> Float64:
        return np.asarray(self.level_db - 10 * self.exponent * np.log10(hz))
