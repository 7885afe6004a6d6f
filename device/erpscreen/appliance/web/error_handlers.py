"""Turn errors into sentences: on a page for a person, and as JSON for a program."""

from collections.abc import Mapping
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.web.accounts import DeniedError, TooSoonError
from erpscreen.appliance.web.context import page
from erpscreen.errors import DeviceError
from erpscreen.i18n import N_, gettext, message_of, tr, translated

_STATUS_CODES = ((NotFoundError, 404), (DeniedError, 403), (TooSoonError, 429), (DeviceError, 409))
_NO_SUCH_PAGE = N_("There is no such page; check the address.")
# By pydantic's type of error. Its own sentences are for programmers, and only in English.
_VALIDATION_HINTS = {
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
_FIELD_LABELS = {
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


def _status_code(error: Exception) -> int:
    for error_type, code in _STATUS_CODES:
        if isinstance(error, error_type):
            return code
    return 422


async def handle_error(request: Request, error: Exception) -> Response:
    """Return the response for an exception. What the user typed is never echoed or logged."""
    code = _status_code(error)
    detail = message_of(error)
    if isinstance(error, HTTPException):
        code = error.status_code
        detail = _NO_SUCH_PAGE if code == 404 else error.detail
    elif isinstance(error, RequestValidationError):
        detail = _validation_message(error.errors()[0])
    elif isinstance(error, OSError):
        code = 507
        detail = tr(
            "The device's storage failed ({cause}); ask the administrator.", cause=error.strerror
        )
    return error_response(request, code, detail)


def error_response(request: Request, code: int, detail: str) -> Response:
    """Return JSON for an API call, and the error page for anything that a browser navigated to."""
    is_link = request.method == "GET" and "text/html" in request.headers.get("accept", "")
    if request.scope["path"].startswith("/api/") and not is_link:
        return JSONResponse({"detail": translated(detail)}, code)
    return page(request, "error", code, detail=translated(detail))


def _validation_message(problem: Mapping[str, Any]) -> str:
    """Return one of pydantic's errors as "Field: what to do.", in the user's language."""
    if tuple(problem["loc"]) == ("body",) and problem["type"] != "value_error":
        return "Send a JSON object, if only {}, with Content-Type: application/json."
    names = [part for part in problem["loc"][1:] if isinstance(part, str)]
    name = names[0][:40] if names else "request"
    field = gettext(_FIELD_LABELS.get(name, name.replace("_", " ").capitalize()))
    error_type, context = problem["type"], problem.get("ctx", {})
    if error_type == "value_error":
        return f"{field}: {translated(message_of(context['error']))}."
    hint = (
        _VALIDATION_HINTS.get(error_type)
        or _VALIDATION_HINTS.get(error_type.split("_")[0])
        or N_("that value cannot be used")
    )
    return f"{field}: {tr(hint, **context)}."
