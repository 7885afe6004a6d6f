"""Errors whose message is written for the user: it names the cause and the cure."""

import re
from collections.abc import Iterable

from pydantic import ValidationError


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


def repair_encoding(text: str) -> str:
    """Return system text, such as a file's name, with bytes that are not UTF-8 read as Latin-1."""
    return re.sub("[\udc80-\udcff]", lambda match: chr(ord(match[0]) - 0xDC00), text)


def join_names(names: Iterable[str], most: int = 12) -> str:
    """Join names for a message, and cut a long list short."""
    items = list(names)
    suffix = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + suffix
