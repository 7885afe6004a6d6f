"""First contact: how a tablet comes to trust this device. All of it is open, even without TLS."""

import segno
from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, Response

from erpscreen.appliance.store.errors import NotFoundError
from erpscreen.appliance.web.access_control import TRUST
from erpscreen.appliance.web.addresses import url
from erpscreen.appliance.web.certificates import Credential
from erpscreen.appliance.web.context import CurrentDevice, Device, page

router = APIRouter(include_in_schema=False)


def in_groups(fingerprint: str) -> str:
    """As tablets show it."""
    return bytes.fromhex(fingerprint).hex(" ").upper()


def _authority(device: Device) -> Credential:
    if device.authority is None:
        raise NotFoundError("This page is served without TLS, so there is nothing to trust.")
    return device.authority


@router.get(TRUST)
def trust_page(request: Request, device: CurrentDevice) -> HTMLResponse:
    authority, host, ports = _authority(device), request.url.hostname, device.ports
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
def certificate(device: CurrentDevice, save: bool = False) -> Response:
    """An iPad opens it by its type. Android takes one only from a saved file."""
    if save:
        headers = {"Content-Disposition": 'attachment; filename="erpscreen.crt"'}
        return Response(_authority(device).der(), 200, headers, "application/octet-stream")
    return Response(_authority(device).der(), media_type="application/x-x509-ca-cert")
