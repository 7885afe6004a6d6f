"""Turn a journal into a BDF+ file and a stored result: at a visit's end, or after a power cut."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from erpscreen.appliance.acquisition.event_log import EventLog, Header
from erpscreen.appliance.records import journal
from erpscreen.appliance.records.details import as_details, findings_in, with_details
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.records.visits import JOURNAL, RECORDING
from erpscreen.decision.outcome import unmeasured
from erpscreen.decision.result import Result
from erpscreen.decision.visit import Status
from erpscreen.errors import ErpscreenError
from erpscreen.findings import Code, distinct, refusal, warning
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.formats.edf.writer import storable_rate, write_bdf
from erpscreen.i18n import lazy_tr, message_of
from erpscreen.model.bundle import Bundle
from erpscreen.pipeline.screening import Pipeline
from erpscreen.recording.types import Channel, Float64, Recording
from erpscreen_bridge.amplifier import CONVERSION_HZ
from erpscreen_core.records import FULL_SCALE

Spans = list[tuple[int, int]]

_BLOCKS_AT_ONCE = 256


def finish_visit(store: Store, visit_id: int, status: Status, bundle: Bundle) -> Result:
    """Save a visit's recording, score it, and store and return the result.

    Each step is safe to repeat, and the journal is deleted only when the rest is on the disk.
    """
    folder, visit = store.visits.folder(visit_id), store.visits.get(visit_id)
    event_log, spans = _read_notes(folder / JOURNAL)
    notes = event_log.notes
    details: dict[str, Any] = {}
    for note in notes["detail"]:
        details |= note
    findings = [*findings_in(visit.details), *event_log.findings]
    if status == "interrupted":
        findings.append(warning(Code.VISIT_INTERRUPTED))
    if notes["sound"] and notes["header"] and (delay_s := event_log.header.sound_delay_s):
        findings.append(warning(Code.DELAY_SET, delay_ms=round(1000 * delay_s, 1)))
    details |= as_details(distinct(findings))
    if spans and notes["header"]:
        details |= _save_recording(folder, event_log, spans)
        # Score the saved file, exactly as `erpscreen screen` would.
        result = Pipeline().screen(VisitFiles((folder / RECORDING,)), bundle)
    else:
        result = unmeasured(bundle, [refusal(Code.NOTHING_RECORDED)], simulated=visit.simulated)
    result = with_details(result, details, visit.protocol)
    store.finish(visit_id, status, result, details)
    (folder / JOURNAL).unlink(missing_ok=True)
    return result.model_copy(update={"person": visit.person})


def recover(store: Store, bundle: Bundle) -> list[str]:
    """Finish every visit that was left open, and return a message for each that failed.

    Those are kept for another try.
    """
    store.visits.finish_deleting()
    problems: list[str] = []
    for visit in store.visits.unfinished():
        try:
            finish_visit(store, visit.id, "interrupted", bundle)
        except (ErpscreenError, OSError) as error:
            problems.append(
                lazy_tr(
                    "Visit {number} is kept but not yet saved: {cause}",
                    number=visit.id,
                    cause=message_of(error),
                )
            )
    # The power can fail just before a finished visit's journal is removed.
    for visit in store.visits.search(limit=3):
        if visit.status != "recording":
            (store.visits.folder(visit.id) / JOURNAL).unlink(missing_ok=True)
    return problems


def _read_notes(path: Path) -> tuple[EventLog, Spans]:
    """Return a journal's notes, and the byte spans of its samples."""
    event_log = EventLog()
    spans: Spans = []
    if not path.exists():
        return event_log, spans
    for kind, payload, offset in journal.read_blocks(path):
        if kind == journal.NOTE:
            event_log.add(*json.loads(payload.decode()))
        else:
            spans.append((offset, offset + len(payload)))
    return event_log, spans


def _save_recording(folder: Path, event_log: EventLog, spans: Spans) -> dict[str, Any]:
    """Write the BDF+ file, and return what to add to the visit's details."""
    header = event_log.header
    samples = sum(end - start for start, end in spans) // 4 // len(header.electrodes)
    true_hz = header.nominal_rate_hz * event_log.clock(exact=True).rate_hz / CONVERSION_HZ
    rate_hz = storable_rate(true_hz)
    events, triggered = event_log.events(rate_hz, samples * header.stride)
    recording = Recording(
        name=RECORDING,
        channels=tuple(Channel(name, electrode=name) for name in header.electrodes),
        sample_rate_hz=rate_hz,
        samples=samples,
        source=partial(_samples, folder / JOURNAL, spans, header),
        events=tuple(events),
        mains_hz=header.mains_hz,
        simulated=header.simulated,
        reference=header.reference,
    )
    write_bdf(folder / RECORDING, recording, range_uv=header.uv_per_count * FULL_SCALE)
    return {
        "amplifier": header.amplifier,
        "sample_rate_hz": rate_hz,
        "sounds": len(event_log.notes["sound"]),
        "sounds_with_a_trigger": triggered,
    }


def _samples(path: Path, spans: Spans, header: Header, indices: Sequence[int]) -> Iterator[Float64]:
    for first in range(0, len(spans), _BLOCKS_AT_ONCE):
        data = journal.read_spans(path, spans[first : first + _BLOCKS_AT_ONCE])
        counts = (
            np.frombuffer(data, "<i4").reshape(-1, len(header.electrodes)).take(indices, axis=1)
        )
        microvolts = counts * header.uv_per_count
        microvolts[counts == journal.MISSING] = np.nan
        yield microvolts
