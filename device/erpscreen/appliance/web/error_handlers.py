"""Turn errors into sentences: on a page for a person, and as JSON for a program."""

from collections.abc import Mapping
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from erpscreen.appliance.store.errors import NotFoundError
from erpscreen.appliance.web.accounts import DeniedError, TooSoonError
from erpscreen.appliance.web.context import page
from erpscreen.errors import DeviceError
from erpscreen.i18n import N_, gettext, message_of, tr, translated

_CODES = ((NotFoundError, 404), (DeniedError, 403), (TooSoonError, 429), (DeviceError, 409))
_NO_SUCH_PAGE = N_("There is no such page; check the address.")
# By pydantic's type of error. Its own sentences are for programmers, and only in English.
_RULES = {
    "missing": N_("fill this in"),
    "extra_forbidden": N_("there is no such field"),
    "greater_than_equal": N_("it must be at least {ge}"),
    "less_than_equal": N_("it must be at most {le}"),
    "string_too_short": N_("use at least {min_length} characters"),
    "string_too_long": N_("use at most {max_length} characters"),
    "literal_error": N_("choose {expected}"),
    "int": N_("give a whole number"),
    "float": N_("give a number"),
    "date": N_("give a date as year-month-day"),
    "json": N_("it is not valid JSON"),
}
_FIELDS = {
    "code": N_("Code"),
    "age": N_("Age"),
    "name": N_("Name"),
    "password": N_("Password"),
    "consent": N_("Consent"),
    "score": N_("Score"),
    "schooling_years": N_("Years of schooling"),
    "animals": N_("Animals named"),
    "port": N_("Serial port"),
    "key_device": N_("USB button"),
    "novel_folder": N_("Folder of novel sounds"),
    **dict.fromkeys(("recorded_on", "taken_on", "since", "until"), N_("Date")),
}


class Refusal(BaseModel):
    """The answer with any status from 400 up."""

    detail: str


async def explain(request: Request, error: Exception) -> Response:
    """What was typed is never echoed or logged."""
    code = next((code for kind, code in _CODES if isinstance(error, kind)), 422)
    detail = message_of(error)
    if isinstance(error, HTTPException):
        code, detail = (
            error.status_code,
            _NO_SUCH_PAGE if error.status_code == 404 else error.detail,
        )
    elif isinstance(error, RequestValidationError):
        detail = _problem(error.errors()[0])
    elif isinstance(error, OSError):
        code = 507
        detail = tr(
            "The device's storage failed ({cause}); ask the administrator.", cause=error.strerror
        )
    return refusal(request, code, detail)


def refusal(request: Request, code: int, detail: str) -> Response:
    is_link = request.method == "GET" and "text/html" in request.headers.get("accept", "")
    if request.scope["path"].startswith("/api/") and not is_link:
        return JSONResponse({"detail": translated(detail)}, code)
    return page(request, "error", code, detail=translated(detail))


def _problem(problem: Mapping[str, Any]) -> str:
    if tuple(problem["loc"]) == ("body",) and problem["type"] != "value_error":
        return "Send a JSON object, if only {}, with Content-Type: application/json."
    name = str(next((part for part in problem["loc"][1:] if isinstance(part, str)), "request"))[:40]
    field = gettext(_FIELDS.get(name, name.replace("_", " ").capitalize()))
    kind, figures = problem["type"], problem.get("ctx", {})
    if kind == "value_error":
        return f"{field}: {translated(message_of(figures['error']))}."
    rule = _RULES.get(kind) or _RULES.get(kind.split("_")[0]) or N_("that value cannot be used")
    return f"{field}: {tr(rule, **figures)}."
