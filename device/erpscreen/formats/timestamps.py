"""From the time stamps of a recorder's streams to one timeline."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from erpscreen.recording.types import Float64

_LEAST_LEAP_S = 1800  # a shorter step may be a pause, or a link that was lost
_MOST_LEAPS = 20


@dataclass(frozen=True)
class Stamps:
    """The samples' stamps, with the leaps of their clock taken out."""

    times_s: Float64
    starts_s: Float64
    """Where each stretch between leaps starts, in `times_s`."""
    shifts_s: Float64
    """How far the clock was ahead in each stretch."""

    @classmethod
    def of(cls, stamped_s: Float64) -> Self:
        steps = np.diff(stamped_s)
        leaps = np.flatnonzero(np.abs(steps) >= _LEAST_LEAP_S)[:_MOST_LEAPS]
        usual = np.delete(steps, leaps)
        period_s = float(usual[np.abs(usual) < 1].mean()) if (np.abs(usual) < 1).any() else 0.0
        starts = np.concatenate(([0], leaps + 1))
        shifts_s = np.concatenate(([0], np.cumsum(steps[leaps] - period_s)))
        times_s = stamped_s - np.repeat(shifts_s, np.diff(starts, append=len(stamped_s)))
        return cls(times_s, times_s[starts], shifts_s)

    def onsets_s(self, marked_s: Float64, places_s: Float64) -> Float64:
        """One stream's marks on the timeline where the samples lie at `places_s`."""
        times_s, rows = self._followed(marked_s), self._on_time(places_s)
        size = max(1, round(2 * len(rows) / max(places_s[-1], 1)))  # two seconds
        parts = np.split(rows, range(size, len(rows), size))
        apart = [np.median(self.times_s[part] - places_s[part]) for part in parts]
        centres = np.maximum.accumulate([np.median(self.times_s[part]) for part in parts])
        return np.asarray(times_s - np.interp(times_s, centres, apart))

    def _followed(self, marked_s: Float64) -> Float64:
        """Their clock may have leapt too, or agree with any one stretch. The best fit is taken."""
        ends_s = np.append(self.starts_s[1:], self.times_s[-1])
        leaping = marked_s.copy()
        for start_s, end_s, shift_s in zip(self.starts_s, ends_s, self.shifts_s, strict=True):
            is_within = (marked_s - shift_s >= start_s - 1) & (marked_s - shift_s <= end_s + 1)
            leaping[is_within] = marked_s[is_within] - shift_s
        return max(
            [*(marked_s - shift_s for shift_s in self.shifts_s), leaping],
            key=lambda at: int(((at >= self.times_s[0]) & (at <= self.times_s[-1])).sum()),
        )

    def _on_time(self, places_s: Float64) -> np.ndarray:
        """The rows whose stamps count. Of those that are stamped as they arrive together, the last."""
        steps = np.diff(self.times_s, append=np.inf)
        is_crowded = np.abs(steps) < 0.6 * np.median(np.diff(places_s))
        in_bursts = np.mean(is_crowded & (steps >= 0)) > 0.45
        return np.flatnonzero(~(is_crowded & in_bursts))
