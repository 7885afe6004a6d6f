"""Refuse a change that was made on a page that is out of date (optimistic locking).

Each response about a visit, or about the device's set-up, has a version as its ETag. The page sends
it back as If-Match. A program that sends none is not checked.
"""

import hashlib
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool

from erpscreen.appliance.records.errors import NotFoundError, StaleError
from erpscreen.appliance.web.access_control import ADMIN_PREFIXES
from erpscreen.appliance.web.context import Device, device_of
from erpscreen.errors import BundleError

Handler = Callable[[Request], Coroutine[Any, Any, Response]]


def _etag(request: Request) -> str:
    """Return the version of what the request is about: a patient's whole record, or the set-up."""
    device = device_of(request)
    if "visit_id" not in request.path_params:
        return f'"{_set_up_version(device)}"'
    try:
        code = device.store.visits.get(request.path_params["visit_id"]).code
    except NotFoundError:
        return '"deleted"'
    return f'"{device.store.patients.version(code)}"'


def _set_up_version(device: Device) -> str:
    """Return a hash of the settings, push token, accounts and model registry."""
    database = device.store.database
    parts: list[object] = [
        database.get("settings"),
        database.get("push token"),
        database.get("clinic"),
    ]
    parts += map(tuple, database.rows("SELECT * FROM users ORDER BY name"))
    with suppress(BundleError):  # the status page says so
        parts.append(device.registry.state())
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


class VersionedRoute(APIRoute):
    """A route that sends an ETag and checks If-Match, if it is a visit's or an administrator's."""

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()
        if "{visit_id" not in self.path and not self.path.startswith(ADMIN_PREFIXES):
            return handle

        async def handle_with_etag(request: Request) -> Response:
            if request.method == "GET":
                # The version is taken first, so that it is never newer than the page.
                request.state.version = version = await run_in_threadpool(_etag, request)
                response = await handle(request)
            else:
                async with request.app.state.device.write_lock:
                    version = await run_in_threadpool(_etag, request)
                    if request.headers.get("if-match", version).strip('"') != version.strip('"'):
                        raise StaleError
                    response = await handle(request)
                    version = await run_in_threadpool(_etag, request)
            response.headers["ETag"] = version
            return response

        return handle_with_etag
