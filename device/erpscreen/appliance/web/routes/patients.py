"""A patient: whether a code is known, their history, diagnosis, cognitive scores and consent.

A URL names a patient by one of their visits, so that no code is left in a browser's history.
"""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import Response
from pydantic import BaseModel, Field

from erpscreen.appliance.records import cognition
from erpscreen.appliance.records import history as visit_history
from erpscreen.appliance.records.consent import Source, State
from erpscreen.appliance.records.particulars import DIAGNOSES, Day
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, page
from erpscreen.appliance.web.routes.history import BLANK_AS_NONE
from erpscreen.appliance.web.stale_pages import VersionedRoute
from erpscreen.decision.visit import Diagnosis, Sex
from erpscreen.errors import DeviceError
from erpscreen.i18n import N_, tr
from erpscreen.report.context import age_and_sex
from erpscreen.report.trends import trends

router = APIRouter(route_class=VersionedRoute)

_CONSENT_STATES = {
    State.GIVEN: N_("Given"),
    State.DECLINED: N_("Not given"),
    State.WITHDRAWN: N_("Withdrawn"),
}
_CONSENT_SOURCES = {
    Source.INTAKE: N_("Asked at the first visit"),
    Source.PATIENT: N_("Recorded on this page"),
    Source.CORRECTION: N_("A visit was moved. Where the two records differed, ask again"),
    Source.RESTORE: N_("Kept when a backup was restored"),
    Source.UPGRADE: N_("As it stood before dates were kept"),
}


class PatientLookup(BaseModel):
    version: str
    """For `patient_version`."""
    last_visit: int | None = None
    """Null for a new code."""
    research_consent: bool = False
    fits: bool = True
    """Whether the age and sex that were asked about fit the last visit's."""
    text: str


class ConfirmedDiagnosis(BaseModel):
    diagnosis: Diagnosis | None = None
    diagnosed_on: Day | None = None
    """Without it, an unchanged diagnosis keeps its date, and a new one gets today's."""
    mmse: Annotated[int, Field(ge=0, le=30)] | None = None
    note: Annotated[str, Field(max_length=500)] | None = None
    research_consent: bool | None = None
    """It cannot undo a withdrawal; `POST /api/visits/{visit_id}/consent` can."""


class ConsentAnswer(BaseModel):
    given: bool


@router.get("/api/patients")
def look_up(
    device: CurrentDevice,
    user: CurrentUser,
    code: Annotated[str, Query(max_length=100)],
    age: Annotated[int | None, BLANK_AS_NONE] = None,
    sex: Annotated[Sex | None, BLANK_AS_NONE] = None,
    day: Annotated[date | None, BLANK_AS_NONE] = None,
) -> PatientLookup:
    """Whether a code has been here before, in any spelling."""
    store, code = device.store, code.strip()
    version, spellings = store.patients.version(code), store.patients.spellings(code)
    if not spellings:
        return PatientLookup(version=version, text=tr("This code is new to this device."))
    patient, visits = (
        store.patients.get(spellings[0]),
        visit_history.visits_by_day(store, spellings[0]),
    )
    last = visits[-1]
    store.audit.record(user.name, "look up patient", f"visit {last.id}")
    fits = age is None or last.fits(min(max(age, 0), 200), sex, day or store.clock.today())
    sentences = [
        tr(
            "{code} has been here before. Visits: {count}; the last on {date}, aged {age}.",
            code=patient.code,
            count=len(visits),
            date=last.day,
            age=age_and_sex(last.age, last.sex),
        )
    ]
    if not fits:
        sentences.append(tr("That does not fit what you have entered; check the code."))
    if patient.research_consent:
        sentences.append(tr("They agree to research."))
    else:
        sentences.append(tr("They do not agree to research."))
    return PatientLookup(
        version=version,
        last_visit=last.id,
        research_consent=patient.research_consent,
        fits=fits,
        text=" ".join(sentences),
    )


