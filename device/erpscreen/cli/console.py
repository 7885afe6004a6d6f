"""Printing for commands: results on standard output, everything else on standard error."""

import functools
import inspect
import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from erpscreen.errors import ErpscreenError

T = TypeVar("T")
Json = Annotated[bool, typer.Option("--json", help="Print JSON, one line for each result.")]
Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The device's data; default: $ERPSCREEN_DATA, or your own."),
]

_LOG_EVERY_S = 20
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def new_app(description: str) -> typer.Typer:
    return typer.Typer(
        help=description,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )


def say(text: str, *, aside: bool = False) -> None:
    """Print to standard output, or to standard error if `aside`.

    Control characters become "?", so that text from a file cannot steer the terminal.
    """
    stream = sys.stderr if aside else sys.stdout
    encoding = stream.encoding or "utf-8"
    safe = _CONTROL_CHARACTERS.sub("?", text).encode(encoding, "replace").decode(encoding)
    print(safe, file=stream, flush=True)


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def report(as_json: bool, text: str, fields: Any) -> None:
    """Print a command's result: `fields` as JSON, or else `text`."""
    if as_json:
        print_json(fields)
    else:
        say(text)


def print_error(error: Exception) -> None:
    if isinstance(error, OSError):
        where = f" at {error.filename}" if error.filename else ""
        text = f"{error.strerror or error}{where}; check the path, its permissions and free space."
    else:
        text = str(error)
    say("Error: " + " ".join(text.splitlines()), aside=True)


def progress(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    """Yield the items, with a progress bar on a terminal and none in a pipe or a log."""
    if total < 2 or not sys.stderr.isatty():
        yield from items
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        yield from bar.track(items, total=total, description=description)


def log_progress(
    items: Iterable[T], description: str, total: int, now: Callable[[], float] = time.monotonic
) -> Iterator[T]:
    """Yield the items as `progress` does, and in a pipe or a log print a count now and then."""
    last_logged_s = now()
    for count, item in enumerate(progress(items, description, total), 1):
        if not sys.stderr.isatty() and now() >= last_logged_s + _LOG_EVERY_S:
            say(f"{description}: {count} of {total}", aside=True)
            last_logged_s = now()
        yield item


def run(app: typer.Typer) -> None:
    """Run the app, turning an expected error into one line and exit status 2."""
    try:
        app()
    except (ErpscreenError, OSError) as error:
        print_error(error)
        sys.exit(2)


Command = Callable[..., None]


def expand_options(name: str, group: type) -> Callable[[Command], Command]:
    """Return a decorator that replaces the parameter `name` with the dataclass `group`'s fields.

    Typer wants each option in the signature. The command still receives one `group`.
    """

    def decorate(command: Command) -> Command:
        own_parameters = [
            p for p in inspect.signature(command).parameters.values() if p.name != name
        ]
        group_parameters = inspect.signature(group).parameters

        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            grouped = group(**{field: arguments.pop(field) for field in group_parameters})
            command(**{name: grouped}, **arguments)

        parameters = [*own_parameters, *group_parameters.values()]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate
