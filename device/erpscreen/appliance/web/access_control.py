"""The one place that decides who may reach what. Any path not listed as public needs a login."""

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

from erpscreen.appliance.web.addresses import own_names, url
from erpscreen.appliance.web.sessions import Sessions
from erpscreen.i18n import N_, lazy_tr
from erpscreen.model.bundle import MAX_BUNDLE_BYTES

COOKIE = "erpscreen_session"
PUBLIC_PATHS = frozenset(
    {"/", "/healthz", "/api/status", "/login", "/api/login", "/setup", "/api/setup", "/wait"}
    | {"/api/unlock", "/api/encrypt"}  # which exist only before the data is open
)
STATIC_PREFIX = "/static/"
TRUST_PATH = "/trust"
PATHS_WITHOUT_TLS = frozenset({TRUST_PATH, f"{TRUST_PATH}/erpscreen.crt"})
PUSH_PATH = "/api/model"
ADMIN_PREFIXES = ("/admin", "/api/admin")
_NOT_IN_PRACTICE = (*ADMIN_PREFIXES, "/api/shut-down", "/upload", "/api/uploads")
_NOW_PRACTISING = N_(
    "Practice was started after this page was opened, so nothing was saved. Leave practice before you "
    "enter a real patient."
)

MAX_UPLOAD_BYTES = 1 << 30
_MAX_TABLE_BYTES, _MAX_FORM_BYTES = 16 << 20, 16 << 10
_MAX_BACKUP_BYTES = 1 << 40  # the free space is the real limit
CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_SECURITY_HEADERS = {
    "Content-Security-Policy": CONTENT_SECURITY_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Ports:
    secure: int = 0
    """The HTTPS port."""
    plain: int = 0
    """The HTTP port, or 0. It serves only the certificate and its page, and redirects the rest."""


def _body_limit(method: str, path: str) -> int:
    if method == "PUT" and path in ("/api/admin/restore", "/api/admin/update"):
        return _MAX_BACKUP_BYTES
    if method == "PUT" and path.startswith("/api/uploads/"):
        return MAX_UPLOAD_BYTES
    if method == "PUT" and ("/tables/" in path or path == "/api/admin/languages"):
        return _MAX_TABLE_BYTES
    return MAX_BUNDLE_BYTES if path in (PUSH_PATH, "/api/admin/model") else _MAX_FORM_BYTES


def _host_name(host: str) -> str:
    """Return a Host header without its port, or the brackets of an IPv6 address."""
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


def _json_error(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, status)


class AccessControl:
    """ASGI middleware: checks host, origin, login, CSRF token, role and body size.

    It also adds the security headers to every response.
    """

    def __init__(
        self,
        app: ASGIApp,
        sessions: Sessions,
        is_push_token: Callable[[str], bool],
        names: Sequence[str],
        ports: Ports,
        refuse: Callable[[Request, int, str], Response],
    ) -> None:
        self._error_response = refuse
        self._app, self._ports = app, ports
        self._sessions, self._is_push_token = sessions, is_push_token
        self._names = {name.lower() for name in (*own_names(), *names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        limit = _body_limit(scope["method"], scope["path"])
        received = 0
        too_large = lazy_tr(
            "That is larger than the limit of {limit:.4g} MB; send less.", limit=limit / (1 << 20)
        )

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _SECURITY_HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        request = Request(scope)
        refusal = self._refusal_for(request)
        if refusal is None and int(request.headers.get("content-length", 0)) > limit:
            refusal = self._error_response(request, 413, too_large)
        app = refusal or self._app  # a Response is an ASGI application too
        await app(scope, receive_within_limit, send_with_headers)

    def _refusal_for(self, request: Request) -> Response | None:
        """Return an error or a redirect if the request may not go on, or else None.

        It also sets `request.state.login`.
        """
        path, headers = request.scope["path"], request.headers
        host = headers.get("host", "")
        is_write = request.method not in ("GET", "HEAD")
        refuse = partial(self._error_response, request)
        request.state.login = None
        if not self._is_our_host(host):
            return _json_error(400, "This device does not go by that name; see --allow-host.")
        own_origin = f"{request.scope['scheme']}://{host}"
        if is_write and headers.get("origin", own_origin) != own_origin:
            return refuse(403, N_("That request came from another site."))
        request.state.login = login = self._sessions.login(request.cookies.get(COOKIE, ""))
        if path in PATHS_WITHOUT_TLS or path.startswith(STATIC_PREFIX):
            return None
        if self._ports.plain and request.scope["scheme"] == "http":
            secure_url = url("https", _host_name(host), self._ports.secure)
            if is_write:
                return _json_error(403, f"Nothing is accepted without TLS; use {secure_url}.")
            return RedirectResponse(secure_url + quote(path), 307)
        if path in PUBLIC_PATHS:
            return None
        if path == PUSH_PATH:
            token = headers.get("authorization", "").removeprefix("Bearer ")
            if self._is_push_token(token):
                return None
            return _json_error(
                401, "The push token is wrong; make a new one on the device's Settings page."
            )
        if login is None:
            if is_write or path.startswith("/api/"):
                return refuse(401, N_("Sign in first."))
            return RedirectResponse("/login", 303)
        if is_write and not hmac.compare_digest(
            headers.get("x-csrf-token", "").encode(), login.csrf.encode()
        ):
            if "x-csrf-token" not in headers:
                return _json_error(403, "Send the csrf_token from /api/login as X-CSRF-Token.")
            if login.is_practising:
                return refuse(403, _NOW_PRACTISING)
            return refuse(403, N_("This page is out of date; reload it."))
        if path.startswith(ADMIN_PREFIXES) and login.role != "administrator":
            return refuse(403, N_("Only an administrator may do that."))
        if login.is_practising and path.startswith(_NOT_IN_PRACTICE):
            return refuse(403, N_("That cannot be done in practice; leave practice first."))
        return None

    def _is_our_host(self, host: str) -> bool:
        """Whether the Host header is ours. Any IP address passes: DNS rebinding needs a name."""
        name = _host_name(host)
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name.lower() in self._names
        return True
