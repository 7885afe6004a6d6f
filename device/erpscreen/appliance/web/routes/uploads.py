"""Uploads. Each file is the body of its own request, and goes straight to disk."""

import re
import secrets
import shutil
import time
from pathlib import Path, PurePosixPath
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from erpscreen.appliance.protocols.names import PROTOCOLS
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.records.particulars import Day, Intake
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.records.uploads import (
    add_upload,
    recording_time,
    recordings_in,
    score_again,
    stored_copies,
)
from erpscreen.appliance.web.access_control import MAX_UPLOAD_BYTES
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, page
from erpscreen.appliance.web.incoming import INCOMING, safe_name, save_body
from erpscreen.appliance.web.stale_pages import VersionedRoute
from erpscreen.appliance.web.upload_options import Corrections, Reading
from erpscreen.errors import InputError
from erpscreen.filesystem import make_directory
from erpscreen.findings.option_names import replace_flags_with_controls
from erpscreen.i18n import lazy_tr, message_of, translated
from erpscreen.pipeline.options import Options
from erpscreen.pipeline.preview import CHOICES, Preview
from erpscreen.pipeline.worker import preview_in_worker

router = APIRouter(route_class=VersionedRoute)

_MAX_FILES = 30
_ABANDONED_S = 3600
FileName = Annotated[str, Query(max_length=200)]


class Upload(Intake, Reading):
    recorded_on: Day | None = None
    """If the file gives no date, or a wrong one."""


def _upload_folder(store: Store, upload: str) -> Path:
    path = store.root / INCOMING / upload
    if not re.fullmatch(r"[0-9a-f]{32}", upload) or not path.is_dir():
        raise NotFoundError("That upload has expired; choose the files again.")
    return path


@router.post("/api/uploads", status_code=201)
def begin_upload(device: CurrentDevice) -> dict[str, str]:
    """Start an upload. `upload` in the answer is its id."""
    upload, incoming = secrets.token_hex(16), device.store.root / INCOMING
    for old in incoming.glob("*"):
        if abs(time.time() - old.stat().st_mtime) > _ABANDONED_S:
            shutil.rmtree(old, ignore_errors=True)
    make_directory(incoming / upload)
    return {"upload": upload}


@router.put("/api/uploads/{upload}", status_code=204)
async def add_file(upload: str, name: FileName, request: Request, device: CurrentDevice) -> None:
    """The body is the file itself."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "Send the file itself as the body, not a form: curl -T, not -F.")
    folder = _upload_folder(device.store, upload)
    sizes = [path.stat().st_size for path in folder.iterdir()]
    if len(sizes) >= _MAX_FILES or sum(sizes) > MAX_UPLOAD_BYTES:
        raise HTTPException(
            413, lazy_tr("A visit may have {most} files and 1 GB; choose fewer.", most=_MAX_FILES)
        )
    await save_body(request, folder / safe_name(name))


@router.post("/api/uploads/{upload}/reading")
def read_upload(upload: str, given: Reading, device: CurrentDevice) -> Preview:
    """What would be made of the files with these options. Nothing is scored or stored."""
    folder = _upload_folder(device.store, upload)
    folder.touch()  # so that begin_upload does not remove it as abandoned
    return preview_in_worker(recordings_in(folder), Options(**given.options()))


@router.post("/api/uploads/{upload}/visit", status_code=201)
def finish_upload(
    upload: str, given: Upload, device: CurrentDevice, user: CurrentUser
) -> dict[str, int]:
    """Screen the files as the runs of one visit, and store it. Unreadable ones are thrown away."""
    store = device.store
    folder = _upload_folder(store, upload)
    model = device.station.model()
    if given.recorded_on:
        store.clock.require_past(given.recorded_on)
    try:
        visit_id = add_upload(
            store, folder, given, user.name, given.options(), model, given.recorded_on
        )
    except InputError:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    store.audit.record(user.name, "upload", f"visit {visit_id}")
    return {"id": visit_id}


@router.put("/api/visits/{visit_id:int}/tables/{kind}", status_code=201)
async def add_table(
    visit_id: int,
    kind: Literal["mri", "pet"],
    name: FileName,
    request: Request,
    device: CurrentDevice,
    user: CurrentUser,
) -> dict[str, int]:
    """Attach an imaging table, and add a result that uses it if the model can."""
    store, visit = device.store, device.store.visits.get(visit_id)
    suffix = PurePosixPath(name).suffix.lower()
    if suffix not in (".csv", ".tsv", ".txt", ".xlsx", ".stats"):
        raise InputError("A table must be CSV, TSV, xlsx or a FreeSurfer stats file.")
    path = store.visits.folder(visit_id) / f"{kind}-{secrets.token_hex(4)}{suffix}"
    await save_body(request, path)
    visit.details.setdefault("tables", {})[kind] = path.name
    try:
        result_id = await run_in_threadpool(score_again, store, visit, device.station.model())
    except BaseException:
        path.unlink()
        raise
    store.visits.add_details(visit_id, {"tables": {kind: path.name}})
    store.audit.record(user.name, f"add {kind.upper()} table", f"visit {visit_id}")
    return {"id": visit_id, "result": result_id}


@router.get("/upload", include_in_schema=False)
def upload_page(request: Request) -> HTMLResponse:
    return page(request, "upload")


@router.get("/upload/{upload}", include_in_schema=False)
def review_page(
    request: Request, upload: str, given: Annotated[Corrections, Query()], device: CurrentDevice
) -> HTMLResponse:
    folder, reading = _upload_folder(device.store, upload), given.reading()
    try:
        runs, problem = read_upload(upload, reading, device).runs, ""
    except InputError as error:
        runs, problem = [], replace_flags_with_controls(translated(message_of(error)))
    start_times = [recording_time(device.store, run.started_at) for run in runs]
    days = [start.date() for start in start_times if start]
    return page(
        request,
        "upload_review",
        upload=upload,
        runs=runs,
        problem=problem,
        options=reading.options(),
        roles=CHOICES,
        protocols=[protocol for protocol in map(load_protocol, PROTOCOLS) if protocol.task],
        day=min(days, default=None),
        copies=stored_copies(device.store, folder),
    )
