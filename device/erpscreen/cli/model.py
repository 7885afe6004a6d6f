"""`model` and its subcommands."""

from pathlib import Path
from typing import Annotated

import typer

from erpscreen import api
from erpscreen.cli.console import Json, new_app, print_json, say
from erpscreen.model.card import card_text

app = new_app("Show and manage the model.")


@app.command()
def show(
    bundle: Annotated[Path | None, typer.Argument(help="Default: the active one.")] = None,
    as_json: Json = False,
) -> None:
    """Show a bundle's version and card."""
    loaded = api.load_bundle(bundle)
    manifest = loaded.manifest
    if as_json:
        print_json(
            {
                "path": str(loaded.path.absolute()),
                "name": manifest.name,
                "version": manifest.version,
                "sha256": loaded.sha256,
                "simulated": manifest.simulated,
                "card": manifest.card,
            }
        )
    else:
        say(f"{card_text(manifest)}\nFile: {loaded.path}\nSHA-256: {loaded.sha256}")
