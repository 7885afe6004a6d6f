"""The worklists, what became of each referral, and the clinic's results against diagnoses."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field

from erpscreen.appliance.records import follow_up
from erpscreen.appliance.records.accuracy import LEAST_DIAGNOSES, Accuracy, accuracy
from erpscreen.appliance.records.particulars import Day
from erpscreen.appliance.records.worklist import Stage, due_on, open_stage, worklists
from erpscreen.appliance.web.context import (
    CurrentDevice,
    CurrentUser,
    RealDevice,
    page,
    require_clinician,
)
from erpscreen.appliance.web.sessions import Role
from erpscreen.appliance.web.stale_pages import VersionedRoute
from erpscreen.decision.visit import StoredVisit

router = APIRouter(route_class=VersionedRoute)

_OWN_STAGES: dict[Role, tuple[Stage, ...]] = {
    "operator": (Stage.SAME_DAY, Stage.NOT_YET_SEEN, Stage.DUE_AGAIN),
    "clinician": (Stage.SAME_DAY, Stage.TO_REVIEW, Stage.AWAITING_DIAGNOSIS),
    "administrator": tuple(Stage),
}
_MOST_SHOWN = 100


class FollowUpEntry(BaseModel, extra="forbid"):
    state: follow_up.FollowUpState
    """`lost` is someone who declined or could not be reached. `waiting` takes an entry back."""
    on: Day | None = None


class Recall(BaseModel, extra="forbid"):
    wanted: bool


class DrawShare(BaseModel, extra="forbid"):
    share: Annotated[float, Field(gt=0, le=1)]


class Drawn(BaseModel):
    visits: list[int]


@router.get("/api/worklist")
def worklist(device: CurrentDevice, user: CurrentUser) -> dict[Stage, list[StoredVisit]]:
    """The visits that are waiting for something, those who have waited longest first."""
    device.store.audit.record(user.name, "view worklist")
    return worklists(device.store.visits.finished(), device.store.clock.today())


@router.get("/worklist", include_in_schema=False)
def worklist_page(
    request: Request, device: CurrentDevice, real: RealDevice, user: CurrentUser
) -> HTMLResponse:
    hidden_by_practice = [] if device is real else real.store.visits.finished()
    return page(
        request,
        "worklist",
        lists=worklist(device, user),
        hides_emergency=any(open_stage(visit) is Stage.SAME_DAY for visit in hidden_by_practice),
        own=_OWN_STAGES[user.role],
        most_shown=_MOST_SHOWN,
        due_on=due_on,
        today=device.store.clock.today(),
        date_confirmed=device.store.clock.confirmed,
        interrupted=device.store.visits.last_interrupted(),
    )


@router.put("/api/visits/{visit_id:int}/follow-up", status_code=204)
def put_follow_up(
    visit_id: int, given: FollowUpEntry, device: CurrentDevice, user: CurrentUser
) -> None:
    """Record whether the patient was seen after this visit's referral."""
    follow_up.record_follow_up(device.store, visit_id, given.state, given.on, user.name)


@router.put("/api/visits/{visit_id:int}/recall", status_code=204)
def put_recall(visit_id: int, given: Recall, device: CurrentDevice, user: CurrentUser) -> None:
    """Say whether the patient is to be asked back when their next check is due."""
    follow_up.set_recall(device.store, visit_id, given.wanted, user.name)


@router.get("/api/clinic-results")
def clinic_results(device: CurrentDevice) -> Accuracy:
    """The EEG, the memory test and the advice against this clinic's confirmed diagnoses."""
    return accuracy(device.store.visits.finished())


@router.post(
    "/api/clinic-results/draws", status_code=201, dependencies=[Depends(require_clinician)]
)
def draw(given: DrawShare, device: CurrentDevice, user: CurrentUser) -> Drawn:
    """Draw a random share of those who were not referred, and put them on the worklist."""
    return Drawn(visits=follow_up.draw(device.store, given.share, user.name))


@router.get("/clinic-results", include_in_schema=False)
def clinic_results_page(request: Request, device: CurrentDevice) -> HTMLResponse:
    visits = device.store.visits.finished()
    drawable = follow_up.drawable(visits, device.store.clock.today())
    return page(
        request,
        "clinic_results",
        results=accuracy(visits),
        drawable=len(drawable),
        least_diagnoses=LEAST_DIAGNOSES,
    )
