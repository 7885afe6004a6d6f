"""First set-up, signing in and signing out."""

import hmac
from typing import Annotated

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import AfterValidator, BaseModel, Field

from erpscreen.findings.language import N_
from erpscreen.web.access.accounts import LIFETIME_S, ROLES, DeniedError
from erpscreen.web.access.gate import COOKIE
from erpscreen.web.context import Box, Device, User, page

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
    code: Annotated[str, Field(max_length=40)]
    name: Name
    password: NewPassword


class NewCredentials(BaseModel):
    old_password: Annotated[str, Field(max_length=200)]
    password: NewPassword


class SignedIn(BaseModel):
    name: str
    role: str
    csrf_token: str
    """Send it as X-CSRF-Token with every request that changes something."""


def _client(request: Request) -> str:
    return request.client.host if request.client else ""


def _welcome(
    box: Device, token: str, request: Request, response: Response, action: str
) -> SignedIn:
    login = box.accounts.login(token)
    assert login is not None
    secure = request.scope["scheme"] == "https"
    response.set_cookie(COOKIE, token, LIFETIME_S, secure=secure, httponly=True, samesite="strict")
    box.store.audit(login.name, action)
    return SignedIn(name=login.name, role=login.role, csrf_token=login.csrf)


@router.post("/api/setup")
def set_up(given: SetUp, box: Box, request: Request, response: Response) -> SignedIn:
    token = box.accounts.set_up(given.code, given.name, given.password, _client(request))
    return _welcome(box, token, request, response, "set up")


@router.post("/api/login")
def sign_in(given: Credentials, box: Box, request: Request, response: Response) -> SignedIn:
    try:
        token = box.accounts.sign_in(given.name, given.password, _client(request))
    except DeniedError:
        box.store.audit(
            "", "failed sign-in", _client(request)
        )  # the name may be a mistyped password
        raise
    return _welcome(box, token, request, response, "sign in")


@router.put("/api/password")
def change_password(
    given: NewCredentials, box: Box, user: User, request: Request, response: Response
) -> SignedIn:
    box.accounts.sign_in(user.name, given.old_password, _client(request))
    box.accounts.save_user(user.name, user.role, given.password)
    token = box.accounts.open_session(user.name, user.role)
    return _welcome(box, token, request, response, "change password")


@router.post("/api/logout", status_code=204)
def sign_out(box: Box, request: Request, response: Response) -> None:
    box.accounts.sign_out(request.cookies[COOKIE])
    response.delete_cookie(COOKIE)


@router.get("/login", include_in_schema=False)
def login_page(request: Request, box: Box, key: str = "") -> Response:
    if box.demo_key and hmac.compare_digest(key.encode(), box.demo_key.encode()):
        response = RedirectResponse("/visit", 303)
        _welcome(
            box, box.accounts.open_session("demo", "administrator"), request, response, "sign in"
        )
        return response
    return page(request, "login") if box.accounts.users() else RedirectResponse("/setup", 303)


@router.get("/setup", include_in_schema=False)
def setup_page(request: Request) -> HTMLResponse:
    return page(request, "setup")


@router.get("/account", include_in_schema=False)
def account_page(request: Request) -> HTMLResponse:
    return page(request, "account", roles=ROLES)
