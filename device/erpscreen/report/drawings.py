"""A result's figures as SVG: the score's scale, ERPs, the spectrum, scalp maps and trends."""

from collections.abc import Mapping, Sequence

import numpy as np
from markupsafe import Markup

from erpscreen.analysis.erp.curves import Curves, Wave
from erpscreen.decision.result import Result
from erpscreen.findings import Code
from erpscreen.i18n import N_, tr
from erpscreen.model.manifest import Range
from erpscreen.recording.electrodes import MONTAGE_19
from erpscreen.report.measures import Measure
from erpscreen.report.phrases import word
from erpscreen.report.svg import Chart, head, picture, points, tag

_MIDLINE = ("Fz", "Cz", "Pz")
_CHART_TITLES = {
    "standard": N_("Standards at {electrode}"),
    "target": N_("Targets at {electrode}"),
    "novel": N_("Novels at {electrode}"),
}
# The edges between a scalp map's five shades.
_RATIO_STEPS = (0.25, 0.5, 1.0, 2.0)
_P3B_STEPS_UV = (2, 4, 7, 10)


def score_label(result: Result) -> str:
    if result.is_from_imaging():
        return tr("Imaging score {score:.2f}", score=result.score)
    if result.has(Code.ERP_ALONE):
        return tr("ERP score {score:.2f}", score=result.score)
    return tr("EEG score {score:.2f}", score=result.score)


def range_bar(measure: Measure) -> Markup:
    """Draw a measure as a dot on a bar whose middle half is the controls' range."""
    assert measure.controls is not None
    low, median, high = measure.controls

    def x(value: float) -> float:
        return min(155.0, max(5.0, 40 + 80 * (value - low) / max(high - low, 1e-9)))

    parts = [
        tag("line", x1=0, x2=160, y1=8, y2=8, kind="grid"),
        tag("rect", x=40, y=2, width=80, height=12, kind="band controls"),
        tag("line", x1=x(median), x2=x(median), y1=2, y2=14, kind="outline"),
    ]
    if measure.value is not None:
        parts.append(tag("circle", cx=x(measure.value), cy=8, r=4.5, kind="marker"))
    return picture(160, 16, measure.line, parts)


def score_scale(result: Result) -> Markup:
    """Draw the score as a pointer on a scale from 0 to 1, divided into the three outcomes."""
    assert result.score is not None
    low, high = result.model.inconclusive
    pointer_x = 6 + 588 * result.score
    parts = []
    for start, end, kind, zone_name in (
        (0.0, low, "no_referral", tr("No sign")),
        (low, high, "inconclusive", tr("Inconclusive")),
        (high, 1.0, "refer", tr("Sign")),
    ):
        x, width = 6 + 588 * start, 588 * (end - start)
        parts.append(tag("rect", x=x, y=24, width=width, height=22, kind=f"zone {kind}"))
        if width > 7.5 * len(zone_name):
            zone_label = zone_name
        elif width > 10:
            zone_label = "?"
        else:
            zone_label = ""
        parts.append(
            tag("text", zone_label, x=x + width / 2, y=39, text_anchor="middle", kind="title")
        )
    parts.append(
        tag(
            "polygon",
            points=points([pointer_x, pointer_x - 6, pointer_x + 6], [27, 16, 16]),
            kind="marker",
        )
    )
    label = score_label(result)
    parts.append(
        tag(
            "text",
            label,
            x=min(540.0, max(60.0, pointer_x)),
            y=11,
            text_anchor="middle",
            kind="title",
        )
    )
    return picture(600, 48, tr("{score}, on a scale from 0 to 1", score=label), parts)


def shown_electrodes(result: Result, limit: int) -> list[str]:
    """Return up to `limit` electrodes, preferring the midline and then the lowest p-values."""

    def rank(name: str) -> tuple[bool, float]:
        difference = result.erp[name].difference
        p_value = difference.p_value if difference else None
        return name not in _MIDLINE, p_value or 1

    ranked = sorted(result.erp, key=rank)
    return [name for name in result.erp if name in ranked[:limit]]


def erps(curves: Curves, electrodes: Sequence[str]) -> list[Markup]:
    """Draw a chart for each electrode, with the ERP to each kind of sound, all on one scale."""
    panels = {name: curves.waves[name] for name in electrodes}
    return _erp_charts(curves.times_ms, panels, {})


def against_controls(result: Result) -> list[Markup]:
    """Draw each kind of sound's ERP where it is clearest, over the controls' band if there is one."""
    assert result.curves is not None
    panels, bands = {}, {}
    for kind, preferred in (("standard", "Cz"), ("target", "Pz"), ("novel", "Cz")):
        candidates = (preferred, *shown_electrodes(result, 99))
        available = [name for name in candidates if kind in result.curves.waves.get(name, ())]
        if available:
            electrode = available[0]
            title = tr(_CHART_TITLES[kind], electrode=electrode)
            panels[title] = {kind: result.curves.waves[electrode][kind]}
            if norm := result.norms.get(f"{kind} {electrode}"):
                bands[title] = norm
    return _erp_charts(result.curves.times_ms, panels, bands)


