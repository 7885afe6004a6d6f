"""Place rows of samples on a timeline, so that lost ones stay as gaps and the rate stays true."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from erpscreen.errors import InputError
from erpscreen.findings import Code, Finding, warning
from erpscreen.formats.gaps import (
    Counts,
    Steps,
    counted,
    lasting_delays,
    nearest_usual,
    slope,
    timed,
)
from erpscreen.recording.chunks import runs_of
from erpscreen.recording.types import Float64, Losses, Mask, check_limits, chunk_rows
from erpscreen_core.gaps import MAX_BRIDGED_S

_SPAN_ROWS = 1 << 16  # judged at a time, so that memory does not grow with the file
_WORTH_SAYING = 0.001
_LONG_GAP_S = 10  # no lost packet, but a pause, a broken link or a clock that was set


@dataclass(frozen=True)
class Places:
    """Where the rows lie. Only the gaps are held."""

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
        return rows + self.shifts[np.searchsorted(self.starts, rows, side="right") - 1]

    def spread(
        self, read: Callable[[int, int], Float64], width: int
    ) -> Callable[[Sequence[int]], Iterator[Float64]]:
        """A Recording's source, with NaN in the gaps. `read` gives the rows of a range."""

        def source(indices: Sequence[int]) -> Iterator[Float64]:
            size, done = chunk_rows(width), 0
            for start in range(0, self.samples, size):
                chunk = np.full((min(size, self.samples - start), len(indices)), np.nan)
                at = self.positions(np.arange(done, min(self.rows, done + size))) - start
                at = at[at < len(chunk)]
                chunk[at] = read(done, done + len(at)).take(indices, axis=1)
                done += len(at)
                yield chunk

        return source


