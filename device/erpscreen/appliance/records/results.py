"""The visits' results. They are only ever added, so an old one keeps its model's version."""

import json
import zlib

from erpscreen.appliance.records.database import Database
from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.records.particulars import ResultEntry
from erpscreen.appliance.records.visits import Visits
from erpscreen.appliance.records.wall_clock import WallClock
from erpscreen.decision.result import Result, with_sentences
from erpscreen.decision.visit import LEAST_AGE
from erpscreen.findings import Code, refusal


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

        The result's `person` is as currently known, not as at the time, and so is their age: a
        correction across the age limit decides whether the score may be shown.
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
        visit = self._visits.get(visit_id)
        return _at_age(stored, visit.age).model_copy(update={"person": visit.person})


def _at_age(result: Result, age: int) -> Result:
    is_too_young = age < LEAST_AGE
    if is_too_young == result.has(Code.TOO_YOUNG) or result.has(Code.SUDDEN_ONSET):
        return result
    if is_too_young:
        reasons = [refusal(Code.TOO_YOUNG, least=LEAST_AGE)]
        if result.outcome == "refer":
            reasons.append(refusal(Code.SIGN_AT_WRONG_AGE))
        return result.unscored().with_findings(reasons)
    corrected = refusal(Code.AGE_CORRECTED, least=LEAST_AGE)
    findings = [corrected if each.code is Code.TOO_YOUNG else each for each in result.findings]
    return result.model_copy(update=with_sentences(findings))
