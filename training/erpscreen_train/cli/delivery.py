"""The `keygen`, `sign` and `push` commands."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from erpscreen.cli.console import Json, report
from erpscreen.errors import DeviceError
from erpscreen_train.release import delivery, signatures

BundlePath = Annotated[Path, typer.Argument(metavar="BUNDLE")]


def keygen(
    key: Annotated[Path, typer.Argument(metavar="KEY", help="The private key's new file.")],
    as_json: Json = False,
) -> None:
    """Make an Ed25519 signing key. $ERPSCREEN_KEY_PASSPHRASE, if set, encrypts it."""
    public, key_id = signatures.generate_key(key)
    text = f"Keep {key} secret. Give {public} (id {key_id}) to each device's administrator."
    report(as_json, text, {"private": str(key), "public": str(public), "id": key_id})


def sign(
    bundle: BundlePath,
    key: Annotated[Path, typer.Option(help="The private key.")],
    out: Annotated[Path | None, typer.Option("--out", "-o", help="Default: in place.")] = None,
    as_json: Json = False,
) -> None:
    """Sign a bundle."""
    key_id = signatures.sign_bundle(bundle, key, out or bundle)
    text = f"Signed {out or bundle} with the key {key_id}."
    report(as_json, text, {"path": str(out or bundle), "id": key_id})


def push(
    bundle: BundlePath,
    devices: Annotated[Path, typer.Option(help="A table of name, url, fingerprint and token.")],
    force: Annotated[
        bool, typer.Option("--force", help="Even if it is not shown to be as good.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Send a signed bundle to each device in a list. It is safe to repeat."""
    content, targets = (
        delivery.read_pushable_bundle(bundle, force=force),
        delivery.read_devices(devices),
    )
    failed = 0
    with ThreadPoolExecutor(8) as pool:
        for result in pool.map(partial(delivery.deliver, content), targets):
            text = f"{result.device}: {result.status}. {result.detail}"
            report(as_json, text, result.model_dump())
            if result.status in ("refused", "unreachable"):
                failed += 1
    if failed:
        raise DeviceError(
            f"{failed} of {len(targets)} devices did not take it; see to them, and push again."
        )
