"""Marks that lie outside their recording."""

from dataclasses import replace

from erpscreen.findings import Code, warning
from erpscreen.recording.annotations import Meaning, meaning_of
from erpscreen.recording.eye_states import TASK_EVENTS
from erpscreen.recording.types import Recording

_MARGIN_S = 1
_LEAD_S = 60  # a state may be marked this long before the samples start
_CUT_SHORT = {Code.DATA_CUT_SHORT, Code.RECORDS_CUT_SHORT, Code.RECORDS_FEWER_THAN_CLAIMED}


def without_stray_marks(recording: Recording) -> Recording:
    """They are counted in a finding, unless the file is already said to be cut short."""
    if recording.epoching or not recording.samples:
        return recording
    end_s, events = recording.duration_s, recording.events
    kept = [e for e in events if e.onset_s + e.duration_s >= -_MARGIN_S and e.onset_s <= end_s]
    if len(kept) == len(events):
        return recording
    telling = [event for event in events if meaning_of(event.label) is not Meaning.REMARK]
    early = [event for event in telling if event.onset_s + event.duration_s < -_MARGIN_S]
    if 0 < len(early) < TASK_EVENTS and early[-1].onset_s >= -_LEAD_S:
        kept, early = sorted([early[-1], *kept]), [e for e in early if e.onset_s < -_LEAD_S]
    is_cut = any(finding.code in _CUT_SHORT for finding in recording.findings)
    count = len(early) + sum(not is_cut and e.onset_s > end_s + _MARGIN_S for e in telling)
    findings = recording.findings
    if count:
        figures = {"count": count, "total": len(telling)}
        findings += (warning(Code.MARKS_OUTSIDE, name=recording.name, **figures),)
    return replace(recording, events=tuple(kept), findings=findings)
