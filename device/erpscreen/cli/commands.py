"""The table of commands."""

from importlib import import_module
from typing import Annotated

import typer

from erpscreen._version import __version__
from erpscreen.cli.console import new_app

# Each command's function, and its module in this package.
_COMMANDS = {
    "demo": "simulate",
    "screen": "screen",
    "inspect": "screen",
    "serve": "device",
    "emulate": "simulate",
    "doctor": "device",
    "export": "device",
    "backup": "backups",
    "restore": "backups",
    "address": "device",
    "setup_code": "device",
}


def _show_version(is_requested: bool) -> None:
    if is_requested:
        print(__version__)
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Only here to carry --version."""


def build_app(command: str = "") -> typer.Typer:
    """Return the app with just this command, or with all of them if it is none of the table's.

    Importing a command and reading its options takes time that the other commands need not pay.
    """
    app = new_app("Screen EEG for a pattern like Alzheimer's disease. For research use.")
    app.callback()(_options)
    names = [command] if command in _COMMANDS else list(_COMMANDS)
    for name in names:
        app.command()(getattr(import_module(f"erpscreen.cli.{_COMMANDS[name]}"), name))
    if command not in _COMMANDS:
        app.add_typer(import_module("erpscreen.cli.model").app, name="model")
    return app
