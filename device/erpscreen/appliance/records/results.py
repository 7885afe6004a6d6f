"""The visits' results. They are only ever added, so an old one keeps its model's version."""

import json
import zlib

from erpscreen.appliance.records.database import Database
from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.records.particulars import ResultEntry
from erpscreen.appliance.records.visits import Visits
from erpscreen.appliance.records.wall_clock import WallClock
from erpscreen.decision.result import Result


class Results:
    def __init__(self, database: Database, clock: WallClock, visits: Visits) -> None:
        self._database, self._clock, self._visits = database, clock, visits

    def add(self, visit_id: int, result: Result) -> int:
        """Store a result, and return its id."""
        model = f"{result.model.name} {result.model.version}"
        cursor = self._database.change(
            "INSERT INTO results VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
            visit_id,
            self._clock.now(),
            result.software,
            model,
            result.outcome,
            result.score,
            zlib.compress(result.model_dump_json(exclude={"person", "advice"}).encode(), 1),
            json.dumps(sorted(result.advice_causes())),
        )
        return cursor.lastrowid or 0

    def of_visit(self, visit_id: int) -> list[ResultEntry]:
        columns = ", ".join(ResultEntry.model_fields)
        query = f"SELECT {columns} FROM results WHERE visit_id = ? ORDER BY id"
        return [ResultEntry(**row) for row in self._database.rows(query, visit_id)]

    def get(self, visit_id: int, result_id: int | None = None) -> Result:
        """Return a visit's result: without `result_id`, its first.

        The result's `person` is as currently known, not as at the time.
        """
        rows = self._database.rows(
            "SELECT content FROM results WHERE visit_id = ?1 AND id = coalesce(?2, id)"
            " ORDER BY id LIMIT 1",
            visit_id,
            result_id,
        )
        if not rows:
            raise NotFoundError("This visit has no such result.")
        stored = Result.model_validate_json(zlib.decompress(rows[0][0]))
        return stored.model_copy(update={"person": self._visits.get(visit_id).person})
