"""What an administrator takes away or checks: backups, research exports and the audit log."""

import secrets
import shutil
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import FileResponse, HTMLResponse, Response
from starlette.types import Receive, Scope, Send

from erpscreen.appliance.records.backup import back_up
from erpscreen.appliance.records.export import export_bids, measures_csv
from erpscreen.appliance.records.passphrase import stored_passphrase
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, page
from erpscreen.appliance.web.routes.history import OptionalId
from erpscreen.errors import DeviceError
from erpscreen.filesystem import make_directory

router = APIRouter()

OUTGOING = "outgoing"


class _TemporaryFileResponse(FileResponse):
    """Sends a file, and removes its folder however the download ends."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # A second request would get a new file, so a Range header is ignored.
        headers = [pair for pair in scope["headers"] if pair[0] != b"range"]
        self.headers["Accept-Ranges"] = "none"
        try:
            await super().__call__({**scope, "headers": headers}, receive, send)
        finally:
            shutil.rmtree(Path(self.path).parent, ignore_errors=True)


def _download(store: Store, make: Callable[[Path], Path], *, copies: int) -> Response:
    """Send the file that `make` writes into a scratch folder, once it is whole and checked.

    `copies` is the free space that this needs, as a multiple of the stored visits' size.
    """
    stored_bytes = sum(
        path.stat().st_size for path in store.visits.root.rglob("*") if path.is_file()
    )
    store.require_space(copies * stored_bytes)
    folder = store.root / OUTGOING / secrets.token_hex(8)
    make_directory(folder)
    try:
        path = make(folder)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    kind = "zip" if path.suffix == ".zip" else "octet-stream"
    return _TemporaryFileResponse(path, filename=path.name, media_type=f"application/{kind}")


def _backup(store: Store, user_name: str, passphrase: str | None) -> Response:
    def make(folder: Path) -> Path:
        ending = "zip.gpg" if passphrase else "zip"
        path = folder / f"erpscreen-backup-{store.clock.today()}.{ending}"
        back_up(store, path, passphrase)
        store.audit.record(user_name, "backup")
        return path

    return _download(store, make, copies=1)


@router.get("/api/admin/backup.zip", response_class=FileResponse)
def backup(device: CurrentDevice, user: CurrentUser) -> Response:
    """Everything, patient data and private keys included. Refused once a passphrase is set."""
    if stored_passphrase(device.root):
        raise DeviceError("This device's backups are encrypted; ask for backup.zip.gpg.")
    return _backup(device.store, user.name, None)


@router.get("/api/admin/backup.zip.gpg", response_class=FileResponse)
def encrypted_backup(device: CurrentDevice, user: CurrentUser) -> Response:
    """The same, encrypted with the device's passphrase, as OpenPGP."""
    if not (passphrase := stored_passphrase(device.root)):
        raise DeviceError("This device has no passphrase; set one under Settings, The box.")
    return _backup(device.store, user.name, passphrase)


@router.get("/api/admin/export.zip", response_class=FileResponse)
def export(device: CurrentDevice, user: CurrentUser) -> Response:
    """What `erpscreen export` writes, zipped."""

    def make(folder: Path) -> Path:
        exported = export_bids(device.store, folder / "export")
        left_out = f", {len(exported.left_out)} unreadable" if exported.left_out else ""
        device.store.audit.record(user.name, "export", f"{exported.visits} visits{left_out}")
        stamp = "SIMULATED-" if exported.simulated else ""
        name = f"{stamp}erpscreen-export-{device.store.clock.today()}"
        with zipfile.ZipFile(folder / f"{name}.zip", "w", strict_timestamps=False) as archive:
            for path in sorted((folder / "export").rglob("*")):
                archive.write(path, Path(name, path.relative_to(folder / "export")))
        return folder / f"{name}.zip"

    return _download(device.store, make, copies=3)


@router.get("/api/admin/measures.csv", response_class=Response)
def export_measures(device: CurrentDevice, user: CurrentUser) -> Response:
    """The de-identified measures of patients who consented to research."""
    device.store.audit.record(user.name, "export measures")
    headers = {"Content-Disposition": 'attachment; filename="measures.csv"'}
    return Response(measures_csv(device.store), media_type="text/csv", headers=headers)


@router.get("/api/admin/audit")
def audit_log(device: CurrentDevice, before: OptionalId = None) -> list[dict[str, Any]]:
    return device.store.audit.entries(before=before)


@router.get("/admin/audit", include_in_schema=False)
def audit_page(request: Request, device: CurrentDevice, before: OptionalId = None) -> HTMLResponse:
    return page(request, "audit", entries=audit_log(device, before))
