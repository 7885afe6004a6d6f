"""Build the FastAPI application: its routes, static files, error handlers and middleware."""

from collections.abc import Sequence
from importlib.resources import files

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from erpscreen._version import __version__
from erpscreen.appliance.web.access_control import AccessControl
from erpscreen.appliance.web.context import Device, Gate
from erpscreen.appliance.web.error_handlers import Refusal, error_response, handle_error
from erpscreen.appliance.web.i18n import LanguageMiddleware
from erpscreen.appliance.web.routes import (
    administration,
    box,
    certificates,
    equipment,
    exports,
    follow_up,
    gate,
    history,
    jobs,
    languages,
    live,
    login,
    passphrases,
    patients,
    practice,
    referrals,
    reports,
    restore,
    status,
    traces,
    uploads,
    visits,
)
from erpscreen.errors import ErpscreenError
from erpscreen.report.html_page import stylesheet

ROUTERS = [
    status.router,
    login.router,
    certificates.router,
    live.router,
    uploads.router,
    history.router,
    visits.router,
    reports.router,
    traces.router,
    patients.router,
    follow_up.router,
    practice.router,
    administration.router,
    exports.router,
    languages.router,
    referrals.router,
    equipment.router,
    box.router,
    passphrases.router,
    restore.router,
    jobs.router,
]
GATE_ROUTERS = [gate.router, certificates.router, restore.router, jobs.router]
_SCRIPTS = ("calls", "forms", "intake", "naming", "live", "trace")
# A page waits for this file before it shows anything. Were the file deferred, a form could be sent
# while it was still on its way, and would not work.
_WHEN_PARSED = 'document.addEventListener("DOMContentLoaded", () => {\n%s\n});\n'


def _no_token(_: str) -> bool:
    return False


def create_app(device: Device | Gate, names: Sequence[str] = ()) -> FastAPI:
    """Return the application. `names` are host names to accept besides the device's own."""
    app = FastAPI(
        title="erpscreen",
        version=__version__,
        description="Sign in at /api/login, keep its cookie, and send its csrf_token as X-CSRF-Token.",
        openapi_url="/api/openapi.json",
        docs_url=None,  # those pages load scripts from the internet
        redoc_url=None,
        redirect_slashes=False,
        responses={422: {"model": Refusal}},
    )
    app.state.device = device
    for router in ROUTERS if isinstance(device, Device) else GATE_ROUTERS:
        app.include_router(router)
    folder = files("erpscreen.appliance.web") / "static"
    scripts = "\n".join((folder / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    assets = {
        "app.css": ("text/css", stylesheet("result") + (folder / "app.css").read_text("utf-8")),
        "app.js": ("text/javascript", _WHEN_PARSED % scripts),
    }

    @app.get("/static/{name}", include_in_schema=False)
    async def asset(name: str) -> Response:
        if name not in assets:
            raise HTTPException(404)
        media_type, content = assets[name]
        return Response(content, media_type=media_type)

    for kind in (ErpscreenError, OSError, ClientDisconnect, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, handle_error)
    app.add_middleware(
        AccessControl,
        sessions=device.accounts if isinstance(device, Device) else device.sessions,
        is_push_token=device.accounts.is_push_token if isinstance(device, Device) else _no_token,
        names=names,
        ports=device.host.ports,
        refuse=error_response,
    )
    app.add_middleware(LanguageMiddleware, languages=device.languages)
    return app
