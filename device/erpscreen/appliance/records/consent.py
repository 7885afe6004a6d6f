"""Consent to research, as a dated history that only a deliberate act changes.

`patients.research_consent` is always the last entry of that history. The table `withheld` holds what
must survive a deletion or a restore: the marks of patients and visits that no export may hold. A
mark is an opaque identifier: "patient <export id>", "visit <id> <random token>" or "code <hash>".
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from enum import StrEnum, auto
from typing import NamedTuple

from pydantic import BaseModel

from erpscreen.appliance.records.database import FOLDED_CODE, Database, folded
from erpscreen.appliance.records.wall_clock import WallClock


class State(StrEnum):
    GIVEN = auto()
    DECLINED = auto()
    WITHDRAWN = auto()


class Source(StrEnum):
    INTAKE = auto()
    PATIENT = auto()
    """Recorded on the patient's page."""
    CORRECTION = auto()
    """A visit was moved, and left it unclear who had agreed."""
    RESTORE = auto()
    UPGRADE = auto()
    """Release 1 kept no history, and did not tell declining from withdrawing."""


class Consent(BaseModel):
    state: State
    source: Source
    at: str | None
    user: str
    visit_id: int | None


class Withheld(NamedTuple):
    """A row of the table `withheld`: a patient, code or visit that must not be exported."""

    mark: str
    owner: str
    """The mark of the patient or code whose consent would remove this row."""
    at: str | None


class KeptWithdrawal(BaseModel):
    """A withdrawal of consent that a backup lacked, and that a restore carried over."""

    code: str
    at: str | None
    visit_id: int | None = None
    """Set if only this visit is withheld, because the backup files it under another person."""


def _code_mark(code: str) -> str:
    return "code " + hashlib.sha256(folded(code).encode()).hexdigest()[:32]


