"""Open a device's data folder. `Store` has an attribute for each kind of record in it."""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from erpscreen.appliance.records.audit import AuditLog
from erpscreen.appliance.records.consent import Consents
from erpscreen.appliance.records.database import Database
from erpscreen.appliance.records.patients import Patients
from erpscreen.appliance.records.results import Results
from erpscreen.appliance.records.upgrade import add_advice
from erpscreen.appliance.records.visits import Visits
from erpscreen.appliance.records.wall_clock import WallClock
from erpscreen.decision.result import Result
from erpscreen.decision.visit import Status
from erpscreen.errors import DeviceError
from erpscreen.filesystem import make_directory
from erpscreen.i18n import lazy_tr

DATABASE = "erpscreen.sqlite"
NEEDED_BYTES = 300 << 20  # the longest visit, as a journal and as BDF, with room to spare


@contextmanager
def exclusive(root: Path) -> Iterator[None]:
    """Lock a data folder against any other process that would record into it or replace it."""
    make_directory(root)
    descriptor = os.open(root, os.O_RDONLY | os.O_DIRECTORY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise DeviceError(f"Another erpscreen is using {root}; stop it first.") from None
        yield
    finally:
        os.close(descriptor)


def require_space(free_bytes: int, extra_bytes: int = 0) -> None:
    """Raise DeviceError unless that is room for a visit and `extra_bytes` more."""
    if free_bytes < NEEDED_BYTES + extra_bytes:
        raise DeviceError(
            lazy_tr(
                "Only {free} MB are free and {needed} MB are needed; ask the administrator to "
                "back up and delete old visits.",
                free=free_bytes >> 20,
                needed=(NEEDED_BYTES + extra_bytes) >> 20,
            )
        )


class Store:
    def __init__(self, root: Path, *, create: bool = True) -> None:
        if not create and not (root / DATABASE).exists():
            raise DeviceError(f"{root} holds no erpscreen data; name the right folder with --data.")
        self.root = root
        make_directory(root)
        self.database = Database(root / DATABASE)
        self.clock = WallClock(self.database)
        self.consents = Consents(self.database, self.clock)
        self.patients = Patients(self.database, self.clock)
        self.visits = Visits(
            root / "visits", self.database, self.clock, self.patients, self.consents
        )
        self.results = Results(self.database, self.clock, self.visits)
        self.audit = AuditLog(self.database, self.clock)
        add_advice(self.database, self.visits)

    def close(self) -> None:
        self.database.close()

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.root).free

    def require_space(self, extra_bytes: int = 0) -> None:
        require_space(self.free_bytes(), extra_bytes)

    def finish(
        self, visit_id: int, status: Status, result: Result, details: dict[str, Any]
    ) -> None:
        """Store a visit's final status, details and result, in one transaction."""
        with self.database.transaction() as connection:
            connection.execute(
                "UPDATE visits SET status = ?, simulated = ? WHERE id = ?",
                (status, result.simulated, visit_id),
            )
            self.visits.add_details(visit_id, details)
            self.results.add(visit_id, result)
