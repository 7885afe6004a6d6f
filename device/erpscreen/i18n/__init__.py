"""Translation through gettext. `languages` lists and adds languages, and `po_file` reads one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from gettext import NullTranslations
from typing import Self

_ENGLISH = NullTranslations()
_current: ContextVar[NullTranslations] = ContextVar("language", default=_ENGLISH)


@contextmanager
def use_language(translations: NullTranslations | None) -> Iterator[None]:
    """Set the language within the block, for this thread or task only. None is English."""
    token = _current.set(translations or _ENGLISH)
    try:
        yield
    finally:
        _current.reset(token)


def gettext(message: str) -> str:
    return _current.get().gettext(message)


def tr(message: str, /, **figures: object) -> str:
    """Translate a message into the current language, and put the figures into its braces."""
    if not figures:
        return gettext(message)
    values = {
        name: value.render() if isinstance(value, LazyString) else value
        for name, value in figures.items()
    }
    return gettext(message).format(**values)


def ntr(singular: str, plural: str, count: int, /, **figures: object) -> str:
    """Return the form of a message that suits `count`, with that and the other figures filled in."""
    return _current.get().ngettext(singular, plural, count).format(count=count, **figures)


def N_(message: str) -> str:
    """Mark a message for extraction, and return it as it is. It is translated where it is used."""
    return message


class LazyString(str):
    """An English string that `render` translates later.

    A visit's thread cannot know the languages of those who will read it.
    """

    render: Callable[[], str]

    def __new__(cls, render: Callable[[], str]) -> Self:
        with use_language(None):
            text = super().__new__(cls, render())
        text.render = render
        return text


class LazyMessage(LazyString):
    """A lazy string that keeps its message and figures, so that it can be stored as data."""

    message: str
    figures: dict[str, object]


def lazy_tr(message: str, /, **figures: object) -> LazyMessage:
    """Like `tr`, but return English that can be translated later."""
    lazy = LazyMessage(lambda: tr(message, **figures))
    lazy.message, lazy.figures = message, figures
    return lazy


def translated(text: str) -> str:
    """Translate a message that was made elsewhere. One that the language lacks stays in English."""
    return text.render() if isinstance(text, LazyString) else gettext(text)


def message_of(error: Exception) -> str:
    """Return an error's message. Unlike `str`, this keeps a LazyString translatable."""
    return error.args[0] if error.args and isinstance(error.args[0], LazyString) else str(error)
