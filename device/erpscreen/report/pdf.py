"""A document as a PDF, made with ReportLab. Import this late: it costs time and memory."""

import io
import threading
from collections.abc import Sequence
from html import escape
from typing import Any

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, KeepTogether, Paragraph, Spacer

from erpscreen.i18n import tr
from erpscreen.i18n.languages import current_code
from erpscreen.report.document import (
    Block,
    Bullets,
    Columns,
    Document,
    Drawing,
    Section,
    Table,
    Text,
)
from erpscreen.report.pdf_drawing import INK, RULE, SOFT, TONES, Picture
from erpscreen.report.pdf_fonts import BOLD, REGULAR, printable, register_fonts

# As narrow as A4 and as short as Letter, so that it prints whole on both.
_PAGE, _MARGIN = (595.0, 792.0), 40.0
_WIDTH = _PAGE[0] - 2 * _MARGIN
_PURPLE = "#3b2a68"
_LOCK = threading.Lock()  # ReportLab's fonts keep state
TableCommands = list[tuple[Any, ...]]
_ALL_CELLS = ((0, 0), (-1, -1))


def as_pdf(document: Document) -> bytes:
    with _LOCK:
        register_fonts()
        _, pages = _build(document, 0)
        return _build(document, pages)[0]


def _build(document: Document, pages: int) -> tuple[bytes, int]:
    """Return the PDF and its page count. `pages` is the total to print, from an earlier pass."""
    file = io.BytesIO()
    typesetter = _Typesetter(13 if document.is_for_patient else 9.5)
    frame = platypus.Frame(_MARGIN, 54, _WIDTH, _PAGE[1] - 104, 0, 0, 0, 0)
    page = platypus.PageTemplate(
        frames=[frame], onPage=lambda canvas, _: _draw_header_and_footer(canvas, document, pages)
    )
    template = platypus.BaseDocTemplate(
        file,
        pagesize=_PAGE,
        pageTemplates=[page],
        title=document.title,
        author="erpscreen",
        subject="",
        creator="erpscreen",
        lang=current_code(),
        initialFontName=REGULAR,
    )
    story = typesetter.heading(document)
    for section in document.sections:
        story += typesetter.section(section)
    template.build(story)
    return file.getvalue(), template.page


def _draw_header_and_footer(canvas: Canvas, document: Document, pages: int) -> None:
    typesetter, top = _Typesetter(8.5), _PAGE[1] - 34
    number = tr("Page {page} of {pages}", page=canvas.getPageNumber(), pages=pages)
    stamp = tr("SIMULATED") if document.simulated else ""
    for text, y, width in (
        (document.identity, top - 3, _WIDTH - 150),
        (document.notice, 24, _WIDTH),
    ):
        paragraph = typesetter.text(Text(text))
        paragraph.wrapOn(canvas, width, 40)
        paragraph.drawOn(canvas, _MARGIN, y)
    canvas.setFont(REGULAR, 8.5)
    canvas.drawRightString(_PAGE[0] - _MARGIN, top, printable(number))
    canvas.setFont(BOLD, 8.5)
    canvas.drawRightString(_PAGE[0] - _MARGIN - 80, top, printable(stamp))


def _grid(rows: Sequence[list[Any]], widths: Sequence[float], style: TableCommands) -> Flowable:
    defaults: TableCommands = [
        ("VALIGN", *_ALL_CELLS, "TOP"),
        ("LEFTPADDING", *_ALL_CELLS, 0),
        ("FONT", *_ALL_CELLS, REGULAR),
    ]
    return platypus.Table(rows, list(widths), style=[*defaults, *style], splitInRow=1)


