"""Just enough SVG for line charts and head maps. Drawings carry no style of their own, only classes."""

import html
import math
from collections.abc import Iterable, Sequence

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from erpscreen.i18n import tr
from erpscreen.recording.electrodes import POSITIONS


def tag(name: str, content: str | Iterable[Markup] = "", **attributes: object) -> Markup:
    """Return an element, with its text and attributes escaped.

    The attribute `kind` is written as `class`, and an underscore in a name as a hyphen.
    """
    inner = "".join(map(_escaped, [content] if isinstance(content, str) else content))
    pairs = "".join(
        f' {"class" if key == "kind" else key.replace("_", "-")}="{_escaped(value)}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{pairs}>{inner}</{name}>")


def _escaped(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.1f}"
    return value if isinstance(value, Markup) else html.escape(str(value))


def picture(width: int, height: int, description: str, parts: Iterable[Markup]) -> Markup:
    """Return an `svg` element. Without a description, it is hidden from screen readers."""
    box = f"0 0 {width} {height}"
    if not description:
        return tag("svg", parts, viewBox=box, aria_hidden="true", kind="drawing")
    return tag("svg", parts, viewBox=box, role="img", aria_label=description, kind="drawing")


def points(x: ArrayLike, y: ArrayLike) -> str:
    """Return coordinates as the `points` attribute of a polyline or polygon."""
    pairs = np.column_stack((np.asarray(x, float), np.asarray(y, float)))
    return "%.1f,%.1f " * len(pairs) % tuple(pairs.ravel().tolist())


def ticks(low: float, high: float) -> list[float]:
    """Return three to six round values within a range."""
    unit = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(
        unit * multiple for multiple in (1, 2, 5, 10) if (high - low) / (unit * multiple) <= 5.5
    )
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Chart:
    """A line chart in a 300 by 190 picture. `x` and `y` are the limits of its axes."""

    WIDTH, HEIGHT = 300, 190
    _LEFT, _RIGHT, _TOP, _BOTTOM = 36, 286, 22, 158

    def __init__(self, title: str, x: tuple[float, float], y: tuple[float, float]) -> None:
        self._title, self._x, self._y = title, x, y
        self.parts = [tag("text", title, x=self._LEFT, y=13, kind="title")]

    def x(self, values: ArrayLike) -> np.ndarray:
        return np.asarray(np.interp(np.asarray(values, float), self._x, (self._LEFT, self._RIGHT)))

    def y(self, values: ArrayLike) -> np.ndarray:
        return np.asarray(np.interp(np.asarray(values, float), self._y, (self._BOTTOM, self._TOP)))

    def axes(
        self, x_ticks: Sequence[float], x_title: str, y_labels: dict[float, str] | None = None
    ) -> None:
        for value, label in (y_labels or {v: f"{v:g}" for v in ticks(*self._y)}).items():
            y = float(self.y(value))
            self.parts += [
                tag("line", x1=self._LEFT, x2=self._RIGHT, y1=y, y2=y, kind="grid"),
                tag("text", label, x=self._LEFT - 5, y=y + 3.5, text_anchor="end"),
            ]
        for value in x_ticks:
            x = float(self.x(value))
            self.parts.append(
                tag("text", f"{value:g}", x=x, y=self._BOTTOM + 13, text_anchor="middle")
            )
        middle = (self._LEFT + self._RIGHT) / 2
        self.parts.append(tag("text", x_title, x=middle, y=self.HEIGHT - 4, text_anchor="middle"))

    def line(self, x: ArrayLike, y: ArrayLike, kind: str) -> None:
        self.parts.append(tag("polyline", points=points(self.x(x), self.y(y)), kind=f"line {kind}"))

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, kind: str) -> None:
        outline = points(self.x(x), self.y(high)) + points(self.x(x)[::-1], self.y(low)[::-1])
        self.parts.append(tag("polygon", points=outline, kind=f"band {kind}"))

    def picture(self) -> Markup:
        return picture(self.WIDTH, self.HEIGHT, self._title, self.parts)


def head(description: str, discs: dict[str, tuple[str, str]]) -> Markup:
    """Draw a head from above, nose up. `discs` gives each electrode's class and its label."""
    parts = [
        tag("polyline", points="112,17 125,3 138,17", kind="outline"),
        tag("circle", cx=125, cy=128, r=112, kind="outline"),
        tag("text", tr("L"), x=3, y=132),
        tag("text", tr("R"), x=240, y=132),
    ]
    for name, (kind, label) in discs.items():
        x, y = 125 + 112 * POSITIONS[name][0], 128 - 112 * POSITIONS[name][1]
        disc = [
            tag("circle", cx=x, cy=y, r=16.5),
            tag("text", name, x=x, y=y - 2, text_anchor="middle", kind="title"),
            tag("text", label, x=x, y=y + 9.5, text_anchor="middle"),
        ]
        parts.append(tag("g", disc, kind=f"disc {kind}"))
    return picture(250, 244, description, parts)
