"""The date. A Pi has no battery clock, so it is trusted only once someone has confirmed it.

Nothing is ordered by it: records are ordered by their ids.
"""

import json
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from erpscreen.appliance.store.database import Database
from erpscreen.errors import InputError


def _boot() -> str:
    return Path("/proc/sys/kernel/random/boot_id").read_text().strip()


class WallClock:
    def __init__(self, database: Database) -> None:
        self._database = database
        stored = json.loads(database.get("clock") or "{}")
        self._booted = (
            datetime.fromisoformat(stored["booted"]) if stored.get("boot") == _boot() else None
        )

    @property
    def confirmed(self) -> bool:
        """Whether the date has been confirmed since the power came on."""
        return self._booted is not None

    def confirm(self, now: datetime) -> None:
        self._booted = now.astimezone(now.tzinfo or UTC) - self._uptime()
        self._database.put(
            "clock", json.dumps({"boot": _boot(), "booted": self._booted.isoformat()})
        )

    def now(self) -> str:
        """ISO 8601, in the time zone of whoever confirmed it."""
        now = self._booted + self._uptime() if self._booted else datetime.now().astimezone()
        return now.isoformat(timespec="seconds")

    def today(self) -> date:
        return date.fromisoformat(self.now()[:10])

    def is_future(self, day: date) -> bool:
        """An unconfirmed clock may be far behind, and then cannot tell."""
        return self.confirmed and day > self.today()

    def require_past(self, day: date) -> None:
        if self.is_future(day):
            raise InputError("That date is in the future; correct it.")

    def _uptime(self) -> timedelta:
        return timedelta(seconds=time.clock_gettime(time.CLOCK_BOOTTIME))
