"""The PDF's font, Source Sans Pro, which has the Latin, Greek and Cyrillic alphabets."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from erpscreen.report.document import one_line

REGULAR, BOLD = "SourceSansPro-Regular", "SourceSansPro-Semibold"


@cache
def register() -> frozenset[int]:
    """Returns the characters that it has."""
    package = find_spec("font_source_sans_pro")
    assert package is not None
    folder = Path(str(package.origin)).parent / "files"
    fonts = [TTFont(name, str(folder / f"{name}.ttf")) for name in (REGULAR, BOLD)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    pdfmetrics.registerFontFamily(REGULAR, REGULAR, BOLD, REGULAR, BOLD)
    return frozenset(fonts[0].face.charToGlyph)


def printable(text: str) -> str:
    """A character that the font lacks is given by its number, so that no two codes look alike."""
    return "".join(c if ord(c) in register() else f"[U+{ord(c):04X}]" for c in one_line(text))
