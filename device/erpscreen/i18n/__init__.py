"""The language that sentences are given in, through gettext."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from gettext import NullTranslations
from typing import Self

_ENGLISH = NullTranslations()
_current: ContextVar[NullTranslations] = ContextVar("language", default=_ENGLISH)


@contextmanager
def use_language(translations: NullTranslations | None) -> Iterator[None]:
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
    said = {name: v.render() if isinstance(v, LazyString) else v for name, v in figures.items()}
    return gettext(message).format(**said)


def N_(message: str) -> str:
    """Marks a message for extraction. It is translated where it is used."""
    return message


class LazyString(str):
    """English that can be said again. A visit's thread cannot know its readers' languages."""

    render: Callable[[], str]

    def __new__(cls, render: Callable[[], str]) -> Self:
        with use_language(None):
            text = super().__new__(cls, render())
        text.render = render
        return text


class LazyMessage(LazyString):
    """One message with its figures, which can be stored as data."""

    message: str
    figures: dict[str, object]


def lazy_tr(message: str, /, **figures: object) -> LazyMessage:
    phrase = LazyMessage(lambda: tr(message, **figures))
    phrase.message, phrase.figures = message, figures
    return phrase


def translated(text: str) -> str:
    """A message that was made elsewhere. One that the language lacks stays in English."""
    return text.render() if isinstance(text, LazyString) else gettext(text)


def message_of(error: Exception) -> str:
    """Unlike `str`, this keeps a deferred message as it is."""
    return error.args[0] if error.args and isinstance(error.args[0], LazyString) else str(error)
