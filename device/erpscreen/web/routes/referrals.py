"""The referral rate over time, for the administrator."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from erpscreen.store.referrals import Referrals, referrals
from erpscreen.web.context import Box, User, page
from erpscreen.web.versions import Versioned

router = APIRouter(route_class=Versioned)


@router.get("/api/admin/referrals")
def referral_rate(box: Box, user: User) -> Referrals:
    return referrals(box.store, box.station.model().manifest.card.get("headline", {}))


@router.get("/admin/referrals", include_in_schema=False)
def referrals_page(request: Request, box: Box, user: User) -> HTMLResponse:
    return page(request, "referrals", rate=referral_rate(box, user))
