"""The table of commands."""

from typing import Annotated

import typer

from erpscreen._version import __version__
from erpscreen.cli import device, model, screen, simulate
from erpscreen.cli.console import new_app

app = new_app("Screen EEG for a pattern like Alzheimer's disease. For research use.")
app.command()(simulate.demo)
app.command()(screen.screen)
app.command()(screen.inspect)
app.command()(device.serve)
app.command()(simulate.emulate)
app.command()(device.doctor)
app.command()(device.export)
app.command()(device.backup)
app.command()(device.restore)
app.command()(device.address)
app.command()(device.setup_code)
app.add_typer(model.app, name="model")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Only here to carry --version."""
