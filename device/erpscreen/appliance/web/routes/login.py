"""First set-up, signing in and signing out."""

import hmac
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import AfterValidator, BaseModel, Field

from erpscreen.appliance.records.errors import DeniedError
from erpscreen.appliance.system.requests import ProveOwner, WiFiMode
from erpscreen.appliance.web.access_control import COOKIE
from erpscreen.appliance.web.accounts import ROLES
from erpscreen.appliance.web.context import (
    CurrentUser,
    Device,
    RealDevice,
    ask_with_secret,
    client_address,
    page,
)
from erpscreen.appliance.web.practice import leave_practice
from erpscreen.appliance.web.sessions import LIFETIME_S
from erpscreen.errors import DeviceError
from erpscreen.i18n import N_

router = APIRouter()


def _one_line(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError(N_("it must be one line of text"))
    return text.strip()


Name = Annotated[str, Field(max_length=40), AfterValidator(_one_line)]
NewPassword = Annotated[str, Field(min_length=10, max_length=200)]


class Credentials(BaseModel):
    name: Name
    password: Annotated[str, Field(max_length=200)]


class SetUp(BaseModel):
    code: Annotated[str, Field(max_length=200)]
    name: Name
    password: NewPassword
    recovery_key: Annotated[str, Field(max_length=200)] = ""
    """Needed only on the card image."""


class NewCredentials(BaseModel):
    old_password: Annotated[str, Field(max_length=200)]
    password: NewPassword


class SignedIn(BaseModel):
    name: str
    role: str
    csrf_token: str
    """Send it as X-CSRF-Token with every request that changes something."""


def set_session_cookie(request: Request, response: Response, token: str) -> None:
    secure = request.scope["scheme"] == "https"
    response.set_cookie(COOKIE, token, LIFETIME_S, secure=secure, httponly=True, samesite="strict")


def _complete_sign_in(
    device: Device, token: str, request: Request, response: Response, action: str
) -> SignedIn:
    """Set the session cookie, record `action` in the audit log, and return who is signed in."""
    login = device.accounts.login(token)
    assert login is not None
    set_session_cookie(request, response, token)
    device.store.audit.record(login.name, action)
    return SignedIn(name=login.name, role=login.role, csrf_token=login.csrf)


@router.post("/api/setup")
def set_up(given: SetUp, device: RealDevice, request: Request, response: Response) -> SignedIn:
    accounts = device.accounts
    if helper := device.host.helper:
        ask_with_secret(
            request, helper, ProveOwner(code=given.code, recovery_key=given.recovery_key)
        )
        accounts.save_user(given.name, "administrator", given.password)
        token = accounts.open_session(given.name, "administrator")
    else:
        token = accounts.set_up(given.code, given.name, given.password, client_address(request))
    return _complete_sign_in(device, token, request, response, "set up")


@router.post("/api/login")
def sign_in(
    given: Credentials, device: RealDevice, request: Request, response: Response
) -> SignedIn:
    try:
        token = device.accounts.sign_in(given.name, given.password, client_address(request))
    except DeniedError:
        # The name is left out, as it may be a mistyped password.
        device.store.audit.record("", "failed sign-in", client_address(request))
        raise
    return _complete_sign_in(device, token, request, response, "sign in")


@router.put("/api/password")
def change_password(
    given: NewCredentials,
    device: RealDevice,
    user: CurrentUser,
    request: Request,
    response: Response,
) -> SignedIn:
    device.accounts.sign_in(user.name, given.old_password, client_address(request))
    device.accounts.save_user(user.name, user.role, given.password)
    token = device.accounts.open_session(user.name, user.role)
    return _complete_sign_in(device, token, request, response, "change password")


@router.post("/api/logout", status_code=204)
def sign_out(device: RealDevice, user: CurrentUser, request: Request, response: Response) -> None:
    if user.is_practising:
        leave_practice(device, user)
    device.accounts.sign_out(request.cookies[COOKIE])
    response.delete_cookie(COOKIE)


@router.get("/login", include_in_schema=False)
def login_page(request: Request, device: RealDevice, key: str = "") -> Response:
    if device.demo_key and hmac.compare_digest(key.encode(), device.demo_key.encode()):
        response = RedirectResponse("/visit", 303)
        token = device.accounts.open_session("demo", "administrator")
        _complete_sign_in(device, token, request, response, "sign in")
        return response
    if not device.accounts.users():
        return RedirectResponse("/setup", 303)
    was_interrupted = device.store.visits.last_interrupted() is not None
    return page(
        request,
        "login",
        was_interrupted=was_interrupted,
        was_restored=device.host.was_restored,
        landing=_landing(device),
    )


def _landing(device: Device) -> str:
    """Return the page after signing in: the worklist, unless a new box's owner has work to do."""
    helper = device.host.helper
    if helper is None:
        return "/worklist"
    with suppress(DeviceError):
        system = helper.state()
        has_news = system.wifi.mode is WiFiMode.UNCONFIRMED or system.was_update_kept
        if has_news:
            return "/wait"  # which sends only an administrator to the box's page
    is_new = len(device.accounts.users()) == 1 and not device.guided_setup.results()
    return "/admin/equipment" if is_new and not device.store.visits.search(limit=1) else "/worklist"


@router.get("/setup", include_in_schema=False)
def setup_page(request: Request) -> HTMLResponse:
    return page(request, "setup")


@router.get("/account", include_in_schema=False)
def account_page(request: Request) -> HTMLResponse:
    return page(request, "account", roles=ROLES)
