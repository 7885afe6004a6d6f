"""The list of stored visits."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import Response
from pydantic import BeforeValidator

from erpscreen.appliance.records.particulars import Filters
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, page
from erpscreen.decision.result import Outcome
from erpscreen.decision.visit import Action, StoredVisit

router = APIRouter()

PAGE_SIZE = 50
OptionalId = Annotated[int | None, Query(ge=1, le=1 << 60)]
Search = Annotated[str, Query(max_length=100)]
BLANK_AS_NONE = BeforeValidator(lambda value: value or None)
"""Reads an empty value as None, since a form sends its empty fields too."""


async def _filters(
    action: Annotated[Action | None, BLANK_AS_NONE] = None,
    outcome: Annotated[Outcome | None, BLANK_AS_NONE] = None,
    since: Annotated[date | None, BLANK_AS_NONE] = None,
    until: Annotated[date | None, BLANK_AS_NONE] = None,
    awaiting_review: bool = False,
) -> Filters:
    return Filters(
        action=action, outcome=outcome, since=since, until=until, awaiting_review=awaiting_review
    )


QueryFilters = Annotated[Filters, Depends(_filters)]


@router.get("/api/visits")
def list_visits(
    device: CurrentDevice,
    user: CurrentUser,
    filters: QueryFilters,
    q: Search = "",
    before: OptionalId = None,
) -> list[StoredVisit]:
    """Newest first, fifty at a time. `q` is part of a code or of a date."""
    device.store.audit.record(user.name, "view history")
    return device.store.visits.search(q.strip(), filters, before=before, limit=PAGE_SIZE)


@router.get("/history", include_in_schema=False)
def history_page(
    request: Request,
    device: CurrentDevice,
    user: CurrentUser,
    filters: QueryFilters,
    q: Search = "",
    before: OptionalId = None,
) -> Response:
    visits = list_visits(device, user, filters, q, before)
    active_filters = filters.model_dump(mode="json", exclude_defaults=True)
    older = None  # the query for the next page
    if len(visits) == PAGE_SIZE:
        older = active_filters | {"q": q, "before": visits[-1].id}
    return page(request, "history", visits=visits, q=q, chosen=active_filters, older=older)
