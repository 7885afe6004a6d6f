"""Restore a backup from the page, whether the data is open, new or damaged."""

from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from erpscreen.appliance.records import restore, stick_backups
from erpscreen.appliance.records.carry_over import Notice
from erpscreen.appliance.records.passphrase import stored_passphrase
from erpscreen.appliance.system.requests import Plain
from erpscreen.appliance.system.sticks import chosen, files_on_sticks
from erpscreen.appliance.web.context import CurrentUser, Device, DeviceOrGate, Gate
from erpscreen.appliance.web.incoming import forget_sent, receive, sent_file
from erpscreen.appliance.web.routes.passphrases import Secret
from erpscreen.appliance.web.routes.uploads import FileName
from erpscreen.errors import DeviceError
from erpscreen.i18n import N_

router = APIRouter()

_RESTORING = N_("A backup is being restored; wait until that ends.")


class Source(BaseModel):
    stick: Annotated[str, Field(max_length=600)] = ""
    """The file's path on a USB stick. Empty for the file that was just sent with PUT."""


class Backup(Source):
    passphrase: Secret = ""
    """Empty for the device's own."""


def backups_on_sticks() -> list[Path]:
    """Return the files that may be backups, with the newest daily one first."""
    daily = files_on_sticks(f"{stick_backups.FOLDER}/*.gpg")
    found = daily[::-1] + files_on_sticks("*.gpg", "*.zip")[::-1]
    return [path for path in found if path.stat().st_size]


def _require_ready(server: Device | Gate) -> None:
    if isinstance(server, Gate) and not (server.damage or server.is_key_kept):
        raise DeviceError("Keep the recovery key first; reload the page.")
    if isinstance(server, Device):
        server.require_idle()
    server.host.jobs.require_none()


@router.put("/api/admin/restore", status_code=204)
async def send_backup(name: FileName, request: Request, server: DeviceOrGate) -> None:
    """The body is a backup. Nothing is restored until a POST."""
    _require_ready(server)
    await receive(request, server.root, "backup", name)


@router.post("/api/admin/restore", status_code=202)
def start_restore(given: Backup, server: DeviceOrGate, user: CurrentUser) -> None:
    """It runs in the background, and ends every session. `GET /api/admin/job` follows it."""
    _require_ready(server)
    root, host = server.root, server.host
    path = chosen(given.stick, backups_on_sticks()) if given.stick else sent_file(root, "backup")

    def work() -> list[Notice]:
        try:
            passphrase = given.passphrase or stored_passphrase(root)
            restored = restore.prepare(path, root, passphrase, user.name)
        finally:
            forget_sent(root, "backup")
        if host.helper and isinstance(server, Gate) and not server.damage:
            host.helper.ask(Plain(action="finish set-up"))
        if isinstance(server, Device):
            server.station.retire(_RESTORING)
        host.was_restored = True
        host.must_reopen.set()
        return [Notice(N_("The backup was restored.")), *restored.carried.notices()]

    held = server.station.reserved(_RESTORING) if isinstance(server, Device) else None
    host.jobs.start(N_("Restoring the backup"), work, held)
