"""The report's first page as plain text, to paste into the patient's notes."""

from erpscreen.decision.result import Result
from erpscreen.i18n import tr
from erpscreen.report import content, drawings
from erpscreen.report.context import Context
from erpscreen.report.detail import versions
from erpscreen.report.document import Block, Bullets, Text, one_line
from erpscreen.report.headline import headline


def summary(result: Result, context: Context) -> str:
    """Return the report's first page as plain text.

    No line starts with a user's text or with a sign, so a spreadsheet takes none for a formula.
    """
    sections = [*headline(result, context), *content.facts(result, context)]
    document = content.document(content.title(result), result, context, sections)
    lines = [tr("SIMULATED: this is not a real person.")] if document.simulated else []
    lines += [document.title, *(f"{name}: {value}" for name, value in document.about)]
    if document.letterhead:
        lines.append(tr("Clinic: {name}", name=document.letterhead))
    for section in document.sections:
        lines += ["", section.title]
        lines += [line for block in section.blocks for line in _lines(block)]
    lines.append("")
    if result.score is not None:
        lines.append(
            tr("{score}, on a scale from 0 to 1", score=drawings.score_label(result)) + "."
        )
    return "\n".join(map(one_line, [*lines, versions(result), document.notice])) + "\n"


def _lines(block: Block) -> list[str]:
    match block:
        case Text():
            return [f"{block.label} {block.text}"]
        case Bullets():
            return [f"\N{BULLET} {item}" for item in block.items]
    return []
