"""The referral rate over time, for the administrator."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from erpscreen.appliance.records.referrals import Referrals, referrals
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, page
from erpscreen.appliance.web.stale_pages import VersionedRoute

router = APIRouter(route_class=VersionedRoute)


@router.get("/api/admin/referrals")
def referral_rate(device: CurrentDevice, user: CurrentUser) -> Referrals:
    return referrals(device.store, device.station.model().manifest.card.get("headline", {}))


@router.get("/admin/referrals", include_in_schema=False)
def referrals_page(request: Request, device: CurrentDevice, user: CurrentUser) -> HTMLResponse:
    return page(request, "referrals", rate=referral_rate(device, user))
