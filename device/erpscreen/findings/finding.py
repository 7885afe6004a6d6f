"""Something that was found, as data."""

from collections.abc import Iterable
from enum import StrEnum, auto
from typing import Any, Self

from pydantic import BaseModel, field_validator

from erpscreen.errors import repair_encoding
from erpscreen.findings.codes import Code
from erpscreen.i18n import as_data

AS_DATA = "_as_data"
"""Ends the name of a figure that holds another's template and figures, for translation."""


class Severity(StrEnum):
    REFUSAL = auto()
    """Why there is no result."""
    REASON = auto()
    """Why the outcome is what it is."""
    WARNING = auto()
    NOTE = auto()
    """For the record: nothing is wrong."""
    INFO = auto()
    """Why an expert sat out."""


class Finding(BaseModel, frozen=True):
    code: Code
    severity: Severity = Severity.WARNING
    figures: dict[str, Any] = {}
    """What its sentence needs, as JSON values."""

    @field_validator("figures")
    @classmethod
    def _fit_for_json(cls, figures: dict[str, Any]) -> dict[str, Any]:
        """Return the figures. A lazy message is kept as English, and beside that as data."""
        fit = {k: repair_encoding(v) if type(v) is str else v for k, v in figures.items()}
        for name, value in figures.items():
            if isinstance(value, str) and getattr(value, "figures", None):
                fit |= {name: str(value), name + AS_DATA: as_data(value)}
        return fit

    def with_severity(self, severity: Severity) -> Self:
        """Return a copy with another severity.

        A bad electrode is a warning if there is a result, and a refusal if it cost the result.
        """
        return self.model_copy(update={"severity": severity})


def warning(code: Code, /, **figures: Any) -> Finding:
    return Finding(code=code, figures=figures)


def reason(code: Code, /, **figures: Any) -> Finding:
    return Finding(code=code, severity=Severity.REASON, figures=figures)


def note(code: Code, /, **figures: Any) -> Finding:
    return Finding(code=code, severity=Severity.NOTE, figures=figures)


def refusal(code: Code, /, **figures: Any) -> Finding:
    return Finding(code=code, severity=Severity.REFUSAL, figures=figures)


def distinct(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return the findings without duplicates, in the order of their first appearance."""
    return tuple({finding.model_dump_json(): finding for finding in findings}.values())