def _erp_charts(
    times: Sequence[float], panels: Mapping[str, Mapping[str, Wave]], bands: Mapping[str, Range]
) -> list[Markup]:
    """Draw a chart for each panel, with one standard error either side where there are trials."""

    def edges(wave: Wave) -> tuple[np.ndarray, np.ndarray]:
        error_uv = wave.error_uv or 0
        return np.subtract(wave.mean_uv, error_uv), np.add(wave.mean_uv, error_uv)

    lines: list[np.ndarray] = []
    for waves in panels.values():
        for wave in waves.values():
            lines += edges(wave)
    for band in bands.values():
        lines += [np.array(band.low), np.array(band.high)]
    low, high = min([-2.0, *map(min, lines)]), max([2.0, *map(max, lines)])
    pictures = []
    for title, waves in panels.items():
        chart = Chart(
            tr("{title}, in \N{MICRO SIGN}V", title=title), (times[0], times[-1]), (low, high)
        )
        chart.axes(range(0, int(times[-1]) + 5, 200), tr("ms after the sound"))
        if title in bands:
            chart.band(times, bands[title].low, bands[title].high, "controls")
        for kind, wave in waves.items():
            style = kind if len(waves) > 1 else "target"  # alone, the one that shows best on grey
            chart.band(times, *edges(wave), style)
            chart.line(times, wave.mean_uv, style)
        pictures.append(chart.picture())
    return pictures


def key_to(*kinds: str) -> Markup:
    """Draw the legend for these kinds of sound."""
    samples = (
        picture(26, 8, "", [tag("polyline", points="0,4 26,4", kind=f"line {kind}")])
        + f" {word(kind)}"
        for kind in kinds
    )
    return tag("span", (tag("span", sample) for sample in samples), kind="key")


def spectrum(result: Result) -> Markup:
    """Draw the resting spectrum on a log scale, over the controls' band if there is one."""
    assert result.rest is not None

    def log_percent(shares: Sequence[float]) -> np.ndarray:
        return np.log10(np.maximum(np.multiply(shares, 200), 1e-3))  # per hertz, from half hertz

    hz = 2 + np.arange(len(result.rest.spectrum)) / 2
    chart = Chart(tr("Resting spectrum, % of power per Hz"), (2, 30), (-1.3, 1.8))
    chart.axes([4, 8, 13, 20, 30], "Hz", {-1: "0.1", 0: "1", 1: "10"})
    if norm := result.norms.get("spectrum"):
        chart.band(hz, log_percent(norm.low), log_percent(norm.high), "controls")
    chart.line(hz, log_percent(result.rest.spectrum), "target")
    return chart.picture()


def scalp(result: Result) -> Markup:
    """Draw a scalp map of the theta/alpha ratio or, if there is no rest, of the P3b's amplitude."""
    discs = {}
    if result.rest:
        for name, ratio in result.rest.theta_alpha_by_electrode.items():
            discs[name] = (f"level-{np.searchsorted(_RATIO_STEPS, ratio)}", f"{ratio:.2f}"[:4])
    else:
        for name, response in result.erp.items():
            if peak := response.components.get("P3b"):
                level = np.searchsorted(_P3B_STEPS_UV, peak.amplitude_uv)
                discs[name] = (f"level-{level}", f"{peak.amplitude_uv:.1f}")
    for name, quality in result.quality.items():
        if quality.problem:
            discs[name] = ("unknown", tr("bad"))
    if len(discs) > len(MONTAGE_19):
        discs = {name: disc for name, disc in discs.items() if name in MONTAGE_19}
    return head(tr("Scalp map"), discs)


def trend(title: str, values: Sequence[tuple[int, float, float | None]], visits: int) -> Markup:
    """Draw a measure over visits with 95% intervals, from (visit number, value, standard error)."""
    x, y, half_width = np.array(
        [(number, value, 1.96 * (error or 0)) for number, value, error in values]
    ).T
    low, high = float((y - half_width).min()), float((y + half_width).max())
    margin = 0.15 * (high - low) + 0.02 * abs(high) + 1e-3
    chart = Chart(title, (0.5, visits + 0.5), (low - margin, high + margin))
    chart.axes(range(1, visits + 1, 1 + visits // 12), tr("Visit"))
    chart.line(x, y, "standard")
    for visit_x, value, error in zip(x, y, half_width, strict=True):
        chart.line([visit_x, visit_x], [value - error, value + error], "target")
        chart.parts.append(
            tag(
                "circle", cx=float(chart.x(visit_x)), cy=float(chart.y(value)), r=3.5, kind="marker"
            )
        )
    return chart.picture()
