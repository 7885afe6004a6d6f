"""Gather what a stored visit's report shows besides its result, including the EEG traces."""

import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from erpscreen.appliance.records import history
from erpscreen.appliance.records.clinic import load_clinic
from erpscreen.appliance.records.details import findings_in
from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.records.particulars import PARTICULARS_CODES
from erpscreen.appliance.records.sources import sources
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.records.visits import TRACES
from erpscreen.decision.result import Result
from erpscreen.decision.visit import StoredVisit
from erpscreen.errors import DeviceError, InputError
from erpscreen.findings import Code, Finding, Severity, warning
from erpscreen.model.bundle import Bundle
from erpscreen.pipeline.traces import Excerpt, typical_excerpt
from erpscreen.pipeline.worker import write_traces_in_worker
from erpscreen.report.context import Context, Previous

_REDUCED_HEARING_DB = 40
_TRACES_KEPT = 5
_TRACES_LOCK = threading.Lock()


def result_with_context(
    store: Store, visit: StoredVisit, result_id: int | None
) -> tuple[Result, Context]:
    """Return a stored result, and the context for its report.

    The warnings about particulars move to the context, where they follow any later correction.
    """
    stored = store.results.get(visit.id, result_id)
    first_id = store.results.of_visit(visit.id)[0].id
    findings = [
        finding
        for finding in stored.findings
        if finding.code not in PARTICULARS_CODES or finding.severity is Severity.REFUSAL
    ]
    return stored.model_copy(update={"findings": findings}), Context(
        visit=visit,
        day=None if visit.is_dated_by_upload else visit.day,
        caveats=list(_caveats(store, visit, stored)),
        previous=_previous(store, visit, stored),
        is_later_scoring=result_id not in (None, first_id),
        clinic=load_clinic(store),
        device_id=store.database.get("device_id") or "",
        agrees_to_research=store.patients.get(visit.code).research_consent,
    )


def _caveats(store: Store, visit: StoredVisit, result: Result) -> Iterator[Finding]:
    for finding in findings_in(visit.details):
        if finding.code in PARTICULARS_CODES:
            yield finding.with_severity(Severity.WARNING)
    threshold_db = visit.details.get("threshold_db")
    if threshold_db is None and (result.erp or result.behaviour):
        yield warning(Code.HEARING_UNKNOWN)
    elif threshold_db is not None and threshold_db >= _REDUCED_HEARING_DB:
        yield warning(Code.HEARING_REDUCED, threshold_db=threshold_db)
    for other in store.visits.of_patient(visit.code):
        if not other.fits(visit.age, visit.sex, visit.day):
            yield warning(Code.OTHER_AGE, date=str(other.day))


def _previous(store: Store, visit: StoredVisit, result: Result) -> Previous | None:
    earlier = history.previous(store, visit)
    if earlier is None or earlier.outcome is None:
        return None
    comparable = history.comparable(store, earlier, result)
    if comparable and comparable.score is not None:
        return Previous(earlier, comparable.outcome, comparable.score)
    return Previous(earlier, earlier.outcome, None)


@contextmanager
def traces_of(store: Store, visit: StoredVisit, bundle: Bundle) -> Iterator[Path]:
    """Yield the folder of a visit's EEG traces.

    They are made on first use, and cached for the last few visits.
    """
    paths, options = sources(store, visit)
    if not paths or visit.status == "recording":
        raise NotFoundError("This visit has no finished recording to show.")
    folder = store.visits.folder(visit.id) / TRACES
    with _TRACES_LOCK:
        if not (folder / bundle.sha256).exists():
            cached = store.visits.root.glob(f"*/{TRACES}")
            newest_first = sorted(cached, key=lambda path: -path.stat().st_mtime)
            for old in [*newest_first[_TRACES_KEPT - 1 :], folder]:
                shutil.rmtree(old, ignore_errors=True)
            store.require_space()
            folder.mkdir()
            unfinished = Path(tempfile.mkdtemp(dir=folder))
            write_traces_in_worker(paths, options, bundle, unfinished)
            unfinished.rename(folder / bundle.sha256)
        yield folder / bundle.sha256


def excerpt_of(store: Store, visit: StoredVisit, bundle: Bundle) -> Excerpt | None:
    """Return a typical excerpt of the EEG, or None on failure, so that the report is still made."""
    try:
        with traces_of(store, visit, bundle) as folder:
            return typical_excerpt(folder)
    except (DeviceError, InputError):
        return None
