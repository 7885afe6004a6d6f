"""The visits: each one's row in the database, and its folder of files."""

import json
import secrets
import shutil
from pathlib import Path
from typing import Any

from erpscreen.appliance.records.consent import Consents
from erpscreen.appliance.records.database import FOLDED_CODE, Database, folded
from erpscreen.appliance.records.errors import NotFoundError, StaleError
from erpscreen.appliance.records.particulars import HEALTH_ANSWERS, Filters, Intake
from erpscreen.appliance.records.patients import Patients
from erpscreen.appliance.records.visit_rows import MEMORY, SELECT_VISITS, visit_from
from erpscreen.appliance.records.wall_clock import WallClock
from erpscreen.decision.person import MemoryAnswers
from erpscreen.decision.visit import StoredVisit
from erpscreen.filesystem import make_directory, sync_directory

RECORDING, JOURNAL, UPLOADS = "recording.bdf", "journal", "uploads"
TRACES = ".traces"
"""The cache of EEG traces in a visit's folder. It can be rebuilt, so backups leave it out."""


class Visits:
    def __init__(
        self,
        root: Path,
        database: Database,
        clock: WallClock,
        patients: Patients,
        consents: Consents,
    ) -> None:
        self.root = root
        """The folder that holds each visit's folder."""
        self._database, self._clock = database, clock
        self._patients, self._consents = patients, consents
        make_directory(root)

    def folder(self, visit_id: int) -> Path:
        return self.root / f"{visit_id:06}"

    def begin(
        self,
        intake: Intake,
        *,
        protocol: str,
        operator: str,
        simulated: bool,
        details: dict[str, Any] | None = None,
        recorded_at: str | None = None,
    ) -> int:
        """Add a visit, and its patient if new, and return the visit's id.

        A known patient's consent to research is never changed by it.
        """
        answers = intake.model_dump(include=HEALTH_ANSWERS) | {"mark": secrets.token_hex(8)}
        answers[MEMORY] = intake.model_dump(include=set(MemoryAnswers.model_fields))
        if recorded_at:
            started_at, date_confirmed = recorded_at, True
        else:
            started_at, date_confirmed = self._clock.now(), self._clock.confirmed
        with self._database.transaction() as connection:
            if intake.patient_version not in (None, self._patients.version(intake.code)):
                raise StaleError
            spellings = self._patients.spellings(intake.code)
            code = spellings[0] if spellings else self._patients.add(intake.code)
            visit_id = connection.execute(
                "INSERT INTO visits VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, 'recording', ?)",
                (
                    code,
                    started_at,
                    date_confirmed,
                    intake.age,
                    intake.sex,
                    protocol,
                    operator,
                    simulated,
                    json.dumps(answers | (details or {})),
                ),
            ).lastrowid
            assert visit_id is not None
            if not spellings:
                self._consents.begin(code, intake.research_consent, operator, visit_id)
            elif "research_consent" in intake.model_fields_set and not intake.research_consent:
                self._consents.withhold_visit(code, visit_id)
        make_directory(self.folder(visit_id))
        return visit_id

    def add_details(self, visit_id: int, details: dict[str, Any]) -> None:
        self._database.change(
            "UPDATE visits SET details = json_patch(details, ?) WHERE id = ?",
            json.dumps(details),
            visit_id,
        )

    def get(self, visit_id: int) -> StoredVisit:
        visits = self._select("WHERE visits.id = ?", visit_id) if 0 < visit_id < 1 << 62 else []
        if not visits:
            raise NotFoundError("There is no such visit; it may have been deleted.")
        return visits[0]

    def search(
        self,
        text: str = "",
        filters: Filters | None = None,
        *,
        before: int | None = None,
        limit: int = 50,
    ) -> list[StoredVisit]:
        """Return the visits whose code or date contains the text, the last one stored first."""
        filters = filters or Filters()
        visits: list[StoredVisit] = []
        while len(visits) < limit:
            batch = self._select(
                f"WHERE visits.id < ?1 AND (instr({FOLDED_CODE}, ?2) OR instr(substr(started_at, 1, 10), ?2))"
                " AND substr(started_at, 1, 10) BETWEEN ?3 AND ?4 ORDER BY visits.id DESC LIMIT ?5",
                before or 1 << 62,
                folded(text),
                str(filters.since or "0"),
                str(filters.until or "9999-12-31"),
                limit,
            )
            visits += filter(filters.matches, batch)
            if len(batch) < limit:
                break
            before = batch[-1].id
        return visits[:limit]

    def of_patient(self, code: str) -> list[StoredVisit]:
        return self._select("WHERE code = ? ORDER BY visits.id", code)

    def finished(self) -> list[StoredVisit]:
        """Return every visit that has ended, by the day of recording."""
        return self._select(
            "WHERE status != 'recording' ORDER BY substr(started_at, 1, 10), visits.id"
        )

    def last_interrupted(self) -> StoredVisit | None:
        """Return the last visit, if it was interrupted and no clinician has seen it yet."""
        last = self.search(limit=1)
        return last[0] if last and last[0].status == "interrupted" and not last[0].reviews else None

    def unfinished(self) -> list[StoredVisit]:
        return self._select("WHERE status = 'recording' ORDER BY visits.id")

    def delete(self, visit_id: int) -> None:
        """Delete a visit, and its patient if it was their last."""
        code = self.get(visit_id).code
        with self._database.transaction() as connection:
            self._consents.preserve_refusal(code)
            connection.execute("DELETE FROM visits WHERE id = ?", (visit_id,))
            connection.execute(
                "DELETE FROM patients WHERE code = ?1"
                " AND NOT EXISTS (SELECT 1 FROM visits WHERE code = ?1)",
                (code,),
            )
            # If the power fails before the files are gone, start-up finishes the job.
            self._database.put(f"deleting {visit_id}", str(visit_id))
        self.finish_deleting()

    def finish_deleting(self) -> None:
        """Remove the folders of deleted visits, including any that a power cut left behind."""
        for key, visit_id in self._database.rows("SELECT * FROM meta WHERE key GLOB 'deleting *'"):
            shutil.rmtree(self.folder(int(visit_id)), ignore_errors=True)
            sync_directory(self.root)
            self._database.change("DELETE FROM meta WHERE key = ?", key)
            self._database.purge_deleted()

    def _select(self, clause: str, *values: Any) -> list[StoredVisit]:
        return [visit_from(row) for row in self._database.rows(SELECT_VISITS + clause, *values)]
