"""Put the time stamps of a recorder's streams on one timeline."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from erpscreen.recording.types import Float64

_MIN_JUMP_S = 1800  # a shorter step may be a pause, or a link that was lost
_MAX_JUMPS = 20


@dataclass(frozen=True)
class Stamps:
    """The samples' time stamps, with the jumps of their clock taken out."""

    times_s: Float64
    starts_s: Float64
    """Where each stretch between jumps starts, in `times_s`."""
    shifts_s: Float64
    """How far the clock was ahead in each stretch."""

    @classmethod
    def of(cls, stamped_s: Float64) -> Self:
        steps = np.diff(stamped_s)
        jumps = np.flatnonzero(np.abs(steps) >= _MIN_JUMP_S)[:_MAX_JUMPS]
        regular_steps = np.delete(steps, jumps)
        short_steps = regular_steps[np.abs(regular_steps) < 1]
        period_s = float(short_steps.mean()) if len(short_steps) else 0.0
        starts = np.concatenate(([0], jumps + 1))
        shifts_s = np.concatenate(([0], np.cumsum(steps[jumps] - period_s)))
        times_s = stamped_s - np.repeat(shifts_s, np.diff(starts, append=len(stamped_s)))
        return cls(times_s, times_s[starts], shifts_s)

    def onsets_s(self, marker_times_s: Float64, sample_times_s: Float64) -> Float64:
        """One stream's marker onsets, on the timeline whose samples lie at `sample_times_s`."""
        times_s, rows = self._without_jumps(marker_times_s), self._reliable_rows(sample_times_s)
        size = max(1, round(2 * len(rows) / max(sample_times_s[-1], 1)))  # two seconds
        windows = np.split(rows, range(size, len(rows), size))
        offsets_s = [np.median(self.times_s[window] - sample_times_s[window]) for window in windows]
        centres = np.maximum.accumulate([np.median(self.times_s[window]) for window in windows])
        return np.asarray(times_s - np.interp(times_s, centres, offsets_s))

    def _without_jumps(self, marker_times_s: Float64) -> Float64:
        """The markers' times with the clock's jumps taken out.

        Their clock may have jumped too, or agree with any one stretch. The reading that puts the
        most markers inside the recording is taken.
        """
        ends_s = np.append(self.starts_s[1:], self.times_s[-1])
        jumped_too = marker_times_s.copy()
        for start_s, end_s, shift_s in zip(self.starts_s, ends_s, self.shifts_s, strict=True):
            shifted_s = marker_times_s - shift_s
            is_within = (shifted_s >= start_s - 1) & (shifted_s <= end_s + 1)
            jumped_too[is_within] = shifted_s[is_within]
        return max(
            [*(marker_times_s - shift_s for shift_s in self.shifts_s), jumped_too],
            key=lambda times_s: int(
                ((times_s >= self.times_s[0]) & (times_s <= self.times_s[-1])).sum()
            ),
        )

    def _reliable_rows(self, sample_times_s: Float64) -> np.ndarray:
        """The rows with reliable stamps: of a burst that was stamped on arrival, only the last."""
        steps = np.diff(self.times_s, append=np.inf)
        is_crowded = np.abs(steps) < 0.6 * np.median(np.diff(sample_times_s))
        in_bursts = np.mean(is_crowded & (steps >= 0)) > 0.45
        return np.flatnonzero(~(is_crowded & in_bursts))
