"""What the card image serves until its data is open: first set-up, unlocking, and damaged data."""

from contextlib import closing
from typing import Annotated

from fastapi import APIRouter, Depends, Request
from fastapi.responses import RedirectResponse, Response
from pydantic import BaseModel, Field

from erpscreen.appliance.records.carry_over import Notice
from erpscreen.appliance.records.passphrase import store_passphrase
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.system.fingerprints import format_fingerprint
from erpscreen.appliance.system.recovery_key import is_recovery_key, plain_code
from erpscreen.appliance.system.requests import Plain, SetUp, Stage, Unlock
from erpscreen.appliance.web.accounts import Accounts
from erpscreen.appliance.web.context import CurrentHelper, Gate, client_address, page
from erpscreen.appliance.web.jobs import Outcome
from erpscreen.appliance.web.routes.jobs import reason_to_wait
from erpscreen.appliance.web.routes.login import Name, NewPassword, set_session_cookie
from erpscreen.appliance.web.routes.passphrases import NewPassphrase, Proof
from erpscreen.appliance.web.routes.restore import backups_on_sticks
from erpscreen.appliance.web.routes.status import healthz
from erpscreen.errors import DeviceError, InputError
from erpscreen.i18n import N_, from_data

router = APIRouter()

_OWNER = "set-up"
_FORGOTTEN = N_(
    "The box was unlocked with its recovery key. If the passphrase is forgotten, change it now: "
    "until then, even new backups need the forgotten one."
)


async def _gate(request: Request) -> Gate:
    gate: Gate = request.app.state.device
    return gate


CurrentGate = Annotated[Gate, Depends(_gate)]


class Encryption(NewPassphrase):
    code: Annotated[str, Field(max_length=200)]


class KeptKey(BaseModel):
    key_ending: Annotated[str, Field(max_length=200)]


class Administrator(BaseModel):
    name: Name
    password: NewPassword
    password_again: Annotated[str, Field(max_length=200)]


def _admit(gate: Gate, request: Request, response: Response) -> None:
    """Make this browser the only one that may go on."""
    gate.sessions.end_sessions(_OWNER)
    set_session_cookie(request, response, gate.sessions.open_session(_OWNER, "administrator"))


@router.post("/api/encrypt", status_code=204)
def encrypt(
    given: Encryption,
    gate: CurrentGate,
    helper: CurrentHelper,
    request: Request,
    response: Response,
) -> None:
    with gate.sessions.throttle.guess(client_address(request)):
        gate.host.jobs.require_none()
        gate.recovery_key = helper.ask(SetUp(code=given.code, passphrase=given.passphrase))
        gate.is_key_kept, gate.host.jobs.outcome = False, None
        store_passphrase(gate.root, given.passphrase)
        _admit(gate, request, response)


@router.post("/api/admin/key-kept", status_code=204)
def keep_key(given: KeptKey, gate: CurrentGate) -> None:
    typed = plain_code(given.key_ending)
    if len(typed) < 4 or not plain_code(gate.recovery_key).endswith(typed):
        raise InputError("That is not how the recovery key ends; check your copy of it.")
    gate.is_key_kept = True


@router.post("/api/admin/new-clinic", status_code=204)
def new_clinic(given: Administrator, gate: CurrentGate, helper: CurrentHelper) -> None:
    gate.host.jobs.require_none()
    if not gate.is_key_kept:
        raise DeviceError("Keep the recovery key first; reload the page.")
    if given.password != given.password_again:
        raise InputError("The two passwords differ; type them again.")
    with closing(Store(gate.root)) as store:
        Accounts(store).save_user(given.name, "administrator", given.password)
        store.audit.record(given.name, "set up")
    helper.ask(Plain(action="finish set-up"))
    gate.host.jobs.outcome = None


@router.post("/api/unlock", status_code=204)
def unlock(
    given: Proof, gate: CurrentGate, helper: CurrentHelper, request: Request, response: Response
) -> None:
    with gate.sessions.throttle.guess(client_address(request)):
        if helper.state().stage is Stage.NEW:
            raise DeviceError("This box has not been set up; reload the page.")
        helper.ask(Unlock(secret=given.secret))
    if is_recovery_key(given.secret):
        gate.host.jobs.outcome = Outcome(False, [Notice(_FORGOTTEN)])
    else:  # in case the power failed while it was being changed
        store_passphrase(gate.root, given.secret)
    if gate.damage:
        _admit(gate, request, response)


@router.get("/")
def gate_page(
    request: Request, gate: CurrentGate, helper: CurrentHelper, restore: str = ""
) -> Response:
    """`restore` is "yes" or "no", once the owner of a new box has chosen."""
    if reason_to_wait(gate):
        return RedirectResponse("/wait", 303)
    system, authority = helper.state(), gate.host.authority
    is_owner = request.state.login is not None
    return page(
        request,
        "first_start" if system.stage is Stage.NEW else "unlock",
        system=system,
        card_problems=list(map(from_data, system.card_problems)),
        damage=gate.damage,
        restore=restore if restore in ("yes", "no") else "",
        recovery_key=gate.recovery_key if is_owner and not gate.is_key_kept else "",
        fingerprint=format_fingerprint(authority.fingerprint) if authority else "",
        backups=backups_on_sticks() if is_owner else [],
    )


router.add_api_route("/healthz", healthz)


@router.api_route("/api/status", methods=["GET"])
@router.api_route("/api/login", methods=["POST"])
@router.api_route("/api/setup", methods=["POST"])
def refuse() -> None:
    raise DeviceError("The box is locked, or not yet set up; reload the page.")


@router.get("/login")
@router.get("/setup")
def to_the_gate() -> Response:
    return RedirectResponse("/", 303)
