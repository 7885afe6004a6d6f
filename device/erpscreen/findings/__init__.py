"""What the product finds, as typed values (`finding`, `codes`), and their wording (`catalogue`,
`sentences`)."""

from erpscreen.findings.codes import Code
from erpscreen.findings.finding import (
    Finding,
    Severity,
    distinct,
    note,
    reason,
    refusal,
    warning,
)
from erpscreen.findings.sentences import in_english, sentence

__all__ = [
    "Code",
    "Finding",
    "Severity",
    "distinct",
    "in_english",
    "note",
    "reason",
    "refusal",
    "sentence",
    "warning",
]
