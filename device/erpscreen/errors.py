"""Errors whose message is written for the user: it names the cause and the cure."""

import errno
import re
from collections.abc import Iterable
from typing import Self

from pydantic import ValidationError


class Message(str):
    """An English string that keeps its template and figures, so that `i18n` can translate it later.

    Make one with `i18n.lazy_tr`; only the layers below that use the class itself. Two names among
    the figures are reserved. `plural` is the template for when `count` is not 1. `in_english` is a
    library's own words, which English shows in place of the template, as nobody can translate them.
    """

    template: str
    figures: dict[str, object]

    def __new__(cls, template: str, /, **figures: object) -> Self:
        form = str(figures.get("plural", template)) if figures.get("count") != 1 else template
        english = form.format(**figures) if figures else form
        message = super().__new__(cls, figures.get("in_english", english))
        message.template, message.figures = template, figures
        return message


class ErpscreenError(Exception):
    """The base of every error that a command reports without a traceback."""


class InputError(ErpscreenError):
    """A file or an option cannot be used."""


class BundleError(ErpscreenError):
    """A model bundle cannot be used."""


class DeviceError(ErpscreenError):
    """The device cannot do this now: its storage, sound or state is in the way."""


def first_problem(error: ValidationError) -> str:
    """Return pydantic's first validation error as one clause, for use inside a message."""
    problem = error.errors()[0]
    where = ".".join(str(part) for part in problem["loc"])
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "string_pattern_mismatch":
        message = "use only letters, digits, dots and dashes; a version is such as 1.2"
    return f"{where}: {message}" if where else message


def system_cause(error: OSError) -> Message:
    """Return the system's words for an error, or in another language the nearest of a few."""
    words = str(error.strerror)
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return Message("no space is left", in_english=words)
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return Message("access is denied", in_english=words)
    if error.errno in (errno.ENOENT, errno.ENODEV):
        return Message("it was not found", in_english=words)
    return Message("system error {number}", number=error.errno or 0, in_english=words)


def repair_encoding(text: str) -> str:
    """Return system text, such as a file's name, with bytes that are not UTF-8 read as Latin-1."""
    return re.sub("[\udc80-\udcff]", lambda match: chr(ord(match[0]) - 0xDC00), text)


def join_names(names: Iterable[str], most: int = 12) -> str:
    """Join names for a message, and cut a long list short."""
    items = list(names)
    shown = ", ".join(items[:most])
    if len(items) <= most:
        return shown
    return Message("{names} and {count} more", names=shown, count=len(items) - most)
