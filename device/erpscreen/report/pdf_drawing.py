"""Draw the report's own SVG into a PDF. The colours are those of `result.css`."""

from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree

from reportlab.lib.colors import HexColor
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from erpscreen.report.pdf_fonts import BOLD, REGULAR, printable

INK, SOFT, RULE, TEAL = "#17262d", "#52646d", "#d7e0e4", "#0f6475"
_ORANGE, _AMBER, _GREY = ("#a23e12", "#fcece2"), ("#765a00", "#fbf3d6"), (SOFT, "#f3f7f8")
# For each decision, advice and outcome: its colour, and its background. Green is never used.
TONES = {
    "same_day": ("#b00020", "#fde7ea"),
    "refer": _ORANGE,
    **dict.fromkeys(("assess", "repeat", "inconclusive"), _AMBER),
    **dict.fromkeys(("usual_care", "no_referral"), _GREY),
}
Style = dict[str, Any]
_LEVELS = ("#ffffff", "#dcedf0", "#a9d3db", "#6cb2c0", TEAL)
# By SVG class. A stroke or fill of "current" takes that key's colour, as CSS's currentColor does.
STYLES: dict[str, Style] = {
    "drawing": {"text": SOFT, "font": REGULAR, "size": 11, "width": 1, "alpha": 1, "dash": []},
    "title": {"font": BOLD, "size": 11.5},
    "grid": {"stroke": RULE, "width": 0.7},
    "outline": {"stroke": "#8fa1a9", "width": 1.5},
    "zone": {"width": 0.7},
    **{name: {"stroke": tone, "fill": background} for name, (tone, background) in TONES.items()},
    "marker": {"fill": INK},
    "line": {"stroke": "current", "width": 1.7},
    "band": {"fill": "current", "alpha": 0.17},
    "target": {"current": TEAL},
    "novel": {"current": "#b4570d", "dash": [5, 2.5]},
    "standard": {"current": "#5c6b73", "dash": [1.5, 2]},
    "controls": {"current": "#41535c", "alpha": 0.22},
    "disc": {"fill": "#ffffff", "stroke": "#8fa1a9", "text": INK},
    **{f"level-{n}": {"fill": fill} for n, fill in enumerate(_LEVELS)},
    "level-4": {"fill": TEAL, "text": "#ffffff"},
    "unknown": {"dash": [3, 2]},
    "trace": {"stroke": INK, "width": 0.7},
    "ruler": {"stroke": INK, "width": 1.5},
    "event": {"stroke": TEAL, "dash": [3, 2]},
    "rejected": {"fill": "#f8d5c0"},
}


class Picture(Flowable):
    """An SVG drawing as a flowable, scaled to the width that is available."""

    def __init__(self, svg: str) -> None:
        super().__init__()
        self._root = ElementTree.fromstring(svg)
        self._box = [float(number) for number in self._root.attrib["viewBox"].split()[2:]]

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:
        self.width, self.height = aW, aW * self._box[1] / self._box[0]
        return self.width, self.height

    def draw(self) -> None:
        scale = self.width / self._box[0]
        self.canv.transform(scale, 0, 0, -scale, 0, self.height)
        self.canv.setLineJoin(1)
        _draw(self.canv, self._root, {})


def _draw(canvas: Canvas, element: ElementTree.Element, inherited: Style) -> None:
    style = dict(inherited)
    for name in element.get("class", "").split():
        style |= STYLES[name]
    if element.tag in ("svg", "g"):
        for child in element:
            _draw(canvas, child, style)
        return
    canvas.saveState()
    if element.tag == "text":
        _draw_text(canvas, element, style)
    else:
        _draw_shape(canvas, element, style)
    canvas.restoreState()


def _draw_text(canvas: Canvas, element: ElementTree.Element, style: Style) -> None:
    canvas.transform(1, 0, 0, -1, float(element.attrib["x"]), float(element.attrib["y"]))
    is_title = style["font"] == BOLD and style["text"] == SOFT
    canvas.setFillColor(HexColor(INK if is_title else style["text"]))
    canvas.setFont(style["font"], style["size"])
    anchors: dict[str, Callable[[float, float, str], None]] = {
        "start": canvas.drawString,
        "middle": canvas.drawCentredString,
        "end": canvas.drawRightString,
    }
    anchors[element.get("text-anchor", "start")](0, 0, printable(element.text or ""))


def _colour(style: Style, key: str) -> str | None:
    """Return the style's fill or stroke, with "current" resolved, or None if it has none."""
    if key not in style:
        return None
    colour: str | None = style.get(style[key], style[key])
    return colour


def _draw_shape(canvas: Canvas, element: ElementTree.Element, style: Style) -> None:
    def numbers(*names: str) -> list[float]:
        return [float(element.attrib[name]) for name in names]

    fill, stroke = _colour(style, "fill"), _colour(style, "stroke")
    if fill:
        canvas.setFillColor(HexColor(fill), alpha=style["alpha"])
    if stroke:
        canvas.setStrokeColor(HexColor(stroke))
        canvas.setLineWidth(style["width"])
        canvas.setDash(style["dash"])
    path = canvas.beginPath()
    match element.tag:
        case "rect":
            path.rect(*numbers("x", "y", "width", "height"))
        case "circle":
            path.circle(*numbers("cx", "cy", "r"))
        case "line":
            path.moveTo(*numbers("x1", "y1"))
            path.lineTo(*numbers("x2", "y2"))
        case _:
            first, *others = (pair.split(",") for pair in element.attrib["points"].split())
            path.moveTo(*map(float, first))
            for pair in others:
                path.lineTo(*map(float, pair))
    canvas.drawPath(path, stroke=bool(stroke), fill=bool(fill))
