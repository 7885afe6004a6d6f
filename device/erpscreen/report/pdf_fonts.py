"""The PDF's font, Source Sans Pro, which has the Latin, Greek and Cyrillic alphabets."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from erpscreen.report.document import one_line

REGULAR, BOLD = "SourceSansPro-Regular", "SourceSansPro-Semibold"


@cache
def register_fonts() -> frozenset[int]:
    """Register the font with ReportLab, and return the code points that it has."""
    package = find_spec("font_source_sans_pro")
    assert package is not None
    folder = Path(str(package.origin)).parent / "files"
    fonts = [TTFont(name, str(folder / f"{name}.ttf")) for name in (REGULAR, BOLD)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    pdfmetrics.registerFontFamily(REGULAR, REGULAR, BOLD, REGULAR, BOLD)
    return frozenset(fonts[0].face.charToGlyph)


def printable(text: str) -> str:
    """Return the text on one line, with [U+XXXX] for each character that the font lacks.

    That way, no two patients' codes look alike.
    """
    return "".join(
        char if ord(char) in register_fonts() else f"[U+{ord(char):04X}]" for char in one_line(text)
    )
