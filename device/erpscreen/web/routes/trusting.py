"""First contact: how a tablet comes to trust this device. All of it is open, even without TLS."""

import segno
from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, Response

from erpscreen.store.store import NotFoundError
from erpscreen.web.access.addresses import url
from erpscreen.web.access.certificates import Credential
from erpscreen.web.access.gate import TRUST
from erpscreen.web.context import Box, Device, page

router = APIRouter(include_in_schema=False)


def in_groups(fingerprint: str) -> str:
    """As tablets show it."""
    return bytes.fromhex(fingerprint).hex(" ").upper()


def _authority(box: Device) -> Credential:
    if box.authority is None:
        raise NotFoundError("This page is served without TLS, so there is nothing to trust.")
    return box.authority


@router.get(TRUST)
def trust_page(request: Request, box: Box) -> HTMLResponse:
    authority, host, ports = _authority(box), request.url.hostname, box.ports
    here = url("http", host, ports.plain) if ports.plain else url("https", host, ports.secure)
    return page(
        request,
        "trust",
        common_name=authority.certificate.subject.rfc4514_string().removeprefix("CN="),
        fingerprint=in_groups(authority.fingerprint),
        secure_url=url("https", host, ports.secure),
        here=here + TRUST,
        qr_code=segno.make(here + TRUST, micro=False).svg_data_uri(scale=5, light="white"),
    )


@router.get(f"{TRUST}/erpscreen.crt")
def certificate(box: Box, save: bool = False) -> Response:
    """An iPad opens it by its type. Android takes one only from a saved file."""
    if save:
        headers = {"Content-Disposition": 'attachment; filename="erpscreen.crt"'}
        return Response(_authority(box).der(), 200, headers, "application/octet-stream")
    return Response(_authority(box).der(), media_type="application/x-x509-ca-cert")
