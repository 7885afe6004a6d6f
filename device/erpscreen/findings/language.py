"""The language that sentences are given in, through gettext."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from gettext import NullTranslations

_ENGLISH = NullTranslations()
_current: ContextVar[NullTranslations] = ContextVar("language", default=_ENGLISH)


@contextmanager
def speaking(translations: NullTranslations | None) -> Iterator[None]:
    """For this thread or task only. None is English."""
    token = _current.set(translations or _ENGLISH)
    try:
        yield
    finally:
        _current.reset(token)


def gettext(message: str) -> str:
    return _current.get().gettext(message)


def N_(message: str) -> str:
    """Marks a message for extraction. It is translated where it is used."""
    return message
