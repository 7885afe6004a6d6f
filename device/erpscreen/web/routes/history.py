"""Stored visits, their results and reports, and each patient's course."""

import base64
import hashlib
import math
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse, Response
from pydantic import BaseModel, Field

from erpscreen.decision.result import Result
from erpscreen.findings import Code
from erpscreen.report.page import render_report, report_style
from erpscreen.store.records import DIAGNOSES, Diagnosis, Patient, ResultEntry, StoredVisit
from erpscreen.store.sources import sources
from erpscreen.store.store import RECORDING, NotFoundError
from erpscreen.uploads import score_again
from erpscreen.web.context import Box, User, page

router = APIRouter()

PAGE_SIZE = 50
Number = Annotated[int | None, Query(ge=1, le=1 << 60)]
Search = Annotated[str, Query(max_length=100)]


class VisitDetail(BaseModel):
    visit: StoredVisit
    patient: Patient
    results: list[ResultEntry]
    result: Result | None


class FollowUp(BaseModel):
    diagnosis: Diagnosis | None = None
    mmse: Annotated[int, Field(ge=0, le=30)] | None = None
    note: Annotated[str, Field(max_length=500)] | None = None
    research_consent: bool


@router.get("/api/visits")
def list_visits(box: Box, user: User, q: Search = "", before: Number = None) -> list[StoredVisit]:
    """Newest first, fifty at a time. `q` is part of a code or of a date."""
    box.store.audit(user.name, "view history")
    return box.store.search(q.strip(), before=before, limit=PAGE_SIZE)


@router.get("/api/visits/{visit_id:int}")
def get_visit(visit_id: int, box: Box, user: User, result: Number = None) -> VisitDetail:
    """With the result that was given at the time, unless `result` names a later one."""
    store, visit = box.store, box.store.visit(visit_id)
    store.audit(user.name, "view", f"visit {visit_id}")
    results = store.results(visit_id)
    chosen = store.result(visit_id, result) if results else None
    return VisitDetail(
        visit=visit, patient=store.patient(visit.code), results=results, result=chosen
    )


@router.put("/api/visits/{visit_id:int}/patient", status_code=204)
def follow_up(visit_id: int, given: FollowUp, box: Box, user: User) -> None:
    """Enter the diagnosis that was confirmed later, for the patient of this visit."""
    store, code = box.store, box.store.visit(visit_id).code
    with store.database.transaction():
        store.set_diagnosis(code, given.diagnosis, note=given.note or "", mmse=given.mmse)
        store.set_research_consent(code, given.research_consent)
        store.audit(user.name, "change diagnosis or consent", f"visit {visit_id}")


@router.post("/api/visits/{visit_id:int}/results", status_code=201)
def rescore(visit_id: int, box: Box, user: User) -> dict[str, int]:
    """Score a visit again with the active model. Its earlier results stay."""
    result_id = score_again(box.store, box.store.visit(visit_id), box.station.model())
    box.store.audit(user.name, "score again", f"visit {visit_id}")
    return {"id": visit_id, "result": result_id}


@router.get("/api/visits/{visit_id:int}/report", response_class=HTMLResponse)
def report(
    visit_id: int, box: Box, user: User, result: Number = None, save: bool = False
) -> Response:
    visit, found = box.store.visit(visit_id), box.store.result(visit_id, result)
    box.store.audit(user.name, "view report", f"visit {visit_id}")
    about = {
        "Patient code": visit.code,
        "Age": ", ".join(filter(None, (str(visit.age), visit.sex))),
        "Date": visit.started_at[:10] + ("" if visit.date_confirmed else " (not confirmed)"),
        "Operator": visit.operator,
    }
    digest = base64.b64encode(hashlib.sha256(report_style().encode()).digest()).decode()
    policy = (
        f"default-src 'none'; style-src 'sha256-{digest}'; img-src data:; frame-ancestors 'none'"
    )
    headers = {"Content-Security-Policy": policy}
    if save:
        name = f"{'SIMULATED-' if found.simulated else ''}report-{visit_id}.html"
        headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return HTMLResponse(render_report(found, about), headers=headers)


