"""The audit log: who did what, and when."""

from typing import Any

from erpscreen.appliance.records.database import Database
from erpscreen.appliance.records.wall_clock import WallClock

COMMAND_LINE = "command line"


class AuditLog:
    def __init__(self, database: Database, clock: WallClock) -> None:
        self._database, self._clock = database, clock

    def record(self, user: str, action: str, subject: str = "") -> None:
        """Add an entry.

        `subject` names a visit by its number, never by the patient's code, so that deleting a
        patient leaves no trace.
        """
        self._database.change(
            "INSERT INTO audit VALUES (NULL, ?, ?, ?, ?)", self._clock.now(), user, action, subject
        )

    def entries(self, *, before: int | None = None, limit: int = 100) -> list[dict[str, Any]]:
        """Return the entries whose ids are below `before`, newest first."""
        query = "SELECT * FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?"
        return [dict(row) for row in self._database.rows(query, before or 1 << 62, limit)]
