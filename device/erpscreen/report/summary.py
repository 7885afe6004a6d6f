"""The report's first sections as plain text, to paste into the patient's notes."""

from erpscreen.decision.result import Result
from erpscreen.findings.language import tr
from erpscreen.report import content, drawings
from erpscreen.report.context import Context
from erpscreen.report.detail import versions
from erpscreen.report.document import Block, Bullets, Drawing, Text, one_line


def summary(result: Result, context: Context) -> str:
    """No line starts with a user's text or with a sign, so a spreadsheet takes none for a formula."""
    made = content.document(
        tr("EEG screening report"), result, context, content.first_sections(result, context)
    )
    lines = [tr("SIMULATED: this is not a real person.")] if made.simulated else []
    lines += [made.title, *(f"{name}: {value}" for name, value in made.about)]
    for section in made.sections:
        lines += ["", section.title]
        lines += [line for block in section.blocks for line in _lines(block, result)]
    return "\n".join(map(one_line, [*lines, "", versions(result), made.notice])) + "\n"


def _lines(block: Block, result: Result) -> list[str]:
    match block:
        case Text():
            return [f"{block.label} {block.text}"]
        case Bullets():
            return [f"\N{BULLET} {item}" for item in block.items]
        case Drawing():
            return [tr("{score}, on a scale from 0 to 1", score=drawings.score_label(result)) + "."]
    return []
