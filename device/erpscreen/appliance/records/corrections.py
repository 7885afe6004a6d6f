"""Correct a visit's particulars, and move it to the right patient if its code was wrong."""

from erpscreen.appliance.records.consent import Source, State
from erpscreen.appliance.records.details import as_details, findings_in
from erpscreen.appliance.records.particulars import (
    HEALTH_ANSWERS,
    PARTICULARS_CODES,
    Day,
    Particulars,
)
from erpscreen.appliance.records.reviews import mark_corrected
from erpscreen.appliance.records.store import Store
from erpscreen.decision.visit import StoredVisit
from erpscreen.errors import DeviceError, InputError


class Correction(Particulars):
    """All of the particulars, as they should be."""

    recorded_on: Day | None = None


def correct(store: Store, visit_id: int, correction: Correction, user: str) -> None:
    """Replace a visit's particulars.

    Its results stay as they were given. A sign-off needs another look, since it rested on the old
    particulars.
    """
    with store.database.transaction() as connection:
        visit = store.visits.get(visit_id)
        if visit.status == "recording":
            raise DeviceError("This visit is not finished; correct it afterwards.")
        day = correction.recorded_on or visit.day
        before = {"medicines": "", **visit.details, **dict(visit)}
        changed = [
            name for name in Particulars.model_fields if getattr(correction, name) != before[name]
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
            "UPDATE visits SET age = ?, sex = ? WHERE id = ?",
            (correction.age, correction.sex, visit_id),
        )
        other_findings = [f for f in findings_in(visit.details) if f.code not in PARTICULARS_CODES]
        findings = as_details([*correction.findings(), *other_findings])
        store.visits.add_details(visit_id, correction.model_dump(include=HEALTH_ANSWERS) | findings)
        store.audit.record(user, f"correct {', '.join(changed)}", f"visit {visit_id}")
        if correction.code != visit.code:
            _refile(store, visit, correction.code, user)
        if changed != ["medicines"]:  # free text, on which no advice rests
            mark_corrected(store, visit_id)
    store.database.purge_deleted()  # the mistake may have been a name


def _refile(store: Store, visit: StoredVisit, typed: str, user: str) -> None:
    """File a visit under the typed code: rename its patient, merge two, or move the visit."""
    spellings = store.patients.spellings(typed)
    code = spellings[0] if spellings else None
    is_only_visit = len(store.visits.of_patient(visit.code)) == 1
    if code == visit.code or (code is None and is_only_visit):
        store.database.change("PRAGMA defer_foreign_keys = ON")
        for table in ("patients", "visits", "consents", "cognitive_scores"):
            store.database.change(f"UPDATE {table} SET code = ? WHERE code = ?", typed, visit.code)
        if code is None and store.consents.has_carried_refusal(typed):
            store.consents.record(typed, State.WITHDRAWN, Source.RESTORE, user, visit.id)
    elif code is not None and is_only_visit:
        _merge(store, visit, code, user)
    else:
        _move(store, visit, code or typed, user, is_new=code is None)


def _move(store: Store, visit: StoredVisit, code: str, user: str, *, is_new: bool) -> None:
    """Move one visit to another patient.

    This never turns consent on: where it is unclear who agreed, they must be asked again.
    """
    consents, source = store.consents, store.patients.get(visit.code)
    last_entry = consents.history(source.code)[-1:]
    was_asked_here = any(
        entry.source is Source.INTAKE and entry.visit_id == visit.id for entry in last_entry
    )
    if is_new:
        store.patients.add(code)
    store.database.change("UPDATE visits SET code = ? WHERE id = ?", code, visit.id)
    store.database.change("UPDATE cognitive_scores SET code = ? WHERE visit_id = ?", code, visit.id)
    if is_new:
        agreed = was_asked_here and source.research_consent
        is_clear = agreed and not consents.has_carried_refusal(code)
        state = State.GIVEN if is_clear else State.WITHDRAWN
        consents.record(code, state, Source.CORRECTION, user, visit.id)
    elif store.patients.get(code).research_consent and not source.research_consent:
        consents.record(code, State.WITHDRAWN, Source.CORRECTION, user, visit.id)
    if was_asked_here and source.research_consent:
        consents.record(source.code, State.WITHDRAWN, Source.CORRECTION, user)


def _merge(store: Store, visit: StoredVisit, code: str, user: str) -> None:
    """Merge the record of a mistyped code, which had only this visit, into that of `code`."""
    source, target = store.patients.get(visit.code), store.patients.get(code)
    if source.diagnosis and target.diagnosis not in (None, source.diagnosis):
        raise InputError(
            "The two codes have different confirmed diagnoses; put that right on their pages first."
        )
    notes = [patient.diagnosis_note for patient in (target, source) if patient.diagnosis_note]
    note = " ".join(dict.fromkeys(notes))  # a note that both have is kept once
    mmse = source.mmse if target.mmse is None else target.mmse
    diagnosed = target if target.diagnosis else source
    store.patients.set_diagnosis(
        code, diagnosed.diagnosis, on=diagnosed.diagnosed_on, note=note, mmse=mmse
    )
    for table in ("visits", "consents", "cognitive_scores"):
        store.database.change(f"UPDATE {table} SET code = ? WHERE code = ?", code, source.code)
    store.database.change("DELETE FROM patients WHERE code = ?", source.code)
    state = State.GIVEN if source.research_consent and target.research_consent else State.WITHDRAWN
    store.consents.record(code, state, Source.CORRECTION, user, visit.id)
