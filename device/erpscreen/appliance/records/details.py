"""The findings in a visit's details: those that cannot be derived from its files."""

from collections.abc import Mapping, Sequence
from typing import Any

from erpscreen.decision.result import Result
from erpscreen.findings import Code, Finding, Severity, in_english
from erpscreen.findings.release_1 import from_sentences


def as_details(findings: Sequence[Finding]) -> dict[str, Any]:
    """Return findings as a visit's details hold them, with English sentences for other programs."""
    return {
        "findings": [finding.model_dump(mode="json") for finding in findings],
        "refusals": in_english(f for f in findings if f.severity is Severity.REFUSAL),
        "warnings": in_english(f for f in findings if f.severity is Severity.WARNING),
    }


def findings_in(details: Mapping[str, Any]) -> list[Finding]:
    """Return the findings in a visit's details. Release 1 stored only their sentences."""
    if "findings" in details:
        return [Finding.model_validate(fields) for fields in details["findings"]]
    return [
        *from_sentences(details.get("refusals", ()), Severity.REFUSAL),
        *from_sentences(details.get("warnings", ()), Severity.WARNING),
    ]


def with_stop_as_warning(details: Mapping[str, Any]) -> dict[str, Any]:
    """Return the details with "the visit was stopped" as a warning instead of a refusal."""
    findings = [
        finding.with_severity(Severity.WARNING) if finding.code is Code.VISIT_STOPPED else finding
        for finding in findings_in(details)
    ]
    return {**details, **as_details(findings)}


def is_refused(details: Mapping[str, Any]) -> bool:
    return any(finding.severity is Severity.REFUSAL for finding in findings_in(details))


def with_details(result: Result, details: Mapping[str, Any], protocol: str) -> Result:
    """Return the result with the visit's findings and protocol.

    A refusal among those findings removes the score.
    """
    if is_refused(details):
        result = result.unscored()
    return result.with_findings(findings_in(details)).model_copy(update={"protocol": protocol})
