"""Deliver a signed bundle to devices on the LAN."""

import hashlib
import http.client
import json
import re
import ssl
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from pydantic import BaseModel

from erpscreen.errors import InputError
from erpscreen.formats.tables.reader import read_table
from erpscreen.model import trust
from erpscreen.model.bundle import read_bundle_file, unpack

_COLUMNS = ("name", "url", "fingerprint", "token")
_CONNECT_S, _INSTALL_S = 10, 300


@dataclass(frozen=True)
class Device:
    name: str
    host: str
    port: int
    fingerprint: str
    token: str


class Delivery(BaseModel):
    device: str
    status: Literal["installed", "already active", "refused", "unreachable"]
    detail: str


def read_devices(path: Path) -> list[Device]:
    table = read_table(path, known_columns=_COLUMNS)
    if missing := [name for name in _COLUMNS if table.find(name) is None]:  # never quote a token
        raise InputError(
            f"{path.name} has no column {missing[0]!r}; its first line must be {','.join(_COLUMNS)}."
        )
    columns = [table.texts(table.require(name)) for name in _COLUMNS]
    devices = []
    for (line, _), *cells in zip(table.rows, *columns, strict=True):
        name, url, fingerprint, token = (cell or "" for cell in cells)
        fingerprint = re.sub(r"[\s:]", "", fingerprint).lower()
        try:
            address = urlsplit(url)
            host = address.hostname if address.scheme == "https" else None
            port = address.port or 443
        except ValueError:
            host = None
        if not (
            host
            and re.fullmatch(r"[0-9a-f]{64}", fingerprint)
            and re.fullmatch(r"[\w-]+", token, re.ASCII)
        ):
            raise InputError(
                f"{path.name}, line {line}: a device needs an https url, and the fingerprint and "
                "token from its Settings page; copy them again."
            )
        devices.append(Device(name or host, host, port, fingerprint, token))
    if not devices:
        raise InputError(f"{path.name} lists no device; add a row for each.")
    return devices


def read_pushable_bundle(path: Path, *, force: bool) -> bytes:
    """Return the bundle's bytes, if it is signed and no worse than the model it was compared with."""
    content = read_bundle_file(path)
    if not content.startswith(trust.MAGIC):
        raise InputError(f"{path.name} is not signed; sign it with `erpscreen-train sign`.")
    card = unpack(trust.unchecked_payload(content), path).manifest.card
    comparison = card.get("comparison")
    # Calibration moves only the thresholds, so the AUC is still that of the packaged model.
    if card.get("calibration", {}).get("base_is_packaged"):
        return content
    if not (force or comparison):
        raise InputError(
            f"{path.name} was never compared with a current model on new people; fit it with a "
            "cohort that the --current bundle has not seen, or give --force."
        )
    if not force and comparison and comparison["worse"]:
        raise InputError(
            f"{path.name} is worse than {comparison['current']} (AUC {comparison['candidate_auc']:g} "
            f"against {comparison['current_auc']:g}); keep that one, or give --force."
        )
    return content


def deliver(content: bytes, device: Device) -> Delivery:
    """Send the bundle to one device, and return how that went.

    Its certificate is self-signed, so it is checked by its hash, before the token is sent.
    """
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    try:
        connection = http.client.HTTPSConnection(
            device.host, device.port, timeout=_CONNECT_S, context=context
        )
        with closing(connection):
            connection.connect()
            connection.auto_open = 0
            assert isinstance(connection.sock, ssl.SSLSocket)
            certificate = connection.sock.getpeercert(binary_form=True) or b""
            if hashlib.sha256(certificate).hexdigest() != device.fingerprint:
                detail = (
                    "Its certificate is not the one listed, so nothing was sent; copy the "
                    "fingerprint from the device's Settings page, and check the address."
                )
                return Delivery(device=device.name, status="refused", detail=detail)
            connection.sock.settimeout(_INSTALL_S)
            connection.request(
                "PUT", "/api/model", content, {"Authorization": f"Bearer {device.token}"}
            )
            response = connection.getresponse()
            answer = json.loads(response.read(1 << 16))
        if response.status != 200:
            return Delivery(device=device.name, status="refused", detail=str(answer["detail"]))
        return Delivery(
            device=device.name,
            status="installed" if answer["changed"] else "already active",
            detail=f"Version {answer['version']}.",
        )
    except (OSError, http.client.HTTPException, ValueError, KeyError, TypeError) as error:
        detail = f"{getattr(error, 'strerror', None) or error}; switch it on, and push again."
        return Delivery(device=device.name, status="unreachable", detail=detail)
