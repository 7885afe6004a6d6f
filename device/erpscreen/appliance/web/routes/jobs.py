"""Follow a restore, an update or a backup."""

from fastapi import APIRouter, Request
from fastapi.responses import RedirectResponse, Response
from pydantic import BaseModel

from erpscreen.appliance.system.requests import Stage
from erpscreen.appliance.web.context import Device, DeviceOrGate, Gate, page
from erpscreen.i18n import N_, translated

router = APIRouter()


class Job(BaseModel):
    running: str | None
    has_succeeded: bool | None
    """Of the last one. Null if there was none, or it has been dismissed."""
    notices: list[str]


@router.get("/api/admin/job")
def job(server: DeviceOrGate) -> Job:
    running, outcome = server.host.jobs.running, server.host.jobs.outcome
    notices = outcome.notices if outcome else ()
    return Job(
        running=translated(running) if running else None,
        has_succeeded=outcome.has_succeeded if outcome else None,
        notices=[translated(text) for notice in notices for text in (notice.text, *notice.items)],
    )


@router.delete("/api/admin/job", status_code=204)
def dismiss(server: DeviceOrGate) -> None:
    server.host.jobs.outcome = None


def reason_to_wait(server: Device | Gate) -> str | None:
    host = server.host
    if running := host.jobs.running:
        return running
    if host.must_reopen.is_set() or (isinstance(server, Device) and server.station.retired):
        return N_("Starting")
    if host.helper and isinstance(server, Gate) and not server.damage:
        reasons = {Stage.CHECKING: N_("Checking the update"), Stage.OPEN: N_("Starting")}
        return reasons.get(host.helper.state().stage)
    return None


@router.get("/wait", include_in_schema=False)
def wait_page(request: Request, server: DeviceOrGate) -> Response:
    """The page asks for this again and again, until it is sent on."""
    if reason := reason_to_wait(server):
        return page(request, "wait", reason=reason)
    if isinstance(server, Gate):
        return RedirectResponse("/", 303)
    if (user := request.state.login) is None:
        return RedirectResponse("/login", 303)
    return RedirectResponse("/admin/box" if user.role == "administrator" else "/worklist", 303)