class _Typesetter:
    """Turns a document's parts into ReportLab flowables, at one base font size."""

    def __init__(self, size: float) -> None:
        self._size = size

    def _style(self, scale: float = 1, colour: str = INK, **overrides: Any) -> ParagraphStyle:
        size = self._size * scale
        defaults: dict[str, Any] = {
            "fontName": REGULAR,
            "spaceAfter": 0.25 * size,
            "bulletFontName": REGULAR,
        }
        return ParagraphStyle(
            "",
            fontSize=size,
            leading=1.25 * size,
            textColor=HexColor(colour),
            **defaults | overrides,
        )

    def text(self, block: Text, scale: float = 1, colour: str = INK, **overrides: Any) -> Paragraph:
        """Return the text as a paragraph, escaped.

        This is the one place where text becomes ReportLab's markup, which can load files.
        """
        body = "<br/>".join(escape(printable(line)) for line in block.text.splitlines())
        label = f"<b>{escape(printable(block.label))}</b> " if block.label else ""
        if block.style == "small":
            scale, colour = 0.88 * scale, SOFT
        font = BOLD if block.style == "strong" else REGULAR
        return Paragraph(label + body, self._style(scale, colour, fontName=font, **overrides))

    def heading(self, document: Document) -> list[Flowable]:
        facts = [
            [self.text(Text(name, "small"), spaceAfter=0), self.text(Text(value, "strong"))]
            for name, value in document.about
        ]
        parts: list[Flowable] = []
        if document.letterhead:
            parts.append(self.text(Text(document.letterhead), spaceAfter=0))
        parts.append(self.text(Text(document.title, "strong"), 1.9))
        if facts:
            parts.append(_grid([facts], [_WIDTH / len(facts)] * len(facts), []))
        if document.simulated:
            stamp = Text(tr("SIMULATED: this is not a real person."), "strong")
            banner = [[self.text(stamp, colour="#ffffff", alignment=1)]]
            parts.append(_grid(banner, [_WIDTH], [("BACKGROUND", *_ALL_CELLS, HexColor(_PURPLE))]))
        return [*parts, Spacer(0, 6)]

    def section(self, section: Section) -> list[Flowable]:
        title = Text(section.title, "strong")
        if section.tone is None:
            rule = platypus.HRFlowable(
                "100%", 0.6, color=HexColor(RULE), spaceBefore=0, spaceAfter=3
            )
            heading = self.text(title, 1.15, spaceBefore=0.8 * self._size, spaceAfter=1)
            whole = KeepTogether([heading, rule, *self._blocks(section.blocks, _WIDTH)])
            return [platypus.PageBreakIfNotEmpty(), whole] if section.starts_page else [whole]
        tone = TONES[section.tone][0]
        inside = [self.text(title, 1.6, tone), *self._blocks(section.blocks, _WIDTH - 20, 1.08)]
        frame: TableCommands = [("BOX", *_ALL_CELLS, 1.5, HexColor(tone))]
        frame += [(f"{side}PADDING", *_ALL_CELLS, 10) for side in ("LEFT", "RIGHT")]
        frame += [(f"{side}PADDING", *_ALL_CELLS, 7) for side in ("TOP", "BOTTOM")]
        return [_grid([[inside]], [_WIDTH], frame), Spacer(0, 5)]

    def _blocks(self, blocks: Sequence[Block], width: float, scale: float = 1) -> list[Flowable]:
        return [part for block in blocks for part in self._block(block, width, scale)]

    def _block(self, block: Block, width: float, scale: float = 1) -> list[Flowable]:
        match block:
            case Text():
                return [self.text(block, scale)]
            case Bullets():
                bullet = {"bulletText": "\N{BULLET}", "leftIndent": self._size, "spaceAfter": 1.5}
                return [self.text(Text(item), scale, INK, **bullet) for item in block.items]
            case Drawing():
                caption = self.text(Text(block.caption, "small"), alignment=1)
                above = [Spacer(0, 4)] if block.kind == "scale" else []
                below = [caption] if block.caption else above
                return [*above, Picture(block.svg), *below]
            case Table():
                return [self._table(block, width)]
            case Columns():
                widths = [width * share / sum(block.widths) for share in block.widths]
                cells = [
                    self._block(column, column_width - 6)
                    for column, column_width in zip(block.blocks, widths, strict=False)
                ]
                empty_cells: list[list[Flowable]] = [[]] * (len(widths) - len(cells))
                return [_grid([cells + empty_cells], widths, [])]

    def _table(self, table: Table, width: float) -> Flowable:
        widths = [width * share / sum(table.widths) for share in table.widths]
        rows = [[Text(title, "strong") for title in table.head], *table.rows]
        cells = [[self._block(cell, 0, 0.92) for cell in row] for row in rows]
        style: TableCommands = [
            ("LINEBELOW", *_ALL_CELLS, 0.5, HexColor(RULE)),
            ("RIGHTPADDING", *_ALL_CELLS, 3),
        ]
        style += [(f"{side}PADDING", *_ALL_CELLS, 1.2) for side in ("TOP", "BOTTOM")]
        return _grid(cells, widths, style)
