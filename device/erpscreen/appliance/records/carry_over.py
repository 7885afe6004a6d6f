"""What a restore must not undo: it is carried from the data that is replaced into the backup's.

A backup would otherwise let in a removed account, trust a revoked key, export a patient who has
withdrawn, or play sounds at the level that was measured on other headphones.
"""

import ssl
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from enum import StrEnum, auto
from pathlib import Path
from typing import NamedTuple

from erpscreen.appliance.records.audit import COMMAND_LINE
from erpscreen.appliance.records.consent import KeptWithdrawal
from erpscreen.appliance.records.database import (
    CALIBRATION,
    CHECK_PREFIX,
    PUSH_TOKEN,
    SETTINGS,
    Database,
)
from erpscreen.appliance.records.store import Store
from erpscreen.errors import BundleError, DeviceError
from erpscreen.filesystem import write_atomically
from erpscreen.i18n import N_, lazy_tr
from erpscreen.model.registry import ModelRegistry


class Kept(StrEnum):
    """Something that stays as it is now, although the backup has it otherwise."""

    ACCOUNTS = auto()
    PUSH_TOKEN = auto()
    EQUIPMENT = auto()
    CERTIFICATES = auto()
    ROLLBACK = auto()


_KEPT = {
    Kept.ACCOUNTS: N_("The accounts and their passwords stay as they are now."),
    Kept.PUSH_TOKEN: N_("The push token stays as it is now."),
    Kept.EQUIPMENT: N_(
        "The equipment's settings and the sound's calibration stay as they are now."
    ),
    Kept.CERTIFICATES: N_("The device's certificates stay as they are now."),
    Kept.ROLLBACK: N_("The backup's model was rolled back since, so it is not made active again."),
}
_UNKNOWN = (
    N_("This device cannot know what happened after the backup was made, so check these:"),
    N_("If anyone withdrew consent to research, record that again before any export."),
    N_(
        "If an account was removed, or a password, a token or a researcher's key was replaced, do that again."
    ),
    N_(
        "If the headphones or the sound adapter are not those of the backup, calibrate before any visit."
    ),
)


class Notice(NamedTuple):
    """A sentence for the administrator, and any list that goes under it."""

    text: str
    items: Sequence[str] = ()


@dataclass
class CarriedOver:
    knows_all: bool = False
    """Whether the same device's database could be read, so never on a new SD card."""
    withdrawals: list[KeptWithdrawal] = field(default_factory=list)
    revoked_keys: list[str] = field(default_factory=list)
    """The ids of the revoked keys that the backup trusted."""
    kept: list[Kept] = field(default_factory=list)
    undeleted: list[tuple[str, int]] = field(default_factory=list)
    """The code and number of each visit that had been deleted, and that the backup brings back."""

    def notices(self) -> list[Notice]:
        notices = [] if self.knows_all else [Notice(_UNKNOWN[0], _UNKNOWN[1:])]
        if self.withdrawals:
            text = N_("This backup would have undone these withdrawals of consent, which are kept:")
            notices.append(Notice(text, list(map(_withdrawal_text, self.withdrawals))))
        elif self.knows_all:
            notices.append(Notice(N_("No withdrawal of consent was lost.")))
        for key in self.revoked_keys:
            text = lazy_tr(
                "The key {key} stays revoked, so no model that it signed will run.", key=key
            )
            notices.append(Notice(text))
        notices += [Notice(_KEPT[kept]) for kept in self.kept]
        if self.undeleted:
            text = N_(
                "It brings back these deleted visits. Delete again any that a patient asked you to:"
            )
            visits = [
                lazy_tr("{code}, visit {number}", code=code, number=number)
                for code, number in self.undeleted
            ]
            notices.append(Notice(text, visits))
        return notices


def _withdrawal_text(withdrawal: KeptWithdrawal) -> str:
    code, day = withdrawal.code, withdrawal.at[:10] if withdrawal.at else lazy_tr("undated")
    if withdrawal.visit_id:
        return lazy_tr(
            "{code}, visit {number} only ({day})", code=code, number=withdrawal.visit_id, day=day
        )
    return lazy_tr("{code} ({day})", code=code, day=day)


def carry_over(root: Path, restored: Store) -> CarriedOver:
    """Apply to `restored` whatever must outlast the data in `root`, as far as that can be read.

    Refusals and revocations come from any device's data, and all else only from the same device's.
    """
    carried = CarriedOver()
    with suppress(BundleError):  # damage is the usual reason to restore
        now, models = ModelRegistry(root).state(), ModelRegistry(restored.root)
        carried.revoked_keys = models.keep_revocations(now)
        if models.keep_rollback(now):
            carried.kept.append(Kept.ROLLBACK)
    with suppress(DeviceError), closing(Store(root, create=False)) as current:
        refusals = current.consents.refusals()
        carried.withdrawals = restored.consents.apply_refusals(refusals, COMMAND_LINE)
        if current.database.get("device_id") == restored.database.get("device_id"):
            carried.kept += _keep_access_and_equipment(current, restored)
            carried.undeleted = _undeleted(current.database, restored.database)
            carried.knows_all = True
    return carried


def _keep_access_and_equipment(current: Store, restored: Store) -> list[Kept]:
    now, then = current.database, restored.database
    checks = f"key GLOB '{CHECK_PREFIX}*'"
    tables = {
        Kept.ACCOUNTS: ("users", "1"),
        Kept.PUSH_TOKEN: ("meta", f"key = '{PUSH_TOKEN}'"),
        Kept.EQUIPMENT: ("meta", f"key IN ('{SETTINGS}', '{CALIBRATION}') OR {checks}"),
    }
    kept = [what for what, (table, where) in tables.items() if _copy_rows(now, then, table, where)]
    if _copy_certificates(current.root / "tls", restored.root / "tls"):
        kept.append(Kept.CERTIFICATES)
    return kept


def _copy_rows(source: Database, target: Database, table: str, where: str) -> bool:
    """Make these rows of `target` those of `source`, if it has any. Return whether they differed."""
    query = f"SELECT * FROM {table} WHERE {where} ORDER BY 1"
    rows = [tuple(row) for row in source.rows(query)]
    if not rows or rows == [tuple(row) for row in target.rows(query)]:
        return False
    with target.transaction() as connection:
        connection.execute(f"DELETE FROM {table} WHERE {where}")
        connection.executemany(f"INSERT INTO {table} VALUES ({','.join('?' * len(rows[0]))})", rows)
    return True


def _copy_certificates(source: Path, target: Path) -> bool:
    """Keep each long-lived key that was replaced, unless it is damaged. Return whether any was."""
    is_any_kept = False
    for name in ("device.pem", "authority.pem"):
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(source / name)
        except OSError:
            continue
        if (target / name).exists():
            is_any_kept |= (target / name).read_bytes() != (source / name).read_bytes()
        target.mkdir(mode=0o700, exist_ok=True)
        write_atomically(target / name, (source / name).read_bytes(), mode=0o600)
    return is_any_kept


def _undeleted(now: Database, then: Database) -> list[tuple[str, int]]:
    present = {visit_id for (visit_id,) in now.rows("SELECT id FROM visits")}
    (highest,) = now.rows("SELECT max(seq) FROM sqlite_sequence WHERE name = 'visits'")[0]
    # A higher number is of a backup that is newer than this data.
    visits = then.rows("SELECT code, id FROM visits WHERE id <= ? ORDER BY id", highest or 0)
    return [(code, visit_id) for code, visit_id in visits if visit_id not in present]
