"""The one place that decides who may reach what. Whatever is not listed as open needs a login."""

import hmac
import ipaddress
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from erpscreen.appliance.web.accounts import Accounts
from erpscreen.appliance.web.addresses import own_names, url
from erpscreen.i18n import N_, lazy_tr
from erpscreen.model.bundle import MAX_BUNDLE_BYTES

COOKIE = "erpscreen_session"
OPEN = frozenset({"/", "/healthz", "/api/status", "/login", "/api/login", "/setup", "/api/setup"})
OPEN_PREFIX = "/static/"
TRUST = "/trust"
WITHOUT_TLS = frozenset({TRUST, f"{TRUST}/erpscreen.crt"})
PUSH = "/api/model"
ADMINISTRATORS = ("/admin", "/api/admin")

MAX_UPLOAD_BYTES = 1 << 30
_MAX_TABLE_BYTES, _MAX_FORM_BYTES = 16 << 20, 16 << 10
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Ports:
    secure: int = 0
    plain: int = 0
    """If set, it serves only what a tablet needs to trust the other, and redirects the rest."""


def _body_limit(method: str, path: str) -> int:
    if method == "PUT" and path.startswith("/api/uploads/"):
        return MAX_UPLOAD_BYTES
    if method == "PUT" and ("/tables/" in path or path == "/api/admin/languages"):
        return _MAX_TABLE_BYTES
    return MAX_BUNDLE_BYTES if path in (PUSH, "/api/admin/model") else _MAX_FORM_BYTES


def _host_name(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


def _refusal(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, status)


class AccessControl:
    def __init__(
        self,
        app: ASGIApp,
        accounts: Accounts,
        names: Sequence[str],
        ports: Ports,
        refuse: Callable[[Request, int, str], Response],
    ) -> None:
        self._answer = refuse
        self._app, self._accounts, self._ports = app, accounts, ports
        self._names = {name.lower() for name in (*own_names(), *names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        limit, received = _body_limit(scope["method"], scope["path"]), 0
        too_large = lazy_tr(
            "That is larger than the limit of {limit:.4g} MB; send less.", limit=limit / (1 << 20)
        )

        async def limited() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        async def guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        request = Request(scope)
        refusal = self._refuse(request)
        if refusal is None and int(request.headers.get("content-length", 0)) > limit:
            refusal = self._answer(request, 413, too_large)
        await (refusal or self._app)(scope, limited, guarded)

    def _refuse(self, request: Request) -> Response | None:
        path, headers = request.scope["path"], request.headers
        host, changes = headers.get("host", ""), request.method not in ("GET", "HEAD")
        request.state.login, refuse = None, partial(self._answer, request)
        if not self._is_our_host(host):
            return _refusal(400, "This device does not go by that name; see --allow-host.")
        own_origin = f"{request.scope['scheme']}://{host}"
        if changes and headers.get("origin", own_origin) != own_origin:
            return refuse(403, N_("That request came from another site."))
        request.state.login = login = self._accounts.login(request.cookies.get(COOKIE, ""))
        if path in WITHOUT_TLS or path.startswith(OPEN_PREFIX):
            return None
        if self._ports.plain and request.scope["scheme"] == "http":
            secure = url("https", _host_name(host), self._ports.secure)
            if changes:
                return _refusal(403, f"Nothing is accepted without TLS; use {secure}.")
            return RedirectResponse(secure + quote(path), 307)
        if path in OPEN:
            return None
        if path == PUSH:
            token = headers.get("authorization", "").removeprefix("Bearer ")
            wrong = "The push token is wrong; make a new one on the device's Settings page."
            return None if self._accounts.is_push_token(token) else _refusal(401, wrong)
        if login is None:
            if changes or path.startswith("/api/"):
                return refuse(401, N_("Sign in first."))
            return RedirectResponse("/login", 303)
        if changes and not hmac.compare_digest(
            headers.get("x-csrf-token", "").encode(), login.csrf.encode()
        ):
            if "x-csrf-token" not in headers:
                return _refusal(403, "Send the csrf_token from /api/login as X-CSRF-Token.")
            return refuse(403, N_("This page is out of date; reload it."))
        if path.startswith(ADMINISTRATORS) and login.role != "administrator":
            return refuse(403, N_("Only an administrator may do that."))
        return None

    def _is_our_host(self, host: str) -> bool:
        """A bare address is always safe: DNS rebinding needs a name."""
        name = _host_name(host)
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name.lower() in self._names
        return True
