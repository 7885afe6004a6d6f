"""The patients: their codes and confirmed diagnoses."""

import hashlib
from datetime import date

from erpscreen.appliance.records.database import FOLDED_CODE, Database, folded
from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.records.particulars import Patient
from erpscreen.appliance.records.wall_clock import WallClock
from erpscreen.decision.visit import Diagnosis


class Patients:
    def __init__(self, database: Database, clock: WallClock) -> None:
        self._database, self._clock = database, clock

    def add(self, code: str) -> str:
        self._database.change("INSERT INTO patients (code, research_consent) VALUES (?, 0)", code)
        return code

    def get(self, code: str) -> Patient:
        rows = self._database.rows("SELECT * FROM patients WHERE code = ?", code)
        if not rows:
            raise NotFoundError("There is no such patient.")
        return Patient(**rows[0])

    def spellings(self, code: str) -> list[str]:
        """Return the stored codes that equal `code` apart from case, the nearest first.

        There is at most one, unless release 1 stored several.
        """
        query = f"SELECT code FROM patients WHERE {FOLDED_CODE} = ? ORDER BY code = ? DESC, rowid"
        return [row[0] for row in self._database.rows(query, folded(code), code)]

    def version(self, code: str) -> str:
        """Return a hash of everything stored about a patient, for detecting a stale page."""
        spellings = self.spellings(code)
        code = spellings[0] if spellings else ""
        of_visits = "WHERE visit_id IN (SELECT id FROM visits WHERE code = ?)"
        queries = (
            "SELECT * FROM patients WHERE code = ?",
            "SELECT * FROM visits WHERE code = ?",
            "SELECT * FROM consents WHERE code = ?",
            "SELECT * FROM cognitive_scores WHERE code = ?",
            f"SELECT id FROM results {of_visits}",
            f"SELECT * FROM reviews {of_visits}",
        )
        rows = [tuple(row) for query in queries for row in self._database.rows(query, code)]
        return hashlib.sha256(repr(rows).encode()).hexdigest()[:20]

    def consenting(self) -> list[Patient]:
        """Return the patients who consent to research under every spelling of their code."""
        query = (
            f"SELECT * FROM patients WHERE {FOLDED_CODE} NOT IN"
            f" (SELECT {FOLDED_CODE} FROM patients WHERE NOT research_consent) ORDER BY export_id"
        )
        return [Patient(**row) for row in self._database.rows(query)]

    def set_diagnosis(
        self,
        code: str,
        diagnosis: Diagnosis | None,
        *,
        on: date | None = None,
        note: str = "",
        mmse: int | None = None,
    ) -> None:
        """Without `on`, an unchanged diagnosis keeps its date, and a new one gets today's."""
        patient = self.get(code)
        if on is None:
            on = patient.diagnosed_on if diagnosis == patient.diagnosis else self._clock.today()
        else:
            self._clock.require_past(on)
        self._database.change(
            "UPDATE patients SET diagnosis = ?, diagnosed_on = ?, diagnosis_note = ?, mmse = ?"
            " WHERE code = ?",
            diagnosis,
            str(on) if diagnosis else None,
            note,
            mmse,
            patient.code,
        )
