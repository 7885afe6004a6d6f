"""Place rows of samples on a timeline, so that lost ones stay as gaps and the rate stays true."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from erpscreen.errors import InputError
from erpscreen.findings import Code, Finding, warning
from erpscreen.formats.gaps import (
    Counts,
    Steps,
    advances_from_counter,
    lasting_delays,
    nearest_usual_rate,
    slope,
    steps_from_times,
)
from erpscreen.i18n import lazy_ntr, lazy_tr
from erpscreen.recording.chunks import runs_of
from erpscreen.recording.types import Float64, Losses, Mask, check_limits, chunk_rows
from erpscreen_core.gaps import MAX_BRIDGED_S

_SPAN_ROWS = 1 << 16  # searched for gaps at a time, so that memory does not grow with the file
_MIN_REPORTED_LOSS = 0.001  # a smaller share of lost samples is not reported
_LONG_GAP_S = 10  # no lost packet, but a pause, a broken link or a clock that was set


@dataclass(frozen=True)
class Timeline:
    """Where a file's rows lie among the recording's samples. Only the gaps are stored."""

    rate_hz: float
    rows: int
    starts: Counts
    """The first row of each unbroken run."""
    shifts: Counts
    """For each run, the samples that were lost before it."""
    findings: tuple[Finding, ...]
    losses: Losses | None

    @property
    def samples(self) -> int:
        return self.rows + int(self.shifts[-1])

    def positions(self, rows: Counts) -> Counts:
        """The sample at which each of these rows lies."""
        return rows + self.shifts[np.searchsorted(self.starts, rows, side="right") - 1]

    def spread(
        self, read: Callable[[int, int], Float64], width: int
    ) -> Callable[[Sequence[int]], Iterator[Float64]]:
        """A Recording's source, with NaN in the gaps. `read` gives the rows of a range."""

        def source(indices: Sequence[int]) -> Iterator[Float64]:
            size, rows_read = chunk_rows(width), 0
            for start in range(0, self.samples, size):
                chunk = np.full((min(size, self.samples - start), len(indices)), np.nan)
                positions = (
                    self.positions(np.arange(rows_read, min(self.rows, rows_read + size))) - start
                )
                positions = positions[positions < len(chunk)]
                chunk[positions] = read(rows_read, rows_read + len(positions)).take(indices, axis=1)
                rows_read += len(positions)
                yield chunk

        return source


