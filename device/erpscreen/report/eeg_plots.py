"""EEG drawn as a clinician expects it: a row for each electrode, negative up, with a scale."""

from collections.abc import Iterator, Sequence

import numpy as np
from markupsafe import Markup

from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.recipe import RATE_REST_HZ
from erpscreen.i18n import tr
from erpscreen.pipeline.traces import SHOWN_S, Excerpt, Track
from erpscreen.recording.chunks import runs_of
from erpscreen.recording.types import Float64
from erpscreen.report.document import one_line
from erpscreen.report.measures import MICROVOLTS
from erpscreen.report.phrases import word
from erpscreen.report.svg import picture, points, tag

SCALES_UV = (20, 50, 100, 200, 500)
_LEFT, _TOP = 34, 26
_EYE_MARK_WORDS = {"eyes_closed": "rest", "eyes_open": "open_eyes"}


def clock(seconds: float) -> str:
    """Return a time as minutes:seconds."""
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"


class TracePlot:
    """A plot of EEG with a row for each electrode.

    `row` is the distance between two rows in SVG units, and `scale_uv` is that in microvolts.
    """

    def __init__(
        self, electrodes: Sequence[str], seconds: float, *, width: int, row: float, scale_uv: float
    ) -> None:
        self._electrodes, self._seconds, self._scale_uv = list(electrodes), seconds, scale_uv
        self._width, self._row = width, row
        self.bottom = _TOP + row * (len(electrodes) + 0.5)
        self.parts: list[Markup] = []

    def x(self, at_s: float) -> float:
        share = min(1.0, max(0.0, at_s / self._seconds))
        return _LEFT + (self._width - _LEFT - 14) * share

    def y(self, electrode: str) -> float:
        return _TOP + self._row * (self._electrodes.index(electrode) + 0.75)

    def rule(self, at_s: float, kind: str) -> None:
        """Draw a vertical line across all rows."""
        x = self.x(at_s)
        self.parts.append(tag("line", x1=x, x2=x, y1=_TOP, y2=self.bottom, kind=kind))

    def shade(self, start_s: float, end_s: float, electrode: str) -> None:
        """Mark a stretch of one electrode as rejected."""
        x, y = self.x(start_s), self.y(electrode) - self._row / 2
        width = self.x(end_s) - x
        self.parts.append(tag("rect", x=x, y=y, width=width, height=self._row, kind="rejected"))

    def trace(self, times_s: Float64, samples_uv: np.ndarray) -> None:
        """Draw samples, shaped (times, electrodes). A gap in them is a gap in the line."""
        x = np.interp(times_s, (0, self._seconds), (self.x(0), self.x(self._seconds)))
        # Every electrode has the same times, so x is formatted once and y is filled in for each.
        point_formats = [f"{at:.1f},%.1f " for at in x.tolist()]
        baselines = np.array([self.y(name) for name in self._electrodes])
        heights = baselines + (samples_uv / self._scale_uv).clip(-1.2, 1.2) * self._row
        has_no_gaps = bool(len(heights)) and np.isfinite(heights).all()
        for name, y in zip(self._electrodes, heights.T, strict=True):
            self.parts.append(tag("text", name, x=0, y=self.y(name) + 4, kind="title"))
            stretches = [(0, len(y))] if has_no_gaps else runs_of(np.isfinite(y))
            for start, stop in stretches:
                line = Markup("".join(point_formats[start:stop]) % tuple(y[start:stop].tolist()))
                self.parts.append(tag("polyline", points=line, kind="trace"))

    def picture(self, description: str) -> Markup:
        """Return the SVG. Its scale bar is at the left, where a narrow screen needs no scrolling."""
        x, end, top = self.x(0), self.x(1), self.bottom + 20
        foot = top + self._row
        size = f"{self._scale_uv:g} {MICROVOLTS}"
        scale = [
            tag("polyline", points=points([x, x, end], [top, foot, foot]), kind="ruler"),
            tag("text", size, x=x + 5, y=top + 11, kind="title"),
            tag("text", "1 s", x=end + 5, y=foot + 3, kind="title"),
            tag("text", tr("Negative is up."), x=end + 45, y=foot + 3),
        ]
        return picture(self._width, round(foot + 8), description, [*self.parts, *scale])


