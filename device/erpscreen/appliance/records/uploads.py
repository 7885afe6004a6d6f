"""Make visits of uploaded files, and score stored visits again."""

import filecmp
import shutil
from datetime import date, datetime
from pathlib import Path
from typing import Any

from erpscreen.appliance.records.details import as_details, with_details, with_stop_as_warning
from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.sources import sources
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.records.visits import RECORDING, UPLOADS
from erpscreen.decision.visit import StoredVisit
from erpscreen.errors import DeviceError, InputError
from erpscreen.filesystem import sync_directory
from erpscreen.formats.companions import without_companion_files
from erpscreen.formats.registry import SUFFIXES, is_recording
from erpscreen.i18n import lazy_tr
from erpscreen.model.bundle import Bundle
from erpscreen.pipeline.options import Options
from erpscreen.pipeline.worker import screen_in_worker

_SIDECARS = ("_events.tsv", "_channels.tsv", "_electrodes.tsv", "_scans.tsv", "participants.tsv")


def recordings_in(folder: Path) -> list[Path]:
    """Return each run's main file, without its sidecars and companion files."""
    candidates = [path for path in sorted(folder.iterdir()) if not path.name.endswith(_SIDECARS)]
    if paths := without_companion_files(tuple(filter(is_recording, candidates))):
        return list(paths)
    if len(candidates) == 1:  # such as half of a BrainVision recording, which its reader explains
        return candidates
    message = lazy_tr(
        "None of the files is a recording; choose {suffixes} files.", suffixes=", ".join(SUFFIXES)
    )
    raise InputError(message)


def stored_copies(store: Store, folder: Path) -> list[StoredVisit]:
    """Return the visits that already hold one of the folder's files, under any name.

    Only the large files count, since two people's headers and sidecars can be identical.
    """
    sizes = {path: path.stat().st_size for path in folder.iterdir()}
    large = [path for path, size in sizes.items() if size * 10 >= max(sizes.values())]
    visits = {}
    for pattern in (f"*/{RECORDING}", f"*/{UPLOADS}/*"):
        for stored in store.visits.root.glob(pattern):
            try:
                size = stored.stat().st_size
                same_size = (path for path in large if sizes[path] == size)
                if any(filecmp.cmp(path, stored, shallow=False) for path in same_size):
                    visit = store.visits.get(int(stored.relative_to(store.visits.root).parts[0]))
                    visits[visit.id] = visit
            except (FileNotFoundError, NotFoundError):  # deleted meanwhile, or left by a power cut
                continue
    return list(visits.values())


def recording_time(store: Store, started_at: datetime | None) -> datetime | None:
    """Return a file's start time, or None if the recorder's clock was never set or runs ahead."""
    if started_at and started_at.year >= 1970 and not store.clock.is_future(started_at.date()):
        return started_at.replace(microsecond=0)
    return None


def add_upload(
    store: Store,
    folder: Path,
    intake: Intake,
    operator: str,
    options: dict[str, Any],
    bundle: Bundle,
    recorded_on: date | None = None,
) -> int:
    """Make a visit of the files in a folder, and return its id.

    The folder is moved into the store if they can be read.
    """
    paths = recordings_in(folder)
    screened = screen_in_worker(paths, Options(**options), bundle, intake.code)
    result, started_at = screened.result, recording_time(store, screened.started_at)
    if recorded_on and not (started_at and started_at.date() == recorded_on):
        started_at = datetime.combine(recorded_on, datetime.min.time())
    details: dict[str, Any] = {"files": [path.name for path in paths], "options": options}
    details |= {"has_recording_date": started_at is not None, **as_details(intake.findings())}
    with store.database.transaction():
        _refuse_other_patients_files(store, folder, intake.code)
        visit_id = store.visits.begin(
            intake,
            protocol="upload",
            operator=operator,
            simulated=result.simulated,
            recorded_at=started_at.astimezone().isoformat() if started_at else None,
        )
        destination = store.visits.folder(visit_id) / UPLOADS
        shutil.rmtree(destination, ignore_errors=True)  # a power cut may have left one
        folder.rename(destination)
        sync_directory(store.visits.folder(visit_id))
        store.finish(visit_id, "completed", with_details(result, details, "upload"), details)
    return visit_id


def _refuse_other_patients_files(store: Store, folder: Path, code: str) -> None:
    """Raise DeviceError if one of these recordings is stored under another patient's code."""
    for visit in stored_copies(store, folder):
        if visit.code not in store.patients.spellings(code):
            raise DeviceError(
                lazy_tr(
                    "This recording is stored already, under the code {code} ({date}); if that code "
                    "is wrong, correct it on that visit's page.",
                    code=visit.code,
                    date=visit.day,
                )
            )


def score_again(store: Store, visit: StoredVisit, bundle: Bundle) -> int:
    """Score whatever was recorded with this bundle, and return the new result's id.

    Earlier results stay as they are.
    """
    paths, options = sources(store, visit)
    if visit.status == "recording" or not paths:
        raise DeviceError("This visit has no finished recording to score.")
    result = screen_in_worker(paths, options, bundle, visit.code).result
    details = with_stop_as_warning(visit.details)
    return store.results.add(visit.id, with_details(result, details, visit.protocol))
