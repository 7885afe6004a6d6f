"""The page from which a tablet installs the device's certificate. It needs no login or TLS."""

import segno
from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, Response

from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.system.fingerprints import format_fingerprint
from erpscreen.appliance.web.access_control import TRUST_PATH
from erpscreen.appliance.web.addresses import url
from erpscreen.appliance.web.certificates import Credential
from erpscreen.appliance.web.context import Device, DeviceOrGate, Gate, page

router = APIRouter(include_in_schema=False)


def _authority(device: Device | Gate) -> Credential:
    if device.host.authority is None:
        raise NotFoundError("This page is served without TLS, so there is nothing to trust.")
    return device.host.authority


@router.get(TRUST_PATH)
def trust_page(request: Request, device: DeviceOrGate) -> HTMLResponse:
    authority, host, ports = _authority(device), request.url.hostname, device.host.ports
    origin = url("http", host, ports.plain) if ports.plain else url("https", host, ports.secure)
    return page(
        request,
        "trust",
        common_name=authority.certificate.subject.rfc4514_string().removeprefix("CN="),
        fingerprint=format_fingerprint(authority.fingerprint),
        secure_url=url("https", host, ports.secure),
        here=origin + TRUST_PATH,
        qr_code=segno.make(origin + TRUST_PATH, micro=False).svg_data_uri(scale=5, light="white"),
    )


@router.get(f"{TRUST_PATH}/erpscreen.crt")
def certificate(device: DeviceOrGate, save: bool = False) -> Response:
    """Send the authority's certificate. An iPad opens it by its type; Android needs it saved."""
    if save:
        headers = {"Content-Disposition": 'attachment; filename="erpscreen.crt"'}
        return Response(_authority(device).der(), 200, headers, "application/octet-stream")
    return Response(_authority(device).der(), media_type="application/x-x509-ca-cert")
