"""Turn errors into sentences: on a page for a person, and as JSON for a program."""

from collections.abc import Mapping
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from erpscreen.appliance.records.errors import DeniedError, NotFoundError
from erpscreen.appliance.web.context import page
from erpscreen.appliance.web.throttle import TooSoonError
from erpscreen.errors import DeviceError, system_cause
from erpscreen.i18n import N_, gettext, lazy_tr, message_of, tr, translated

_STATUS_CODES = ((NotFoundError, 404), (DeniedError, 403), (TooSoonError, 429), (DeviceError, 409))
_HTTP_MESSAGES = {
    404: N_("There is no such page; check the address."),
    405: N_("Method Not Allowed"),
}
# By pydantic's type of error. Its own sentences are for programmers, and only in English.
_VALIDATION_HINTS = {
    "missing": N_("fill this in"),
    "extra_forbidden": N_("there is no such field"),
    "greater_than_equal": N_("it must be at least {ge}"),
    "less_than_equal": N_("it must be at most {le}"),
    "string_too_short": N_("use at least {min_length} characters"),
    "string_too_long": N_("use at most {max_length} characters"),
    "literal_error": N_("choose {expected}"),
    "greater_than": N_("it must be more than {gt}"),
    "less_than": N_("it must be less than {lt}"),
    "enum": N_("choose {expected}"),
    "finite_number": N_("give a number"),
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
    **dict.fromkeys(("passphrase", "secret"), N_("Passphrase")),
    "again": N_("The passphrase again"),
    "network": N_("Name of the network"),
    "recovery_key": N_("Recovery key"),
    "key_ending": N_("Recovery key"),
    "key_device": N_("USB button"),
    "novel_folder": N_("Folder of novel sounds"),
    **dict.fromkeys(("recorded_on", "taken_on", "since", "until"), N_("Date")),
}
# English gives these by their names in the API, from which a program's author knows them.
_TRANSLATED_LABELS = {
    "rate_hz": N_("Rate, in Hz"),
    **dict.fromkeys(("delay_ms", "sound_delay_ms"), N_("Delay of the sounds, in ms")),
    **dict.fromkeys(("channel", "channels"), N_("Channels")),
    **dict.fromkeys(("day", "now"), N_("Date")),
    **dict.fromkeys(("full_scale_db", "straight_in_db", "through_splitter_db"), N_("Sound level")),
    "audio_device": N_("Sound output"),
    "comment": N_("Comment"),
    "concern": N_("Concern about memory"),
    "decision": N_("Decision"),
    "medicines": N_("Medicines"),
    "mmse": N_("Score"),
    "old_password": N_("Password"),
    "other_brain_disease": N_("Other disease of the brain"),
    "percent": N_("Volume"),
    "research_consent": N_("Consent"),
    "sedatives": N_("Sedatives"),
    "sudden_onset": N_("Sudden confusion"),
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
        detail = _HTTP_MESSAGES.get(code, error.detail)
    elif isinstance(error, RequestValidationError):
        detail = _validation_message(error.errors()[0])
    elif isinstance(error, OSError):
        code = 507
        detail = tr(
            "The device's storage failed ({cause}); ask the administrator.",
            cause=system_cause(error),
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
    field = _field_label(names[0][:40] if names else "request")
    error_type, context = problem["type"], problem.get("ctx", {})
    if error_type == "value_error":
        return f"{field}: {translated(message_of(context['error']))}."
    hint = (
        _VALIDATION_HINTS.get(error_type)
        or _VALIDATION_HINTS.get(error_type.split("_")[0])
        or N_("that value cannot be used")
    )
    if " or " in context.get("expected", ""):
        others, _, last = context["expected"].rpartition(" or ")
        context = {"expected": lazy_tr("{others} or {last}", others=others, last=last)}
    return f"{field}: {tr(hint, **context)}."


def _field_label(name: str) -> str:
    """Return a field's label in the user's language. One that has none is quoted by its name."""
    if name in _FIELD_LABELS:
        return gettext(_FIELD_LABELS[name])
    english = name.replace("_", " ").capitalize()
    if name in _TRANSLATED_LABELS:
        return translated(lazy_tr(_TRANSLATED_LABELS[name], in_english=english))
    if gettext(english) != english:
        return gettext(english)
    return translated(lazy_tr("The field {name!r}", name=name, in_english=english))
