"""Translation through gettext. `languages` lists and adds languages, and `po_file` reads one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from gettext import NullTranslations
from numbers import Integral, Real
from typing import Any, Protocol, Self, TypeGuard, runtime_checkable

from erpscreen.errors import Message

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


def ngettext(singular: str, plural: str, count: int) -> str:
    return _current.get().ngettext(singular, plural, count)


def tr(message: str, /, **figures: object) -> str:
    """Translate a message into the current language, and put the figures into its braces."""
    return _filled(gettext(message), figures) if figures else gettext(message)


def ntr(singular: str, plural: str, count: int, /, **figures: object) -> str:
    """Return the form of a message that suits `count`, with that and the other figures filled in."""
    return _filled(ngettext(singular, plural, count), {"count": count, **figures})


def _filled(template: str, figures: dict[str, object]) -> str:
    values = {name: translated(v) if _is_lazy(v) else v for name, v in figures.items()}
    return template.format(**values)


def N_(message: str) -> str:
    """Mark a message for extraction, and return it as it is. It is translated where it is used."""
    return message


class LazyString(str):
    """An English string that `render` translates later, for text that is not one message.

    A visit's thread cannot know the languages of those who will read it.
    """

    render: Callable[[], str]

    def __new__(cls, render: Callable[[], str]) -> Self:
        with use_language(None):
            text = super().__new__(cls, render())
        text.render = render
        return text


@runtime_checkable
class _HasTemplate(Protocol):
    """A Message, or the bridge's class of the same shape, as the bridge may not import ours."""

    template: str
    figures: dict[str, Any]


def _is_lazy(value: object) -> TypeGuard[str]:
    return isinstance(value, str) and isinstance(value, LazyString | _HasTemplate)


def lazy_tr(message: str, /, **figures: object) -> Message:
    """Like `tr`, but return English that can be translated later."""
    return Message(message, **figures)


def lazy_ntr(singular: str, plural: str, count: int, /, **figures: object) -> Message:
    """Like `ntr`, but return English that can be translated later."""
    return Message(singular, plural=plural, count=count, **figures)


def translated(text: str) -> str:
    """Translate a message that was made elsewhere. One that the language lacks stays in English."""
    if isinstance(text, LazyString):
        return text.render()
    if not (isinstance(text, str) and isinstance(text, _HasTemplate)):
        return gettext(text)
    if "in_english" in text.figures and gettext(text.template) == text.template:
        return str(text)
    if "plural" in text.figures:
        form = ngettext(text.template, text.figures["plural"], text.figures["count"])
        return _filled(form, text.figures)
    return tr(text.template, **text.figures)


def message_of(error: Exception) -> str:
    """Return an error's message. Unlike `str`, this keeps a lazy one translatable."""
    return error.args[0] if error.args and _is_lazy(error.args[0]) else str(error)


def as_data(value: object) -> Any:
    """Return a message or a figure as JSON values, for the database or for another process."""
    if isinstance(value, _HasTemplate):
        return [value.template, {name: as_data(figure) for name, figure in value.figures.items()}]
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    return str(value).encode(errors="replace").decode()  # a file's name need not be UTF-8


def from_data(value: Any) -> Any:
    """Return the message or the figure that `as_data` was given."""
    if isinstance(value, list):
        return Message(value[0], **{name: from_data(figure) for name, figure in value[1].items()})
    return value