def _record_consent(store: Store, visit_id: int, is_given: bool, user: str) -> None:
    state = State.GIVEN if is_given else State.WITHDRAWN
    store.consents.record(store.visits.get(visit_id).code, state, Source.PATIENT, user, visit_id)


@router.post("/api/visits/{visit_id:int}/consent", status_code=204)
def record_consent(
    visit_id: int, answer: ConsentAnswer, device: CurrentDevice, user: CurrentUser
) -> None:
    """Record that this visit's patient gave, or withdrew, consent to research."""
    _record_consent(device.store, visit_id, answer.given, user.name)


@router.put("/api/visits/{visit_id:int}/patient", status_code=204)
def follow_up(
    visit_id: int, given: ConfirmedDiagnosis, device: CurrentDevice, user: CurrentUser
) -> None:
    """Enter the diagnosis that was confirmed later, for the patient of this visit."""
    store = device.store
    with store.database.transaction():
        patient = store.patients.get(store.visits.get(visit_id).code)
        if given.research_consent not in (None, patient.research_consent):
            history = store.consents.history(patient.code)
            if history and history[-1].state is State.WITHDRAWN:
                raise DeviceError(
                    "This patient's consent to research stands as withdrawn, so nothing was saved; if "
                    "they agree again, record that under Consent on their page."
                )
            _record_consent(store, visit_id, not patient.research_consent, user.name)
        store.patients.set_diagnosis(
            patient.code,
            given.diagnosis,
            on=given.diagnosed_on,
            note=given.note or "",
            mmse=given.mmse,
        )
        store.audit.record(user.name, "change diagnosis", f"visit {visit_id}")


@router.post("/api/visits/{visit_id:int}/cognitive-scores", status_code=204)
def add_cognitive_score(
    visit_id: int, given: cognition.CognitiveScore, device: CurrentDevice, user: CurrentUser
) -> None:
    cognition.add_score(device.store, device.store.visits.get(visit_id).code, given, visit_id)
    device.store.audit.record(user.name, "add cognitive score", f"visit {visit_id}")


@router.delete("/api/visits/{visit_id:int}/cognitive-scores/{score_id:int}", status_code=204)
def remove_cognitive_score(
    visit_id: int, score_id: int, device: CurrentDevice, user: CurrentUser
) -> None:
    cognition.remove_score(device.store, device.store.visits.get(visit_id).code, score_id)
    device.store.audit.record(user.name, "remove cognitive score", f"visit {visit_id}")


@router.get("/visits/{visit_id:int}/patient", include_in_schema=False)
def patient_page(
    request: Request, visit_id: int, device: CurrentDevice, user: CurrentUser
) -> Response:
    store, code = device.store, device.store.visits.get(visit_id).code
    store.audit.record(user.name, "view patient", f"visit {visit_id}")
    visits = visit_history.visits_by_day(store, code)
    finished = [visit for visit in visits if visit.outcome]
    # The charts follow the last real visit that has a score, where there is one.
    latest = max(
        finished,
        key=lambda visit: (not visit.simulated, visit.score is not None, visit.day, visit.id),
        default=None,
    )
    reference = None
    if latest:
        reference = store.results.get(latest.id, store.results.of_visit(latest.id)[-1].id)
    compared = [
        visit_history.comparable(store, visit, reference) if reference else None for visit in visits
    ]
    return page(
        request,
        "patient",
        visit_id=visit_id,
        patient=store.patients.get(code),
        visits=visits,
        like=reference,
        compared=compared,
        trends=trends(compared),
        twins=store.patients.spellings(code)[1:],
        diagnoses=DIAGNOSES,
        scores=cognition.scores_of(store, code),
        person=visits[-1].person,
        today=store.clock.today(),
        consents=store.consents.history(code),
        withheld=store.consents.withheld_visits(code),
        states=_CONSENT_STATES,
        consent_sources=_CONSENT_SOURCES,
    )