def excerpt(segment: Excerpt, scale_uv: float = 100) -> Markup:
    """Draw ten seconds of EEG, with its events and with the rejected stretches shaded."""
    track, start_s = segment.track, segment.start_s
    row = 30.0 if len(track.electrodes) <= 8 else 20.0
    plot = TracePlot(track.electrodes, SHOWN_S, width=800, row=row, scale_uv=scale_uv)
    for rejection in track.rejected:
        if rejection.end_s > start_s and rejection.start_s < start_s + SHOWN_S:
            plot.shade(rejection.start_s - start_s, rejection.end_s - start_s, rejection.electrode)
    for second in range(int(np.ceil(start_s)), int(start_s + SHOWN_S) + 1):
        plot.rule(second - start_s, "grid")
        x, y = plot.x(second - start_s), plot.bottom + 12
        plot.parts.append(tag("text", clock(second), x=x, y=y, text_anchor="middle"))
    events = [
        (onset_s - start_s, label)
        for onset_s, label in track.events
        if 0 <= onset_s - start_s < SHOWN_S
    ]
    for index, (at_s, label) in enumerate(events[:60]):
        plot.rule(at_s, "event")
        anchor = "end" if at_s > SHOWN_S - 1 else "start"
        y = 10 + 12 * (index % 2)  # labels alternate between two lines
        plot.parts.append(tag("text", _event_label(label), x=plot.x(at_s), y=y, text_anchor=anchor))
    plot.trace(np.arange(len(segment.samples_uv)) / RATE_REST_HZ, segment.samples_uv)
    return plot.picture(tr("Ten seconds of EEG from {time}", time=clock(start_s)))


def _event_label(label: str) -> str:
    is_ours = label in (*STIMULI, "button", *_EYE_MARK_WORDS)
    return word(_EYE_MARK_WORDS.get(label, label)) if is_ours else one_line(label)


def caption(segment: Excerpt) -> str:
    """Return an excerpt's caption: its filters, and why anything in it is shaded."""
    end_s = segment.start_s + SHOWN_S
    faults = [
        word(rejection.fault.name.lower())
        for rejection in segment.track.rejected
        if rejection.end_s > segment.start_s and rejection.start_s < end_s
    ]
    text = tr(
        "As recorded, but for a {corner_hz:g} Hz high-pass and a mains notch, at 128 Hz.",
        corner_hz=segment.track.high_pass_hz,
    )
    if causes := ", ".join(dict.fromkeys(faults)):
        text += " " + tr("Shaded and left out: {causes}.", causes=causes)
    return text


def overview(track: Track) -> Markup:
    """Draw the whole run in one strip: its rest, its sounds, and the share of electrodes rejected."""

    def bar(start_s: float, end_s: float, y: float, height: float, kind: str) -> Markup:
        x, width = 800 * start_s / track.seconds, 800 * (end_s - start_s) / track.seconds
        return tag("rect", x=x, y=y, width=max(width, 0.6), height=height, kind=kind)

    def bars() -> Iterator[Markup]:
        yield bar(0.0, track.seconds, 0.0, 36.0, "window band")
        yield from (bar(start_s, end_s, 0.0, 10.0, "resting") for start_s, end_s in track.rest_s)
        sounds = {
            round(800 * onset_s / track.seconds)
            for onset_s, label in track.events
            if label in STIMULI
        }
        yield from (tag("rect", x=x, y=0, width=0.8, height=10, kind="marker") for x in sounds)
        step_s = track.seconds / 400
        is_rejected = np.zeros((400, len(track.electrodes)), bool)
        for rejection in track.rejected:
            cells = slice(
                max(0, int(rejection.start_s / step_s)), int(np.ceil(rejection.end_s / step_s))
            )
            is_rejected[cells, track.electrodes.index(rejection.electrode)] = True
        for cell, share in enumerate(is_rejected.mean(axis=1).tolist()):
            if share:
                yield bar(cell * step_s, (cell + 1) * step_s, 36 - 24 * share, 24 * share, "lost")

    return picture(800, 36, tr("The whole recording"), bars())