class Clock:
    """Finds the sample rate and the gaps, from the rows' times and counters as they are read."""

    def __init__(
        self, name: str, *, given_hz: float | None, stated_hz: float | None, unit_s: float | None
    ) -> None:
        """`given_hz` is the rate that the user gave, and `stated_hz` the one in the file."""
        self._name = name
        self._known_hz = given_hz or stated_hz or None
        self.unit_s = unit_s
        self._is_given = bool(given_hz)
        self._pending = np.empty((0, 2))
        self._rows_searched = 0
        self._rows = 0
        self._counter_max = 0.0
        self._starts, self._lost = [np.zeros(1, np.int64)], [np.zeros(1, np.int64)]
        self._blank: list[Counts] = []
        self._timed_steps = 0
        self._timed_s = 0.0
        self._is_sure = True

    def add(self, is_blank: Mask, times: Float64 | None, counter: Float64 | None) -> None:
        """Add a block of rows. Blank ones count as lost, as some recorders write losses so."""
        rows = len(is_blank)
        starts, ends = runs_of(is_blank).T
        self._blank.append(ends - starts)
        columns = [
            np.full(rows, np.nan) if column is None else column for column in (times, counter)
        ]
        self._pending = np.concatenate((self._pending, np.column_stack(columns)))
        self._rows += rows
        while len(self._pending) > 1.5 * _SPAN_ROWS:
            self._find_gaps(self._pending[: _SPAN_ROWS + 1])
            self._pending = self._pending[_SPAN_ROWS:]

    def finish(self) -> Timeline:
        self._find_gaps(self._pending)
        lost = np.concatenate(self._lost)
        rate_hz, findings = self._rate()
        total = self._rows + lost.sum(dtype=np.float64)
        check_limits(self._name, 0, rate_hz, total)
        starts = np.concatenate(self._starts)
        is_long = lost >= _LONG_GAP_S * rate_hz
        if is_long.any():
            run = int(lost.argmax())
            at_s = float(starts[run] + lost[:run].sum()) / rate_hz
            gap_s = int(lost[run]) / rate_hz
            findings.append(warning(Code.LONG_GAP, name=self._name, at_s=at_s, gap_s=gap_s))
        total -= lost[is_long].sum()
        gaps = np.concatenate([lost[~is_long][1:], *self._blank])
        losses = None
        if gaps.sum() > max(1, _MIN_REPORTED_LOSS * total):
            short_s = gaps[gaps <= MAX_BRIDGED_S * rate_hz] / rate_hz
            blur_s = float(short_s @ short_s * rate_hz / total)
            losses = Losses(share=float(gaps.sum() / total), blur_s=blur_s)
            figures = {"name": self._name, "share": losses.share, "count": len(gaps)}
            findings.append(warning(Code.SAMPLES_LOST, **figures))
        return Timeline(rate_hz, self._rows, starts, lost.cumsum(), tuple(findings), losses)

    def _rate(self) -> tuple[float, list[Finding]]:
        """The sample rate, and warnings if it is unusual or the times disagree with it."""
        name, known_hz = self._name, self._known_hz
        timed_hz = self._timed_steps / self._timed_s if self._timed_s > 0 else None
        if known_hz:
            if timed_hz and abs(timed_hz / known_hz - 1) > 0.02:
                usual_hz, deviation = nearest_usual_rate(timed_hz)
                if self._is_sure and deviation < 0.003 and not self._is_given:
                    return float(usual_hz), []  # it was resampled under its old heading
                rates = {"rate_hz": known_hz, "timed_hz": timed_hz}
                return known_hz, [warning(Code.RATE_DISAGREES, name=name, **rates)]
            return known_hz, []
        if timed_hz is None:
            raise InputError(
                lazy_tr("{name} has no usable times; give its sample rate with --rate.", name=name)
            )
        check_limits(name, 0, timed_hz, 1)
        if not self._is_sure:
            raise InputError(
                lazy_tr(
                    "The times in {name} are too uneven to tell its sample rate from lost samples "
                    "(they suggest {timed_hz:.1f} Hz); give the amplifier's rate with --rate.",
                    name=name,
                    timed_hz=timed_hz,
                )
            )
        if abs(timed_hz - round(timed_hz)) < 5e-4 * timed_hz:
            return float(round(timed_hz)), []
        if nearest_usual_rate(timed_hz)[1] < 0.015:
            return timed_hz, []
        return timed_hz, [warning(Code.RATE_UNUSUAL, name=name, rate_hz=timed_hz)]

    def _find_gaps(self, span: Float64) -> None:
        """Record the gaps in a span of (time, counter) rows."""
        if len(span) < 2:
            return
        times_s, counter = self._seconds(span[:, 0]), span[:, 1]
        self._counter_max = max(self._counter_max, float(np.nan_to_num(counter, posinf=0).max()))
        advances = advances_from_counter(counter, self._counter_max)
        # A count that only rises, one by one, may have been added after the loss.
        is_trusted = advances is not None and bool((np.diff(counter) != 1).any())
        if times_s is not None:
            if advances is not None and is_trusted:
                steps = self._with_whole_cycles(times_s, advances)
            else:
                self._check_order(times_s)
                steps = steps_from_times(times_s, self._known_hz)
            advances = steps.advances
            self._is_sure = self._is_sure and steps.is_sure
            self._timed_steps += len(advances)
            self._timed_s += len(advances) * steps.period_s
        if advances is not None:
            gaps = np.flatnonzero(advances > 1)
            self._starts.append(self._rows_searched + 1 + gaps)
            self._lost.append(advances[gaps] - 1)
        self._rows_searched += len(span) - 1

    def _seconds(self, times: Float64) -> Float64 | None:
        """The times in seconds from the first, or None if too many are missing or none rises."""
        known = np.flatnonzero(np.abs(times) < 1e20)
        if len(known) <= 0.9 * len(times):
            return None
        if len(known) < len(times):  # beyond the first and the last, they go on at the usual step
            rows = np.arange(len(times))
            trend = rows * np.median(np.diff(times[known]))
            times = trend + np.interp(rows, known, (times - trend)[known])
        if not (np.diff(times) > 0).any():
            return None
        if self.unit_s is None:
            lag = min(256, len(times) - 1)
            period = np.median(times[lag:] - times[:-lag]) / lag
            if period < 0.05:
                self.unit_s = 1.0
            elif period < 50:
                self.unit_s = 1e-3
            elif period >= 50_000:
                self.unit_s = 1e-9
            else:
                self.unit_s = 1e-6
        return np.asarray((times - times[0]) * self.unit_s)

    def _check_order(self, times_s: Float64) -> None:
        steps = np.diff(times_s)
        if steps.min() < -1:
            row = self._rows_searched + int(steps.argmin()) + 1
            raise InputError(
                lazy_ntr(
                    "{name} has a time that jumps back after {count} sample; save each run as a "
                    "file of its own.",
                    "{name} has a time that jumps back after {count} samples; save each run as a "
                    "file of its own.",
                    row,
                    name=self._name,
                )
            )
        if times_s[-1] <= 0:
            raise InputError(
                lazy_tr(
                    "{name} has times that run backwards; sort its rows by time.", name=self._name
                )
            )

    def _with_whole_cycles(self, times_s: Float64, advances: Counts) -> Steps:
        """A counter's advances plus the whole cycles that were lost, which only the times show."""
        positions = np.concatenate(([0], np.cumsum(advances)))
        lag = min(256, len(advances))
        spans = (times_s[lag:] - times_s[:-lag]) / (positions[lag:] - positions[:-lag])
        period_s = 1 / self._known_hz if self._known_hz else max(1e-9, float(np.median(spans)))
        cycle = max(1, (int(self._counter_max) + 1) // int(advances.min()))
        missed = np.minimum(lasting_delays(times_s, positions, period_s) / period_s, 1e12)
        advances = advances + cycle * np.rint(missed / cycle).astype(np.int64)
        runs = np.concatenate(([0], np.cumsum(missed > cycle / 2)))
        return Steps(advances, slope(positions, times_s, runs) or period_s)
