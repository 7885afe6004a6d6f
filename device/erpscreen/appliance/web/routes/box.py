"""Looking after the box itself: backups to a stick, the network, updates, support and power."""

import shutil
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, Response
from pydantic import BaseModel, Field, field_validator

from erpscreen._version import __version__
from erpscreen.appliance.records import stick_backups
from erpscreen.appliance.records.backup import LAST_BACKUP
from erpscreen.appliance.records.carry_over import Notice
from erpscreen.appliance.records.passphrase import stored_passphrase
from erpscreen.appliance.records.restore import replaced_data
from erpscreen.appliance.system.radio import OWN_ADDRESS
from erpscreen.appliance.system.requests import InstallUpdate, JoinWiFi, Plain
from erpscreen.appliance.system.sticks import chosen, files_on_sticks, sticks
from erpscreen.appliance.web.addresses import lan_addresses
from erpscreen.appliance.web.context import (
    CurrentHelper,
    CurrentUser,
    RealDevice,
    page,
)
from erpscreen.appliance.web.daily_backup import backup_folders, start_backup
from erpscreen.appliance.web.incoming import forget_sent, receive, sent_file
from erpscreen.appliance.web.routes.restore import Source, backups_on_sticks
from erpscreen.appliance.web.routes.uploads import FileName
from erpscreen.appliance.web.support_file import support_text
from erpscreen.i18n import N_, from_data

router = APIRouter()

_UPDATING = N_("An update is being installed; wait until the box has restarted.")


class Stick(BaseModel):
    stick: Annotated[str, Field(max_length=300)]


class Network(BaseModel):
    network: str
    password: str = ""
    """Empty for an open network."""

    @field_validator("network")
    @classmethod
    def _is_a_name(cls, network: str) -> str:
        if not network.isprintable() or not 0 < len(network.encode()) <= 32:
            raise ValueError(N_("give it as the tablet shows it, in up to 32 characters"))
        return network

    @field_validator("password")
    @classmethod
    def _is_a_password(cls, password: str) -> str:
        if password and not (password.isprintable() and 8 <= len(password.encode()) <= 63):
            raise ValueError(N_("a Wi-Fi password has 8 to 63 characters"))
        return password


def _updates_on_sticks() -> list[Path]:
    return files_on_sticks("*.raucb")


@router.post("/api/admin/stick-backups", status_code=202)
def back_up_to_stick(given: Stick, device: RealDevice, user: CurrentUser) -> None:
    """Back up to this stick now, and from then on each day that it is plugged in."""
    folder = chosen(given.stick, sticks()) / stick_backups.FOLDER
    start_backup(device, folder, user.name, is_announced=True)


@router.delete("/api/admin/replaced-data", status_code=204)
def delete_replaced_data(device: RealDevice, user: CurrentUser) -> None:
    """Delete the data that restores have moved aside."""
    for folder in replaced_data(device.root):
        shutil.rmtree(folder)
    device.store.audit.record(user.name, "delete replaced data")


@router.put("/api/admin/wifi", status_code=204)
def join_wifi(helper: CurrentHelper, given: Network, device: RealDevice, user: CurrentUser) -> None:
    """The box leaves that network again unless `POST /api/admin/wifi` follows within five minutes."""
    device.require_idle()
    helper.ask(JoinWiFi(network=given.network, password=given.password))
    device.store.audit.record(user.name, "join Wi-Fi")


@router.post("/api/admin/wifi", status_code=204)
def keep_wifi(helper: CurrentHelper, device: RealDevice, user: CurrentUser) -> None:
    helper.ask(Plain(action="keep wifi"))
    device.store.audit.record(user.name, "keep Wi-Fi")


@router.delete("/api/admin/wifi", status_code=204)
def forget_wifi(helper: CurrentHelper, device: RealDevice, user: CurrentUser) -> None:
    device.require_idle()
    helper.ask(Plain(action="forget wifi"))
    device.store.audit.record(user.name, "forget Wi-Fi")


@router.put("/api/admin/update", status_code=204)
async def send_update(
    _: CurrentHelper, name: FileName, request: Request, device: RealDevice
) -> None:
    """The body is a signed RAUC bundle. Nothing is installed until a POST."""
    device.require_idle()
    device.host.jobs.require_none()
    await receive(request, device.root, "update", name)


@router.post("/api/admin/update", status_code=202)
def start_update(
    helper: CurrentHelper, given: Source, device: RealDevice, user: CurrentUser
) -> None:
    """It runs in the background, and then the box restarts. `GET /api/admin/job` follows it."""
    root = device.root
    path = chosen(given.stick, _updates_on_sticks()) if given.stick else sent_file(root, "update")

    def work() -> list[Notice]:
        try:
            helper.ask(InstallUpdate(path=str(path)))
        finally:
            forget_sent(root, "update")
        device.store.audit.record(user.name, "install update", f"over {__version__}")
        device.station.retire(_UPDATING)
        helper.ask(Plain(action="restart"))
        return []

    title = N_("Installing the update. The box then restarts, and must be unlocked.")
    device.host.jobs.start(title, work, device.station.reserved(_UPDATING))


@router.post("/api/shut-down", status_code=204)
def shut_down(helper: CurrentHelper, device: RealDevice, user: CurrentUser) -> None:
    device.host.jobs.require_none()
    with device.station.reserved():
        device.store.audit.record(user.name, "shut down")
        helper.ask(Plain(action="shut down"))
        device.station.retire(N_("The box is shutting down."))


@router.get("/api/admin/support.txt", response_class=Response)
def support_file(device: RealDevice) -> Response:
    """What someone needs to find a fault. It holds no patient data, account or secret."""
    headers = {"Content-Disposition": 'attachment; filename="erpscreen-support.txt"'}
    return Response(support_text(device), media_type="text/plain", headers=headers)


@router.get("/admin/box", include_in_schema=False)
def box_page(request: Request, device: RealDevice) -> HTMLResponse:
    system = device.host.helper.state() if device.host.helper else None
    return page(
        request,
        "box",
        system=system,
        card_problems=list(map(from_data, system.card_problems)) if system else [],
        software=__version__,
        celsius=device.host.health.celsius,
        running=device.host.jobs.running,
        last_backup=device.store.database.get(LAST_BACKUP),
        has_passphrase=stored_passphrase(device.root) is not None,
        sticks=sticks(),
        daily_sticks=[folder.parent for folder in backup_folders()],
        backups=backups_on_sticks(),
        updates=_updates_on_sticks(),
        has_replaced_data=bool(replaced_data(device.root)),
        addresses=lan_addresses(),
        own_address=OWN_ADDRESS,
    )
