"""The language that sentences are given in, through gettext."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from gettext import NullTranslations
from typing import Self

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


def tr(message: str, /, **figures: object) -> str:
    """In the current language, with the figures put into its braces."""
    if not figures:
        return gettext(message)
    said = {name: v.say() if isinstance(v, Deferred) else v for name, v in figures.items()}
    return gettext(message).format(**said)


def N_(message: str) -> str:
    """Marks a message for extraction. It is translated where it is used."""
    return message


class Deferred(str):
    """English that can be said again. A visit's thread cannot know its readers' languages."""

    say: Callable[[], str]

    def __new__(cls, say: Callable[[], str]) -> Self:
        with speaking(None):
            text = super().__new__(cls, say())
        text.say = say
        return text


class Phrase(Deferred):
    """One message with its figures, which can be stored as data."""

    message: str
    figures: dict[str, object]


def deferred(message: str, /, **figures: object) -> Phrase:
    phrase = Phrase(lambda: tr(message, **figures))
    phrase.message, phrase.figures = message, figures
    return phrase


def translated(text: str) -> str:
    """A message that was made elsewhere. One that the language lacks stays in English."""
    return text.say() if isinstance(text, Deferred) else gettext(text)


def message_of(error: Exception) -> str:
    """Unlike `str`, this keeps a deferred message as it is."""
    return error.args[0] if error.args and isinstance(error.args[0], Deferred) else str(error)
