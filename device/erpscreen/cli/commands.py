"""The table of commands."""

from collections.abc import Sequence
from typing import Annotated

import typer

from erpscreen._version import __version__
from erpscreen.cli import device, model, screen, simulate
from erpscreen.cli.console import new_app

_COMMANDS = (
    *(simulate.demo, screen.screen, screen.inspect, device.serve, simulate.emulate, device.doctor),
    *(device.export, device.backup, device.restore, device.address, device.setup_code),
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Only here to carry --version."""


def only(names: Sequence[str]) -> typer.Typer:
    """With just the named commands, as Typer is slow to read each one's options; or else with all."""
    made = new_app("Screen EEG for a pattern like Alzheimer's disease. For research use.")
    made.callback()(_options)
    named = [command for command in _COMMANDS if command.__name__ in names]
    for command in named or _COMMANDS:
        made.command()(command)
    if not named:
        made.add_typer(model.app, name="model")
    return made
