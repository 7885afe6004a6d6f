"""`backup` and `restore`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from erpscreen.appliance.records import backup as backups
from erpscreen.appliance.records.audit import COMMAND_LINE
from erpscreen.appliance.records.carry_over import CarriedOver, Kept
from erpscreen.appliance.records.store import Store
from erpscreen.cli.console import Data, Json, report
from erpscreen.filesystem import data_directory

_KEPT = {
    Kept.ACCOUNTS: "The accounts and their passwords stay as they are now.",
    Kept.PUSH_TOKEN: "The push token stays as it is now.",
    Kept.EQUIPMENT: "The equipment's settings and the sound's calibration stay as they are now.",
    Kept.CERTIFICATES: "The device's certificates stay as they are now.",
    Kept.ROLLBACK: "The backup's model was rolled back since, so it is not made active again.",
}
_UNKNOWN = """\
That device's last database is not here, or cannot be read. Do again whatever was done after this backup:
  If anyone withdrew consent to research, record that again before any export.
  Remove the accounts, change the passwords, replace the push token and revoke the keys that were.
  If the headphones or the sound adapter are not those of the backup, calibrate before any visit."""


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new zip file.")],
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Copy everything into one file, and verify it. It holds patient data: keep it locked away."""
    with closing(Store(data_directory(data), create=False)) as store:
        files = backups.back_up(store, file)
        store.audit.record(COMMAND_LINE, "backup")
    report(
        as_json, f"Wrote and verified {files} files in {file}.", {"path": str(file), "files": files}
    )


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    data: Data = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Move the data that is there aside first.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Verify a backup, and put it in place. The server must be stopped."""
    root = data_directory(data)
    files, earlier_folder, carried = backups.restore(file, root, replace=replace)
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
    report(as_json, "\n".join([*lines, *_carried_lines(carried)]), fields)


def _carried_lines(carried: CarriedOver) -> list[str]:
    lines = [] if carried.knows_all else [_UNKNOWN]
    if carried.withdrawals:
        lines.append("This backup would have undone these withdrawals of consent, which are kept:")
        for withdrawal in carried.withdrawals:
            only = f", visit {withdrawal.visit_id} only" if withdrawal.visit_id else ""
            lines.append(f"  {withdrawal.code}{only} ({(withdrawal.at or 'undated')[:10]})")
    elif carried.knows_all:
        lines.append("It undoes no withdrawal of consent.")
    for key_id in carried.revoked_keys:
        lines.append(f"The key {key_id} stays revoked, so no model that it signed will run.")
    lines += [_KEPT[kept] for kept in carried.kept]
    if carried.undeleted:
        lines.append(
            "It brings back these deleted visits. Delete again any that a patient asked you to:"
        )
        lines += [f"  {code}, visit {visit_id}" for code, visit_id in carried.undeleted]
    return lines
