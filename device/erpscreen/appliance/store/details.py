"""What only a visit knows, and its files do not: the findings that are stored in its details."""

from collections.abc import Mapping, Sequence
from typing import Any

from erpscreen.decision.result import Result
from erpscreen.findings import Code, Finding, Severity, in_english
from erpscreen.findings.release_1 import from_sentences


def as_details(findings: Sequence[Finding]) -> dict[str, Any]:
    """The sentences are kept beside the findings, for programs that read them."""
    return {
        "findings": [finding.model_dump(mode="json") for finding in findings],
        "refusals": in_english(f for f in findings if f.severity is Severity.REFUSAL),
        "warnings": in_english(f for f in findings if f.severity is Severity.WARNING),
    }


def findings_in(details: Mapping[str, Any]) -> list[Finding]:
    if "findings" in details:
        return [Finding.model_validate(fields) for fields in details["findings"]]
    return [
        *from_sentences(details.get("refusals", ()), Severity.REFUSAL),
        *from_sentences(details.get("warnings", ()), Severity.WARNING),
    ]


def scoring_what_there_is(details: Mapping[str, Any]) -> dict[str, Any]:
    """That the visit was stopped is then a caveat, and no longer a refusal."""
    findings = [
        finding.as_a(Severity.WARNING) if finding.code is Code.VISIT_STOPPED else finding
        for finding in findings_in(details)
    ]
    return {**details, **as_details(findings)}


def is_refused(details: Mapping[str, Any]) -> bool:
    return any(finding.severity is Severity.REFUSAL for finding in findings_in(details))


def with_details(result: Result, details: Mapping[str, Any], protocol: str) -> Result:
    """A visit's own refusal sets the score aside."""
    if is_refused(details):
        result = result.unscored()
    return result.with_findings(findings_in(details)).model_copy(update={"protocol": protocol})