class Consents:
    def __init__(self, database: Database, clock: WallClock) -> None:
        self._database, self._clock = database, clock

    def history(self, code: str) -> list[Consent]:
        rows = self._database.rows("SELECT * FROM consents WHERE code = ? ORDER BY id", code)
        return [Consent(**row) for row in rows]

    def record(
        self, code: str, state: State, source: Source, user: str, visit_id: int | None = None
    ) -> None:
        """Add an entry to a patient's consent history.

        The audit log names the patient by a visit, so that deletion leaves no code in it.
        """
        database, now = self._database, self._clock.now()
        with database.transaction():
            # Release 1 could store codes that differ only in case. A refusal applies to them all.
            query = f"SELECT code FROM patients WHERE {FOLDED_CODE} = ?"
            for (spelling,) in database.rows(query, folded(code)):
                if spelling == code or state is not State.GIVEN:
                    database.change(
                        "INSERT INTO consents VALUES (NULL, ?, ?, ?, ?, ?, ?)",
                        spelling,
                        state,
                        source,
                        now,
                        user,
                        visit_id,
                    )
                    database.change(
                        "UPDATE patients SET research_consent = ? WHERE code = ?",
                        state is State.GIVEN,
                        spelling,
                    )
            if state is State.GIVEN and source is Source.PATIENT:
                for mark in (_code_mark(code), *self._patient_marks(code)):
                    database.change("DELETE FROM withheld WHERE owner = ?", mark)
            visit_id = visit_id or max(self._visit_marks(code), default=0)
            database.change(
                "INSERT INTO audit VALUES (NULL, ?, ?, ?, ?)",
                now,
                user,
                f"research consent {state}",
                f"visit {visit_id}",
            )

    def begin(self, code: str, is_given: bool, user: str, visit_id: int) -> None:
        """Record a new patient's answer at intake, unless an earlier refusal overrides it."""
        if self.has_carried_refusal(code):
            self.record(code, State.WITHDRAWN, Source.RESTORE, user, visit_id)
        else:
            state = State.GIVEN if is_given else State.DECLINED
            self.record(code, state, Source.INTAKE, user, visit_id)

    def has_carried_refusal(self, code: str) -> bool:
        """Return whether a restore dropped this code's record but kept its refusal."""
        return self._is_withheld(_code_mark(code))

    def withhold_visit(self, code: str, visit_id: int) -> None:
        mark = self._visit_marks(code)[visit_id]
        self._withhold([Withheld(mark, self._patient_marks(code)[0], self._clock.now())])

    def withheld_visits(self, code: str) -> set[int]:
        marks = self._visit_marks(code)
        return {visit_id for visit_id, mark in marks.items() if self._is_withheld(mark)}

    def preserve_refusal(self, code: str) -> None:
        """Keep a patient's refusal, if any, so that it survives the deletion of their record.

        Only random marks are kept: nothing that is derived from the code.
        """
        if self._database.rows("SELECT 1 FROM patients WHERE code = ? AND research_consent", code):
            return
        self._withhold(row for row in self._withheld_rows(code) if row.mark != _code_mark(code))

    def refusals(self) -> list[Withheld]:
        """Return everything that this device must not export, for a restore to carry over."""
        codes = self._database.rows("SELECT code FROM patients WHERE NOT research_consent")
        withheld = [Withheld(*row) for row in self._database.rows("SELECT * FROM withheld")]
        for (code,) in codes:
            withheld += self._withheld_rows(code)
        return withheld

    def apply_refusals(self, refusals: Sequence[Withheld], user: str) -> list[KeptWithdrawal]:
        """Apply another database's refusals to this one, and return those that it lacked."""
        dates = {refusal.mark: refusal.at for refusal in refusals}
        withdrawals = []
        with self._database.transaction():
            codes = self._database.rows("SELECT code FROM patients WHERE research_consent")
            for (code,) in codes:
                marks = [m for m in (*self._patient_marks(code), _code_mark(code)) if m in dates]
                if marks:
                    self.record(code, State.WITHDRAWN, Source.RESTORE, user)
                    withdrawals.append(KeptWithdrawal(code=code, at=dates[marks[0]]))
                    continue
                withdrawals += [
                    KeptWithdrawal(code=code, at=dates[mark], visit_id=visit_id)
                    for visit_id, mark in self._visit_marks(code).items()
                    if mark in dates and not self._is_withheld(mark)
                ]
            self._withhold(refusals)
        return withdrawals

    def _withheld_rows(self, code: str) -> list[Withheld]:
        """Return the rows that withhold a patient, each of their visits, and their code."""
        history = self.history(code)
        (patient_mark,) = self._patient_marks(code)
        at = history[-1].at if history else None
        marks = [
            Withheld(mark, patient_mark, at)
            for mark in (patient_mark, *self._visit_marks(code).values())
        ]
        return [*marks, Withheld(_code_mark(code), _code_mark(code), at)]

    def _patient_marks(self, code: str) -> list[str]:
        rows = self._database.rows("SELECT export_id FROM patients WHERE code = ?", code)
        return [f"patient {export_id}" for (export_id,) in rows]

    def _visit_marks(self, code: str) -> dict[int, str]:
        """Return the marks of a patient's visits, by visit id.

        An id can be reused after a restore, so a mark holds a random token as well.
        """
        rows = self._database.rows("SELECT id, details FROM visits WHERE code = ?", code)
        device_id = self._database.get("device_id")
        return {
            visit_id: f"visit {visit_id} {json.loads(details).get('mark', device_id)}"
            for visit_id, details in rows
        }

    def _is_withheld(self, mark: str) -> bool:
        return bool(self._database.rows("SELECT 1 FROM withheld WHERE mark = ?", mark))

    def _withhold(self, marks: Iterable[Withheld]) -> None:
        with self._database.transaction() as connection:
            connection.executemany("INSERT OR REPLACE INTO withheld VALUES (?, ?, ?)", list(marks))
