"""EEG drawn as a clinician expects it: a row for each electrode, negative up, with a scale."""

from collections.abc import Iterator, Sequence

import numpy as np
from markupsafe import Markup

from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.recipe import RATE_REST_HZ
from erpscreen.i18n import tr
from erpscreen.recording.chunks import runs_of
from erpscreen.recording.types import Float64
from erpscreen.report.document import one_line
from erpscreen.report.measures import MICROVOLTS
from erpscreen.report.phrases import word
from erpscreen.report.svg import picture, points, tag
from erpscreen.screening.traces import SHOWN_S, Excerpt, Track

SCALES_UV = (20, 50, 100, 200, 500)
_LEFT, _TOP = 34, 26
_OWN_MARKS = {"eyes_closed": "rest", "eyes_open": "open_eyes"}


def clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"


class Paper:
    """So many seconds of so many electrodes. `scale_uv` is the distance between two rows."""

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
        x = self.x(at_s)
        self.parts.append(tag("line", x1=x, x2=x, y1=_TOP, y2=self.bottom, kind=kind))

    def shade(self, start_s: float, end_s: float, electrode: str) -> None:
        x, y = self.x(start_s), self.y(electrode) - self._row / 2
        width = self.x(end_s) - x
        self.parts.append(tag("rect", x=x, y=y, width=width, height=self._row, kind="rejected"))

    def trace(self, times_s: Float64, samples_uv: np.ndarray) -> None:
        """A gap in the samples is a gap in the line."""
        x = np.interp(times_s, (0, self._seconds), (self.x(0), self.x(self._seconds)))
        blanks = [f"{at:.1f},%.1f " for at in x.tolist()]  # every electrode has the same times
        rows = np.array([self.y(name) for name in self._electrodes])
        heights = rows + (samples_uv / self._scale_uv).clip(-1.2, 1.2) * self._row
        is_whole = bool(len(heights)) and np.isfinite(heights).all()
        for name, y in zip(self._electrodes, heights.T, strict=True):
            self.parts.append(tag("text", name, x=0, y=self.y(name) + 4, kind="title"))
            for a, b in [(0, len(y))] if is_whole else runs_of(np.isfinite(y)):
                line = Markup("".join(blanks[a:b]) % tuple(y[a:b].tolist()))
                self.parts.append(tag("polyline", points=line, kind="trace"))

    def picture(self, description: str) -> Markup:
        """The scale is at the left, where a narrow screen shows it without scrolling."""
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


def excerpt(shown: Excerpt, scale_uv: float = 100) -> Markup:
    track, start_s = shown.track, shown.start_s
    row = 30.0 if len(track.electrodes) <= 8 else 20.0
    paper = Paper(track.electrodes, SHOWN_S, width=800, row=row, scale_uv=scale_uv)
    for each in track.rejected:
        if each.end_s > start_s and each.start_s < start_s + SHOWN_S:
            paper.shade(each.start_s - start_s, each.end_s - start_s, each.electrode)
    for second in range(int(np.ceil(start_s)), int(start_s + SHOWN_S) + 1):
        paper.rule(second - start_s, "grid")
        x, y = paper.x(second - start_s), paper.bottom + 12
        paper.parts.append(tag("text", clock(second), x=x, y=y, text_anchor="middle"))
    events = [(t - start_s, label) for t, label in track.events if 0 <= t - start_s < SHOWN_S]
    for index, (at_s, label) in enumerate(events[:60]):
        paper.rule(at_s, "event")
        anchor, y = "end" if at_s > SHOWN_S - 1 else "start", 10 + 12 * (index % 2)
        paper.parts.append(tag("text", _named(label), x=paper.x(at_s), y=y, text_anchor=anchor))
    paper.trace(np.arange(len(shown.samples_uv)) / RATE_REST_HZ, shown.samples_uv)
    return paper.picture(tr("Ten seconds of EEG from {time}", time=clock(start_s)))


def _named(label: str) -> str:
    is_ours = label in (*STIMULI, "button", *_OWN_MARKS)
    return word(_OWN_MARKS.get(label, label)) if is_ours else one_line(label)


def caption(shown: Excerpt) -> str:
    """Its filters, and why anything in it is shaded."""
    end_s = shown.start_s + SHOWN_S
    within = (r for r in shown.track.rejected if r.end_s > shown.start_s and r.start_s < end_s)
    text = tr(
        "As recorded, but for a {corner_hz:g} Hz high-pass and a mains notch, at 128 Hz.",
        corner_hz=shown.track.high_pass_hz,
    )
    if causes := ", ".join(dict.fromkeys(word(each.fault.name.lower()) for each in within)):
        text += " " + tr("Shaded and left out: {causes}.", causes=causes)
    return text


def overview(track: Track) -> Markup:
    """The whole run in one strip: its rest, its sounds, and the share of electrodes rejected."""

    def bar(start_s: float, end_s: float, y: float, height: float, kind: str) -> Markup:
        x, width = 800 * start_s / track.seconds, 800 * (end_s - start_s) / track.seconds
        return tag("rect", x=x, y=y, width=max(width, 0.6), height=height, kind=kind)

    def bars() -> Iterator[Markup]:
        yield bar(0.0, track.seconds, 0.0, 36.0, "window band")
        yield from (bar(start_s, end_s, 0.0, 10.0, "resting") for start_s, end_s in track.rest_s)
        sounds = {round(800 * t / track.seconds) for t, label in track.events if label in STIMULI}
        yield from (tag("rect", x=x, y=0, width=0.8, height=10, kind="marker") for x in sounds)
        step_s = track.seconds / 400
        hit = np.zeros((400, len(track.electrodes)), bool)
        for each in track.rejected:
            cells = slice(max(0, int(each.start_s / step_s)), int(np.ceil(each.end_s / step_s)))
            hit[cells, track.electrodes.index(each.electrode)] = True
        for cell, share in enumerate(hit.mean(axis=1).tolist()):
            if share:
                yield bar(cell * step_s, (cell + 1) * step_s, 36 - 24 * share, 24 * share, "lost")

    return picture(800, 36, tr("The whole recording"), bars())
