"""`model` and its subcommands."""

from pathlib import Path
from typing import Annotated, Any

import typer

from erpscreen.cli.audit import audit
from erpscreen.cli.chosen_bundle import chosen_bundle
from erpscreen.cli.console import Data, Json, new_app, report, say
from erpscreen.cli.data_folder import (
    data_directory_or_warn,
    data_directory_to_change,
    existing_data_directory,
)
from erpscreen.filesystem import check_file, data_directory
from erpscreen.formats.delimited import open_text
from erpscreen.model.bundle import Bundle, read_bundle_file
from erpscreen.model.card import card_text
from erpscreen.model.registry import ModelRegistry

app = new_app("Show and manage the model, and the keys that may sign one.")

BundlePath = Annotated[Path, typer.Argument(metavar="BUNDLE")]
Emulated = Annotated[
    bool, typer.Option("--emulate", help="For a device that runs with `serve --emulate`.")
]


def _bundle_fields(bundle: Bundle) -> dict[str, Any]:
    manifest = bundle.manifest
    return {
        "path": str(bundle.path.absolute()),
        "name": manifest.name,
        "version": manifest.version,
        "sha256": bundle.sha256,
        "simulated": manifest.simulated,
    }


def _title(bundle: Bundle) -> str:
    manifest = bundle.manifest
    stamp = "SIMULATED " if manifest.simulated else ""
    return f"{stamp}{manifest.name} {manifest.version}"


@app.command()
def show(
    bundle: Annotated[Path | None, typer.Argument(help="Default: the active one.")] = None,
    data: Data = None,
    emulate: Emulated = False,
    as_json: Json = False,
) -> None:
    """Show a bundle's version and card."""
    root = data_directory_or_warn(data) if data else data_directory()
    loaded = chosen_bundle(bundle, ModelRegistry(root, simulated=emulate))
    text = f"{card_text(loaded.manifest)}\nFile: {loaded.path}\nSHA-256: {loaded.sha256}"
    report(as_json, text, _bundle_fields(loaded) | {"card": loaded.manifest.card})


@app.command()
def verify(
    bundle: BundlePath, data: Data = None, emulate: Emulated = False, as_json: Json = False
) -> None:
    """Check a bundle's signature, contents and known answers, without installing it."""
    registry = ModelRegistry(data_directory(data), simulated=emulate)
    checked = registry.verify(read_bundle_file(bundle), str(bundle))
    report(as_json, f"{_title(checked)} is trusted, whole and working.", _bundle_fields(checked))


@app.command()
def install(
    bundle: BundlePath, data: Data = None, emulate: Emulated = False, as_json: Json = False
) -> None:
    """Verify a bundle and make it the active one, from the next visit on."""
    registry = ModelRegistry(existing_data_directory(data), simulated=emulate)
    installed, changed = registry.install(read_bundle_file(bundle), str(bundle))
    if changed:
        audit(data, "install model", installed.manifest.version)
    if not installed.manifest.design.modalities & {"rest", "erp"}:
        say(
            "Warning: this model cannot score EEG, so a visit without an imaging table gets no "
            "result. `erpscreen model rollback` undoes this.",
            aside=True,
        )
    text = f"{_title(installed)} is {'now' if changed else 'already'} active."
    report(as_json, text, _bundle_fields(registry.active()) | {"changed": changed})


@app.command()
def rollback(data: Data = None, emulate: Emulated = False, as_json: Json = False) -> None:
    """Go back to the previous model."""
    earlier = ModelRegistry(existing_data_directory(data), simulated=emulate).rollback()
    audit(data, "roll back model", earlier.manifest.version)
    report(as_json, f"{_title(earlier)} is active again.", _bundle_fields(earlier))


@app.command()
def keys(data: Data = None, as_json: Json = False) -> None:
    """List the keys that this device knows."""
    keys_by_id = ModelRegistry(data_directory_or_warn(data)).state().keys
    lines = [
        f"{key_id}  {'revoked' if key.revoked else 'trusted'}  {key.name}"
        for key_id, key in keys_by_id.items()
    ]
    fields = [{"id": key_id, **key.model_dump()} for key_id, key in keys_by_id.items()]
    report(as_json, "\n".join(lines) or "No key is trusted.", {"keys": fields})


@app.command()
def trust(
    key: Annotated[Path, typer.Argument(metavar="KEY.pub")],
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Accept bundles that this public key has signed."""
    check_file(key, 1 << 20)
    root = data_directory_to_change(data)
    with open_text(key) as file:
        key_id = ModelRegistry(root).trust_key(file.read(), key.stem)
    audit(data, "trust key", key_id)
    report(
        as_json, f"The device in {root} trusts the key {key_id}.", {"id": key_id, "path": str(root)}
    )


@app.command()
def revoke(
    key_id: Annotated[str, typer.Argument(metavar="ID")], data: Data = None, as_json: Json = False
) -> None:
    """Distrust a key for good. Models that it signed stop running."""
    ModelRegistry(existing_data_directory(data)).revoke_key(key_id)
    audit(data, "revoke key", key_id)
    report(as_json, f"The key {key_id} is revoked.", {"id": key_id})
