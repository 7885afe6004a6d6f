"""One stored visit: its results, and what people add to it or correct."""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.responses import RedirectResponse, Response
from pydantic import BaseModel, Field

from erpscreen.appliance.records.cognition import AnimalNaming, record_memory
from erpscreen.appliance.records.corrections import Correction, correct
from erpscreen.appliance.records.particulars import DIAGNOSES, Patient, Remark, ResultEntry
from erpscreen.appliance.records.report_context import result_with_context
from erpscreen.appliance.records.reviews import set_observations, sign_off
from erpscreen.appliance.records.sources import sources
from erpscreen.appliance.records.uploads import score_again
from erpscreen.appliance.records.worklist import due_on
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, page, require_clinician
from erpscreen.appliance.web.routes.history import OptionalId
from erpscreen.appliance.web.stale_pages import VersionedRoute
from erpscreen.decision.person import MemoryAnswers
from erpscreen.decision.result import Result
from erpscreen.decision.visit import LEAST_AGE, Decision, Review, StoredVisit
from erpscreen.errors import ErpscreenError
from erpscreen.findings import Code
from erpscreen.report import content, phrases
from erpscreen.report.detail import detail_sections, recording_sections, score_sections
from erpscreen.report.headline import headline
from erpscreen.report.summary import summary

router = APIRouter(route_class=VersionedRoute)


class VisitDetail(BaseModel):
    visit: StoredVisit
    patient: Patient
    results: list[ResultEntry]
    result: Result | None
    review: Review | None
    """The last of `visit.reviews`, unless it needs another look."""


class Observations(BaseModel):
    text: Remark = ""


class SignOff(BaseModel):
    result: Annotated[int, Field(ge=1, le=1 << 60)]
    """The id of the result that was reviewed."""
    decision: Decision
    comment: Remark = ""


@router.get("/api/visits/{visit_id:int}")
def get_visit(
    visit_id: int, device: CurrentDevice, user: CurrentUser, result: OptionalId = None
) -> VisitDetail:
    """With the result that was given at the time, unless `result` names a later one."""
    store, visit = device.store, device.store.visits.get(visit_id)
    store.audit.record(user.name, "view", f"visit {visit_id}")
    results = store.results.of_visit(visit_id)
    return VisitDetail(
        visit=visit,
        patient=store.patients.get(visit.code),
        results=results,
        result=store.results.get(visit_id, result) if results else None,
        review=visit.reviews[-1] if visit.reviewed else None,
    )


@router.put("/api/visits/{visit_id:int}", status_code=204)
def correct_visit(
    visit_id: int, given: Correction, device: CurrentDevice, user: CurrentUser
) -> None:
    """Correct a visit's particulars. Another code moves it to that patient.

    An upload that went unscored because of a wrong age is scored now.
    """
    store, was_too_young = device.store, device.store.visits.get(visit_id).age < LEAST_AGE
    correct(store, visit_id, given, user.name)
    visit = store.visits.get(visit_id)
    is_unscored = visit.score is None and visit.later_outcome is None
    if was_too_young and given.age >= LEAST_AGE and is_unscored and visit.protocol == "upload":
        with suppress(ErpscreenError):  # the page then offers to score it, and says what is wrong
            rescore(visit_id, device, user)


@router.put("/api/visits/{visit_id:int}/observations", status_code=204)
def put_observations(
    visit_id: int, given: Observations, device: CurrentDevice, user: CurrentUser
) -> None:
    set_observations(device.store, visit_id, given.text.strip(), user.name)


@router.put("/api/visits/{visit_id:int}/memory", status_code=204)
def put_memory(
    visit_id: int, given: MemoryAnswers, device: CurrentDevice, user: CurrentUser
) -> None:
    """Replace the answers about memory. One that is left out becomes not known."""
    record_memory(device.store, visit_id, given, user.name)


@router.put("/api/visits/{visit_id:int}/animal-naming", status_code=204)
def put_animal_naming(
    visit_id: int, given: AnimalNaming, device: CurrentDevice, user: CurrentUser
) -> None:
    """It may be given while the visit is under way, or afterwards."""
    record_memory(device.store, visit_id, given, user.name)


@router.put(
    "/api/visits/{visit_id:int}/review", status_code=204, dependencies=[Depends(require_clinician)]
)
def put_review(visit_id: int, given: SignOff, device: CurrentDevice, user: CurrentUser) -> None:
    comment = given.comment.strip()
    sign_off(
        device.store,
        visit_id,
        given.result,
        user=user.name,
        decision=given.decision,
        comment=comment,
    )


@router.post("/api/visits/{visit_id:int}/results", status_code=201)
def rescore(visit_id: int, device: CurrentDevice, user: CurrentUser) -> dict[str, int]:
    """Score a visit again with the active model, even one that was stopped. Earlier results stay."""
    result_id = score_again(device.store, device.store.visits.get(visit_id), device.station.model())
    device.store.audit.record(user.name, "score again", f"visit {visit_id}")
    return {"id": visit_id, "result": result_id}


@router.get("/visits/{visit_id:int}", include_in_schema=False)
def result_page(
    request: Request,
    visit_id: int,
    device: CurrentDevice,
    user: CurrentUser,
    result: OptionalId = None,
) -> Response:
    if visit_id == device.station.visit_id:
        return RedirectResponse("/visit", 303)
    if result is None and device.store.visits.get(visit_id).later_outcome:
        # Show the later scoring, which would otherwise go unseen.
        entries = device.store.results.of_visit(visit_id)
        result = max(entry.id for entry in entries if entry.outcome != "no_result")
    detail = get_visit(visit_id, device, user, result)
    shown_id = result
    if shown_id is None and detail.results:
        shown_id = detail.results[0].id
    has_files = bool(sources(device.store, detail.visit)[0])
    values: dict[str, Any] = dict(detail, shown=shown_id, has_files=has_files)
    if detail.result is None:
        return page(request, "result", **values, problems=device.station.problems)
    shown_result, context = result_with_context(device.store, detail.visit, result)
    could_have_been_scored = shown_result.has(Code.VISIT_STOPPED, Code.AGE_CORRECTED)
    later_sections = recording_sections(shown_result)
    if user.may_sign_off:
        later_sections = [*score_sections(shown_result), *detail_sections(shown_result)]
    return page(
        request,
        "result",
        **values,
        headline=headline(shown_result, context),
        finding=content.finding_title(shown_result),
        in_brief=content.finding_in_brief(shown_result),
        caveats=phrases.caveats(shown_result, context.caveats),
        diagnoses=DIAGNOSES,
        due=due_on(detail.visit),
        facts=content.facts(shown_result, context),
        later=later_sections,
        today=device.store.clock.today(),
        summary=summary(shown_result, context),
        can_be_scored=len(detail.results) == 1 and could_have_been_scored,
    )
