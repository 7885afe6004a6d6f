"""The date. A Pi has no battery clock, so it is trusted only once someone has confirmed it.

Nothing is ordered by it: records are ordered by their ids.
"""

import json
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from erpscreen.appliance.records.database import Database
from erpscreen.errors import InputError


def _boot_id() -> str:
    return Path("/proc/sys/kernel/random/boot_id").read_text().strip()


class WallClock:
    def __init__(self, database: Database) -> None:
        self._database = database
        stored = json.loads(database.get("clock") or "{}")
        self._booted_at: datetime | None = None
        if stored.get("boot") == _boot_id():
            self._booted_at = datetime.fromisoformat(stored["booted"])

    @property
    def confirmed(self) -> bool:
        """Whether the date has been confirmed since the power came on."""
        return self._booted_at is not None

    def confirm(self, now: datetime) -> None:
        self._booted_at = now.astimezone(now.tzinfo or UTC) - self._uptime()
        self._database.put(
            "clock", json.dumps({"boot": _boot_id(), "booted": self._booted_at.isoformat()})
        )

    def now(self) -> str:
        """Return the time in ISO 8601, in the time zone of whoever confirmed the date."""
        now = self._booted_at + self._uptime() if self._booted_at else datetime.now().astimezone()
        return now.isoformat(timespec="seconds")

    def today(self) -> date:
        return date.fromisoformat(self.now()[:10])

    def is_future(self, day: date) -> bool:
        """Return whether a day is after today.

        Always false while the clock is unconfirmed, since it may be far behind.
        """
        return self.confirmed and day > self.today()

    def require_past(self, day: date) -> None:
        if self.is_future(day):
            raise InputError("That date is in the future; correct it.")

    def _uptime(self) -> timedelta:
        return timedelta(seconds=time.clock_gettime(time.CLOCK_BOOTTIME))
