"""`backup` and `restore`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from erpscreen.appliance.records.audit import COMMAND_LINE
from erpscreen.appliance.records.backup import back_up
from erpscreen.appliance.records.passphrase import SHORTEST, read_passphrase_file, stored_passphrase
from erpscreen.appliance.records.restore import restore as restore_backup
from erpscreen.appliance.records.store import Store
from erpscreen.cli.console import Data, Json, report
from erpscreen.errors import InputError
from erpscreen.filesystem import data_directory

PassphraseFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="A file with the backup's passphrase. Default: the device's own, if it has one.",
    ),
]


def _passphrase(file: Path | None, root: Path) -> str | None:
    return read_passphrase_file(file) if file else stored_passphrase(root)


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")],
    data: Data = None,
    as_json: Json = False,
    passphrase_file: PassphraseFile = None,
) -> None:
    """Copy everything into one zip file, and verify it. With a passphrase, it is encrypted."""
    with closing(Store(data_directory(data), create=False)) as store:
        passphrase = _passphrase(passphrase_file, store.root)
        if passphrase and len(passphrase) < SHORTEST:
            raise InputError(
                f"That passphrase is too easy to guess; use at least {SHORTEST} characters."
            )
        files = back_up(store, file, passphrase)
        store.audit.record(COMMAND_LINE, "backup")
    fields = {"path": str(file), "files": files, "encrypted": bool(passphrase)}
    secrecy = (
        "It is encrypted, and `gpg --decrypt` opens it."
        if passphrase
        else "It holds patient data and is not encrypted; lock it away, or give --passphrase-file."
    )
    report(as_json, f"Wrote and verified {files} files in {file}.\n{secrecy}", fields)


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    data: Data = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Move the data that is there aside first.")
    ] = False,
    as_json: Json = False,
    passphrase_file: PassphraseFile = None,
) -> None:
    """Verify a backup, and put it in place. The server must be stopped."""
    root = data_directory(data)
    files, earlier_folder, carried = restore_backup(
        file, root, replace=replace, passphrase=_passphrase(passphrase_file, root)
    )
    lines = [f"Restored {files} files to {root}."]
    if earlier_folder:
        lines.append(f"The earlier data is in {earlier_folder}.")
    withdrawals = [withdrawal.model_dump() for withdrawal in carried.withdrawals]
    fields = {
        "path": str(root),
        "files": files,
        "earlier": str(earlier_folder) if earlier_folder else None,
        "withdrawals_kept": withdrawals if withdrawals or carried.knows_all else None,
        "knows_all_withdrawals": carried.knows_all,
        "revocations_kept": carried.revoked_keys,
        "kept": carried.kept,
        "undeleted_visits": [visit_id for _, visit_id in carried.undeleted],
    }
    for notice in carried.notices():
        lines += [notice.text, *(f"  {item}" for item in notice.items)]
    report(as_json, "\n".join(lines), fields)
