"""What is printed or taken away: the leaflet, and a visit's report, handout, FHIR and recording."""

import base64
import hashlib
from dataclasses import replace

from fastapi import APIRouter
from fastapi.responses import FileResponse, HTMLResponse, PlainTextResponse, Response

from erpscreen.appliance.records.clinic import load_clinic
from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.records.report_context import excerpt_of, result_with_context
from erpscreen.appliance.records.visits import RECORDING
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, Device
from erpscreen.appliance.web.routes.history import OptionalId
from erpscreen.decision.result import Result
from erpscreen.report import content
from erpscreen.report.context import Context
from erpscreen.report.document import Document
from erpscreen.report.fhir import fhir_bundle
from erpscreen.report.handout import handout
from erpscreen.report.html_page import as_html, style_of
from erpscreen.report.leaflet import leaflet
from erpscreen.report.summary import summary

router = APIRouter()
_VISIT = "/api/visits/{visit_id:int}"


def _audited_result(
    device: Device, visit_id: int, result_id: int | None, user: str, action: str
) -> tuple[Result, Context]:
    """Return a visit's result and its context, and record `action` in the audit log."""
    visit = device.store.visits.get(visit_id)
    result_and_context = result_with_context(device.store, visit, result_id)
    device.store.audit.record(user, action, f"visit {visit_id}")
    return result_and_context


def _report_document(device: Device, visit_id: int, result_id: int | None, user: str) -> Document:
    result, context = _audited_result(device, visit_id, result_id, user, "view report")
    excerpt = excerpt_of(device.store, device.store.visits.get(visit_id), device.station.model())
    return content.report(result, replace(context, excerpt=excerpt))


def _content_disposition(name: str, *, simulated: bool, save: bool = True) -> dict[str, str]:
    """Return the header that names a download: by the visit's number, never the patient's code."""
    name = f"SIMULATED-{name}" if simulated else name
    disposition = "attachment" if save else "inline"
    return {"Content-Disposition": f'{disposition}; filename="{name}"'}


def _html_response(document: Document, name: str, *, save: bool) -> Response:
    """Return the document as HTML, under a policy that allows only its own inline stylesheet."""
    digest = base64.b64encode(hashlib.sha256(style_of(document).encode()).digest()).decode()
    policy = (
        f"default-src 'none'; style-src 'sha256-{digest}'; img-src data:; frame-ancestors 'none'"
    )
    headers = _content_disposition(f"{name}.html", simulated=document.simulated, save=save)
    return HTMLResponse(as_html(document), headers=headers | {"Content-Security-Policy": policy})


def _pdf_response(document: Document, name: str) -> Response:
    from erpscreen.report.pdf import as_pdf

    headers = _content_disposition(f"{name}.pdf", simulated=document.simulated)
    return Response(as_pdf(document), headers=headers, media_type="application/pdf")


@router.get("/api/leaflet", response_class=HTMLResponse)
def leaflet_html(device: CurrentDevice) -> Response:
    return _html_response(leaflet(load_clinic(device.store)), "leaflet", save=False)


@router.get("/api/leaflet.pdf", response_class=Response)
def leaflet_pdf(device: CurrentDevice) -> Response:
    """How to prepare for a visit, to give to a patient beforehand."""
    return _pdf_response(leaflet(load_clinic(device.store)), "leaflet")


@router.get(_VISIT + "/report", response_class=HTMLResponse)
def report(
    visit_id: int,
    device: CurrentDevice,
    user: CurrentUser,
    result: OptionalId = None,
    save: bool = False,
) -> Response:
    return _html_response(
        _report_document(device, visit_id, result, user.name), f"report-{visit_id}", save=save
    )


@router.get(_VISIT + "/report.pdf", response_class=Response)
def report_pdf(
    visit_id: int, device: CurrentDevice, user: CurrentUser, result: OptionalId = None
) -> Response:
    return _pdf_response(
        _report_document(device, visit_id, result, user.name), f"report-{visit_id}"
    )


@router.get(_VISIT + "/handout", response_class=HTMLResponse)
def handout_html(
    visit_id: int, device: CurrentDevice, user: CurrentUser, result: OptionalId = None
) -> Response:
    document = handout(*_audited_result(device, visit_id, result, user.name, "view handout"))
    return _html_response(document, f"handout-{visit_id}", save=False)


@router.get(_VISIT + "/handout.pdf", response_class=Response)
def handout_pdf(
    visit_id: int, device: CurrentDevice, user: CurrentUser, result: OptionalId = None
) -> Response:
    document = handout(*_audited_result(device, visit_id, result, user.name, "view handout"))
    return _pdf_response(document, f"handout-{visit_id}")


@router.get(_VISIT + "/summary", response_class=PlainTextResponse)
def summary_text(
    visit_id: int, device: CurrentDevice, user: CurrentUser, result: OptionalId = None
) -> str:
    return summary(*_audited_result(device, visit_id, result, user.name, "view summary"))


@router.get(_VISIT + "/fhir", response_class=Response)
def fhir(
    visit_id: int, device: CurrentDevice, user: CurrentUser, result: OptionalId = None
) -> Response:
    """A FHIR R4 Bundle with a DiagnosticReport and its Observations."""
    stored_result, context = _audited_result(device, visit_id, result, user.name, "export FHIR")
    headers = _content_disposition(f"fhir-{visit_id}.json", simulated=stored_result.simulated)
    return Response(
        fhir_bundle(stored_result, context), headers=headers, media_type="application/fhir+json"
    )


@router.get(_VISIT + "/recording", response_class=FileResponse)
def recording(visit_id: int, device: CurrentDevice, user: CurrentUser) -> Response:
    visit = device.store.visits.get(visit_id)
    path = device.store.visits.folder(visit_id) / RECORDING
    if not path.exists():
        raise NotFoundError("This visit has no recording from this device.")
    device.store.audit.record(user.name, "export recording", f"visit {visit_id}")
    headers = _content_disposition(f"visit-{visit_id}.bdf", simulated=visit.simulated)
    return FileResponse(path, headers=headers, media_type="application/octet-stream")