class Clock:
    """Takes the rows' times and counts as they are read."""

    def __init__(
        self, name: str, *, given_hz: float | None, stated_hz: float | None, unit_s: float | None
    ) -> None:
        """`given_hz` is the user's word, and `stated_hz` the file's."""
        self._name, self._known_hz, self.unit_s = name, given_hz or stated_hz or None, unit_s
        self._is_given = bool(given_hz)
        self._waiting = np.empty((0, 2))
        self._judged, self._rows, self._highest = 0, 0, 0.0
        self._starts, self._lost = [np.zeros(1, np.int64)], [np.zeros(1, np.int64)]
        self._blank: list[Counts] = []
        self._timed_steps, self._timed_s, self._is_sure = 0, 0.0, True

    def add(self, is_blank: Mask, times: Float64 | None, counter: Float64 | None) -> None:
        """Some recorders write a blank row for each sample that they lost."""
        rows, (starts, ends) = len(is_blank), runs_of(is_blank).T
        self._blank.append(ends - starts)
        columns = [np.full(rows, np.nan) if found is None else found for found in (times, counter)]
        self._waiting = np.concatenate((self._waiting, np.column_stack(columns)))
        self._rows += rows
        while len(self._waiting) > 1.5 * _SPAN_ROWS:
            self._judge(self._waiting[: _SPAN_ROWS + 1])
            self._waiting = self._waiting[_SPAN_ROWS:]

    def finish(self) -> Places:
        self._judge(self._waiting)
        lost = np.concatenate(self._lost)
        rate_hz, findings = self._rate()
        total = self._rows + lost.sum(dtype=np.float64)
        check_limits(self._name, 0, rate_hz, total)
        starts, is_long = np.concatenate(self._starts), lost >= _LONG_GAP_S * rate_hz
        if is_long.any():
            run = int(lost.argmax())
            at_s, gap_s = float(starts[run] + lost[:run].sum()) / rate_hz, int(lost[run]) / rate_hz
            findings.append(warning(Code.LONG_GAP, name=self._name, at_s=at_s, gap_s=gap_s))
        total -= lost[is_long].sum()
        gaps, losses = np.concatenate([lost[~is_long][1:], *self._blank]), None
        if gaps.sum() > max(1, _WORTH_SAYING * total):
            short_s = gaps[gaps <= MAX_BRIDGED_S * rate_hz] / rate_hz
            blur_s = float(short_s @ short_s * rate_hz / total)
            losses = Losses(share=float(gaps.sum() / total), blur_s=blur_s)
            figures = {"name": self._name, "share": losses.share, "count": len(gaps)}
            findings.append(warning(Code.SAMPLES_LOST, **figures))
        return Places(rate_hz, self._rows, starts, lost.cumsum(), tuple(findings), losses)

    def _rate(self) -> tuple[float, list[Finding]]:
        name, known_hz = self._name, self._known_hz
        timed_hz = self._timed_steps / self._timed_s if self._timed_s > 0 else None
        if known_hz:
            if timed_hz and abs(timed_hz / known_hz - 1) > 0.02:
                usual_hz, off = nearest_usual(timed_hz)
                if self._is_sure and off < 0.003 and not self._is_given:
                    return float(usual_hz), []  # it was resampled under its old heading
                rates = {"rate_hz": known_hz, "timed_hz": timed_hz}
                return known_hz, [warning(Code.RATE_DISAGREES, name=name, **rates)]
            return known_hz, []
        if timed_hz is None:
            raise InputError(f"{name} has no usable times; give its sample rate with --rate.")
        check_limits(name, 0, timed_hz, 1)
        if not self._is_sure:
            raise InputError(
                f"The times in {name} are too uneven to tell its sample rate from lost samples (they "
                f"suggest {timed_hz:.1f} Hz); give the amplifier's rate with --rate."
            )
        if abs(timed_hz - round(timed_hz)) < 5e-4 * timed_hz:
            return float(round(timed_hz)), []
        if nearest_usual(timed_hz)[1] < 0.015:
            return timed_hz, []
        return timed_hz, [warning(Code.RATE_UNUSUAL, name=name, rate_hz=timed_hz)]

    def _judge(self, span: Float64) -> None:
        if len(span) < 2:
            return
        times_s, counter = self._seconds(span[:, 0]), span[:, 1]
        self._highest = max(self._highest, float(np.nan_to_num(counter, posinf=0).max()))
        advances = counted(counter, self._highest)
        # A count that only rises, one by one, may have been added after the loss.
        is_trusted = advances is not None and bool((np.diff(counter) != 1).any())
        if times_s is not None:
            if advances is not None and is_trusted:
                steps = self._with_whole_cycles(times_s, advances)
            else:
                self._check_order(times_s)
                steps = timed(times_s, self._known_hz)
            advances, self._is_sure = steps.advances, self._is_sure and steps.is_sure
            self._timed_steps += len(advances)
            self._timed_s += len(advances) * steps.period_s
        if advances is not None:
            gaps = np.flatnonzero(advances > 1)
            self._starts.append(self._judged + 1 + gaps)
            self._lost.append(advances[gaps] - 1)
        self._judged += len(span) - 1

    def _seconds(self, times: Float64) -> Float64 | None:
        """None if they are of no use."""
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
            self.unit_s = 1.0 if period < 0.05 else 1e-3 if period < 50 else 1e-6
            self.unit_s = 1e-9 if period >= 50_000 else self.unit_s
        return np.asarray((times - times[0]) * self.unit_s)

    def _check_order(self, times_s: Float64) -> None:
        steps = np.diff(times_s)
        if steps.min() < -1:
            raise InputError(
                f"{self._name} has a time that jumps back after "
                f"{self._judged + int(steps.argmin()) + 1} samples; save each run as a file of its own."
            )
        if times_s[-1] <= 0:
            raise InputError(f"{self._name} has times that run backwards; sort its rows by time.")

    def _with_whole_cycles(self, times_s: Float64, advances: Counts) -> Steps:
        """A counter cannot show a loss of its whole cycle, but the times can."""
        positions = np.concatenate(([0], np.cumsum(advances)))
        lag = min(256, len(advances))
        spans = (times_s[lag:] - times_s[:-lag]) / (positions[lag:] - positions[:-lag])
        period_s = 1 / self._known_hz if self._known_hz else max(1e-9, float(np.median(spans)))
        cycle = max(1, (int(self._highest) + 1) // int(advances.min()))
        missed = np.minimum(lasting_delays(times_s, positions, period_s) / period_s, 1e12)
        advances = advances + cycle * np.rint(missed / cycle).astype(np.int64)
        runs = np.concatenate(([0], np.cumsum(missed > cycle / 2)))
        return Steps(advances, slope(positions, times_s, runs) or period_s)
