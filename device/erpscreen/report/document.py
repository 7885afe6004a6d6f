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
    """Printed in bold before the text."""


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
    """The first cell of each row is its heading."""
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
    """If set, the section is framed in the colour of that decision or advice."""
    starts_page: bool = False


@dataclass(frozen=True, kw_only=True)
class Document:
    title: str
    about: Sequence[tuple[str, str]]
    """Labels and values to go under the title, such as the patient's code and the date."""
    identity: str
    """The patient's code and the date, for the top of every page."""
    notice: str
    """The disclaimer, for the foot of every page."""
    simulated: bool
    sections: Sequence[Section]
    is_for_patient: bool = False
    letterhead: str = ""
    """The clinic's name and telephone, above the title."""


def one_line(text: str) -> str:
    """Return the text on one line, without control characters or bidirectional overrides.

    Those could start a line, a cell or a terminal's command, or reverse the text that follows.
    """
    text = "".join(" " if unicodedata.category(char) in ("Cc", "Cs") else char for char in text)
    text = re.sub("[\u202a-\u202e\u2066-\u2069\ufffe\uffff]", "", text)
    return " ".join(text.split())
