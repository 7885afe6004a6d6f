"""Drop the events that lie outside their recording."""

from dataclasses import replace

from erpscreen.findings import Code, warning
from erpscreen.recording.annotations import Meaning, meaning_of
from erpscreen.recording.eye_states import TASK_EVENTS
from erpscreen.recording.types import Recording

_MARGIN_S = 1
_LEAD_S = 60  # a state may be marked this long before the samples start
_CUT_SHORT = {Code.DATA_CUT_SHORT, Code.RECORDS_CUT_SHORT, Code.RECORDS_FEWER_THAN_CLAIMED}


def without_stray_events(recording: Recording) -> Recording:
    """The recording without the events outside it, except a state marked just before its start.

    A finding counts them, though not those past the end of a file that is known to be cut short.
    """
    if recording.epoching or not recording.samples:
        return recording
    end_s, events = recording.duration_s, recording.events
    inside = [e for e in events if e.onset_s + e.duration_s >= -_MARGIN_S and e.onset_s <= end_s]
    if len(inside) == len(events):
        return recording
    meaningful = [event for event in events if meaning_of(event.label) is not Meaning.REMARK]
    early = [event for event in meaningful if event.onset_s + event.duration_s < -_MARGIN_S]
    if 0 < len(early) < TASK_EVENTS and early[-1].onset_s >= -_LEAD_S:
        inside = sorted([early[-1], *inside])
        early = [event for event in early if event.onset_s < -_LEAD_S]
    is_cut = any(finding.code in _CUT_SHORT for finding in recording.findings)
    count = len(early)
    if not is_cut:
        count += sum(event.onset_s > end_s + _MARGIN_S for event in meaningful)
    findings = recording.findings
    if count:
        stray = warning(Code.MARKS_OUTSIDE, name=recording.name, count=count, total=len(meaningful))
        findings += (stray,)
    return replace(recording, events=tuple(inside), findings=findings)
