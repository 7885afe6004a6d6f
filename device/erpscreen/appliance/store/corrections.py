"""Correct a visit's particulars, and move it to the patient whose it is."""

from erpscreen.appliance.store.consent import Source, State
from erpscreen.appliance.store.details import as_details, findings_in
from erpscreen.appliance.store.records import ANSWERS, FROM_PARTICULARS, Day, Particulars
from erpscreen.appliance.store.reviews import mark_corrected
from erpscreen.appliance.store.store import Store
from erpscreen.decision.visit import StoredVisit
from erpscreen.errors import DeviceError, InputError


class Correction(Particulars):
    """All of the particulars, as they should be."""

    recorded_on: Day | None = None


def correct(store: Store, visit_id: int, wanted: Correction, user: str) -> None:
    """Results stay as they were given. A decision needs another look, as it was of other particulars."""
    with store.database.transaction() as connection:
        visit = store.visits.get(visit_id)
        if visit.status == "recording":
            raise DeviceError("This visit is not finished; correct it afterwards.")
        day = wanted.recorded_on or visit.day
        before = {"medicines": "", **visit.details, **dict(visit)}
        changed = [
            name for name in Particulars.model_fields if getattr(wanted, name) != before[name]
        ]
        if day != visit.day:
            store.clock.require_past(day)
            changed.append("date")
            connection.execute(
                "UPDATE visits SET started_at = ?, date_confirmed = 1 WHERE id = ?",
                (f"{day}{visit.started_at[10:]}", visit_id),
            )
            store.visits.add_details(visit_id, {"has_recording_date": True})
        if not changed:
            return
        connection.execute(
            "UPDATE visits SET age = ?, sex = ? WHERE id = ?", (wanted.age, wanted.sex, visit_id)
        )
        others = [f for f in findings_in(visit.details) if f.code not in FROM_PARTICULARS]
        findings = as_details([*wanted.findings(), *others])
        store.visits.add_details(visit_id, wanted.model_dump(include=ANSWERS) | findings)
        store.audit.record(user, f"correct {', '.join(changed)}", f"visit {visit_id}")
        if wanted.code != visit.code:
            _refile(store, visit, wanted.code, user)
        if changed != ["medicines"]:  # that is only a note
            mark_corrected(store, visit_id)
    store.database.forget_deleted()  # the mistake may have been a name


def _refile(store: Store, visit: StoredVisit, typed: str, user: str) -> None:
    code = next(iter(store.patients.spellings(typed)), None)
    is_only_visit = len(store.visits.of_patient(visit.code)) == 1
    if code == visit.code or (code is None and is_only_visit):
        store.database.change("PRAGMA defer_foreign_keys = ON")
        for table in ("patients", "visits", "consents", "cognitive_scores"):
            store.database.change(f"UPDATE {table} SET code = ? WHERE code = ?", typed, visit.code)
        if code is None and store.consents.is_refused_elsewhere(typed):
            store.consents.record(typed, State.WITHDRAWN, Source.RESTORE, user, visit.id)
    elif code is not None and is_only_visit:
        _join(store, visit, code, user)
    else:
        _move(store, visit, code or typed, user, is_new=code is None)


def _move(store: Store, visit: StoredVisit, code: str, user: str, *, is_new: bool) -> None:
    """A move never turns consent on. Where it is unclear who agreed, they must be asked again."""
    consents, source = store.consents, store.patients.get(visit.code)
    last = consents.history(source.code)[-1:]
    was_asked_here = any(e.source is Source.INTAKE and e.visit_id == visit.id for e in last)
    if is_new:
        store.patients.add(code)
    store.database.change("UPDATE visits SET code = ? WHERE id = ?", code, visit.id)
    store.database.change("UPDATE cognitive_scores SET code = ? WHERE visit_id = ?", code, visit.id)
    if is_new:
        agreed = was_asked_here and source.research_consent
        is_clear = agreed and not consents.is_refused_elsewhere(code)
        state = State.GIVEN if is_clear else State.WITHDRAWN
        consents.record(code, state, Source.CORRECTION, user, visit.id)
    elif store.patients.get(code).research_consent and not source.research_consent:
        consents.record(code, State.WITHDRAWN, Source.CORRECTION, user, visit.id)
    if was_asked_here and source.research_consent:
        consents.record(source.code, State.WITHDRAWN, Source.CORRECTION, user)


def _join(store: Store, visit: StoredVisit, code: str, user: str) -> None:
    """The mistyped code had only this visit, so all of its record belongs to the other."""
    source, target = store.patients.get(visit.code), store.patients.get(code)
    if source.diagnosis and target.diagnosis not in (None, source.diagnosis):
        raise InputError(
            "The two codes have different confirmed diagnoses; put that right on their pages first."
        )
    note = " ".join(dict.fromkeys(filter(None, (target.diagnosis_note, source.diagnosis_note))))
    mmse = source.mmse if target.mmse is None else target.mmse
    store.patients.set_diagnosis(code, target.diagnosis or source.diagnosis, note=note, mmse=mmse)
    for table in ("visits", "consents", "cognitive_scores"):
        store.database.change(f"UPDATE {table} SET code = ? WHERE code = ?", code, source.code)
    store.database.change("DELETE FROM patients WHERE code = ?", source.code)
    state = State.GIVEN if source.research_consent and target.research_consent else State.WITHDRAWN
    store.consents.record(code, state, Source.CORRECTION, user, visit.id)
