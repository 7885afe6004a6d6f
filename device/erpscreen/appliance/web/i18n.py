"""Answer each request in its reader's language."""

from contextlib import suppress

from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from erpscreen.errors import InputError
from erpscreen.findings.option_names import for_page
from erpscreen.i18n import use_language
from erpscreen.i18n.languages import ENGLISH, Languages

COOKIE = "erpscreen_language"


class LanguageMiddleware:
    """Sets a request's language from `?language=`, or else from the tablet's cookie.

    A program sends neither, and gets English.
    """

    def __init__(self, app: ASGIApp, languages: Languages) -> None:
        self._app, self._languages = app, languages

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        messages = None
        if scope["type"] == "http":
            request = Request(scope)
            code = request.query_params.get("language") or request.cookies.get(COOKIE, ENGLISH)
            with suppress(InputError):  # Settings says what is wrong with a language's file
                messages = self._languages.load(code)
        with use_language(messages), for_page():
            await self._app(scope, receive, send)