@router.get("/api/visits/{visit_id:int}/recording", response_class=FileResponse)
def recording(visit_id: int, box: Box, user: User) -> Response:
    visit, path = box.store.visit(visit_id), box.store.folder(visit_id) / RECORDING
    if not path.exists():
        raise NotFoundError("This visit has no recording from this device.")
    box.store.audit(user.name, "export recording", f"visit {visit_id}")
    name = f"{'SIMULATED-' if visit.simulated else ''}visit-{visit_id}.bdf"
    return FileResponse(path, filename=name, media_type="application/octet-stream")


@router.get("/history", include_in_schema=False)
def history_page(
    request: Request, box: Box, user: User, q: Search = "", before: Number = None
) -> Response:
    visits = list_visits(box, user, q, before)
    return page(request, "history", visits=visits, q=q, more=len(visits) == PAGE_SIZE)


@router.get("/visits/{visit_id:int}", include_in_schema=False)
def result_page(
    request: Request, visit_id: int, box: Box, user: User, result: Number = None
) -> Response:
    if visit_id == box.station.visit_id:
        return RedirectResponse("/visit", 303)
    detail = get_visit(visit_id, box, user, result)
    return page(
        request,
        "result",
        **dict(detail),
        shown=result or next((entry.id for entry in detail.results), None),
        has_files=bool(sources(box.store, detail.visit)[0]),
        problems=box.station.problems,
    )


@router.get("/visits/{visit_id:int}/patient", include_in_schema=False)
def patient_page(request: Request, visit_id: int, box: Box, user: User) -> Response:
    store, code = box.store, box.store.visit(visit_id).code
    store.audit(user.name, "view patient", f"visit {visit_id}")
    visits = store.visits_of(code)
    return page(
        request,
        "patient",
        patient=store.patient(code),
        visits=visits,
        diagnoses=DIAGNOSES,
        courses=courses([store.result(visit.id) if visit.outcome else None for visit in visits]),
    )


def courses(results: list[Result | None]) -> list[dict[str, Any]]:
    """Each measure over the visits, and whether its last change exceeds measurement error."""
    series: dict[str, list[tuple[int, float, float | None]]] = {}
    for number, result in enumerate(results, 1):
        found: dict[str, tuple[float, float | None]] = {}
        if result and result.rest and result.score is not None:
            found["Theta/alpha ratio"] = (
                result.rest.theta_alpha_ratio,
                result.rest.theta_alpha_error,
            )
        peak = result.erp["Pz"].difference if result and "Pz" in result.erp else None
        is_timed = result and not result.has(Code.TIMING_UNVERIFIED)
        if (
            peak
            and peak.latency_ms
            and is_timed
            and not peak.at_edge
            and (peak.p_value or 0) < 0.05
        ):
            found["P300 latency at Pz, ms"] = peak.latency_ms, peak.latency_error_ms
        if peak:
            found["P300 size at Pz, \N{MICRO SIGN}V"] = peak.amplitude_uv, peak.amplitude_error_uv
        for title, (value, error) in found.items():
            series.setdefault(title, []).append((number, value, error))
    return [{"title": title, "points": v, "verdict": _verdict(v)} for title, v in series.items()]


def _verdict(values: list[tuple[int, float, float | None]]) -> str:
    if len(values) < 2:
        return "One measurement so far."
    (_, before, first_error), (_, after, second_error) = values[-2:]
    if first_error is None or second_error is None:
        return f"Last change {after - before:+.2g}, of unknown error."
    beyond = abs(after - before) > 1.96 * math.hypot(first_error, second_error)
    return (
        f"Last change {after - before:+.3g}: {'beyond' if beyond else 'within'} measurement error."
    )
