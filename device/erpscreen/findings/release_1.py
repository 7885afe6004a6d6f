"""Findings from the sentences that release 1 stored in their place.

This is the one place that parses a sentence. These never change, whatever the catalogue does.
"""

from collections.abc import Iterable

from erpscreen.findings.codes import Code
from erpscreen.findings.finding import Finding, Severity

_CODES = {
    "There was no trigger pulse, so ERP latencies are unverified.": Code.TIMING_UNVERIFIED,
    "The visit was stopped before its end.": Code.VISIT_STOPPED,
    "The visit was interrupted; what had been recorded until then was saved.": Code.VISIT_INTERRUPTED,
    "The test applies only from age 55; decide on clinical grounds.": Code.TOO_YOUNG,
}
_LACKS = "the recording lacks "


def from_sentences(sentences: Iterable[str], severity: Severity) -> list[Finding]:
    return [_from_sentence(text).with_severity(severity) for text in sentences]


def _from_sentence(text: str) -> Finding:
    if code := _CODES.get(text):
        return Finding(code=code, figures={"least": 55} if code is Code.TOO_YOUNG else {})
    if text.startswith(_LACKS):
        electrodes = text.removeprefix(_LACKS).split(", ")
        return Finding(code=Code.EXPERT_LACKS_ELECTRODES, figures={"electrodes": electrodes})
    return Finding(code=Code.NOTE, figures={"text": text})
