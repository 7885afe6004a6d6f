"""Put the routes together behind the gate, and turn errors into sentences."""

from collections.abc import Sequence
from importlib.resources import files

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from erpscreen._version import __version__
from erpscreen.errors import DeviceError, ErpscreenError
from erpscreen.report.page import stylesheet
from erpscreen.store.store import NotFoundError
from erpscreen.web.access.accounts import DeniedError, TooSoonError
from erpscreen.web.access.gate import Gate
from erpscreen.web.context import Device, page
from erpscreen.web.routes import (
    administration,
    equipment,
    history,
    live,
    referrals,
    signing_in,
    status,
    trusting,
    uploading,
)

ROUTERS = [
    module.router
    for module in (
        status,
        signing_in,
        live,
        history,
        uploading,
        administration,
        referrals,
        equipment,
        trusting,
    )
]
_CODES = ((NotFoundError, 404), (DeniedError, 403), (TooSoonError, 429), (DeviceError, 409))


def create_app(device: Device, names: Sequence[str] = ()) -> FastAPI:
    app = FastAPI(
        title="erpscreen",
        version=__version__,
        description="Sign in at /api/login, keep its cookie, and send its csrf_token as X-CSRF-Token.",
        openapi_url="/api/openapi.json",
        docs_url=None,  # those pages load scripts from the internet
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.device = device
    for router in ROUTERS:
        app.include_router(router)
    folder = files("erpscreen.web") / "static"
    assets = {
        "app.css": ("text/css", stylesheet("result") + (folder / "app.css").read_text("utf-8")),
        "app.js": ("text/javascript", (folder / "app.js").read_text("utf-8")),
    }

    @app.get("/static/{name}", include_in_schema=False)
    async def asset(name: str) -> Response:
        if name not in assets:
            raise HTTPException(404)
        return Response(assets[name][1], media_type=assets[name][0])

    for kind in (ErpscreenError, OSError, ClientDisconnect, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _explain)
    app.add_middleware(Gate, accounts=device.accounts, names=names, ports=device.ports)
    return app


async def _explain(request: Request, error: Exception) -> Response:
    """What was typed is never echoed or logged."""
    code, detail = next((code for kind, code in _CODES if isinstance(error, kind)), 422), str(error)
    if isinstance(error, HTTPException):
        code, detail = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        problem = error.errors()[0]
        field = str(problem["loc"][-1]).replace("_", " ").capitalize()
        detail = f"{field}: {problem['msg'].removeprefix('Value error, ')}."
    elif isinstance(error, OSError):
        code, detail = (
            507,
            f"The device's storage failed ({error.strerror}); ask the administrator.",
        )
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"detail": detail}, code)
    return page(request, "error", code, detail=detail)
