"""A document as data, so that the page and the PDF cannot say different things.

Every `str` is plain text. Only a `Drawing` holds markup.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from markupsafe import Markup

from erpscreen.decision.visit import Action


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["plain", "small", "strong"] = "plain"
    label: str = ""
    """Goes in front, in bold."""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Drawing:
    svg: Markup
    caption: str = ""
    kind: str = ""


Cell = Text | Drawing


@dataclass(frozen=True)
class Table:
    head: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    """The first cell of each names its row."""
    widths: Sequence[float]


@dataclass(frozen=True)
class Columns:
    blocks: Sequence["Block"]
    widths: Sequence[float]


Block = Text | Bullets | Drawing | Table | Columns


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    tone: Action | None = None
    """Set for one that is framed, in the colour of that decision or advice."""
    starts_page: bool = False


@dataclass(frozen=True, kw_only=True)
class Document:
    title: str
    about: Sequence[tuple[str, str]]
    identity: str
    """Whose it is and of what date, for the top of every page."""
    notice: str
    """For the foot of every page."""
    simulated: bool
    sections: Sequence[Section]
    is_for_patient: bool = False


def one_line(text: str) -> str:
    """Without what could start a line, a cell or a terminal's command, or reverse what follows."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)
    return " ".join(re.sub("[\u202a-\u202e\u2066-\u2069\ufffe\uffff]", "", "".join(kept)).split())
