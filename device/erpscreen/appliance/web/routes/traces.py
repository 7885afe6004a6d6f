"""Scroll through a visit's whole recording."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import Response

from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.records.report_context import traces_of
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, page
from erpscreen.i18n import N_
from erpscreen.pipeline.traces import SHOWN_S, read_excerpt, read_traces
from erpscreen.report import eeg_plots

router = APIRouter(include_in_schema=False)

Run = Annotated[int | None, Query(ge=0)]
_NO_TRACE = N_("This visit has no such trace; a file of epochs or averages has none.")


@router.get("/visits/{visit_id:int}/trace")
def trace_page(
    request: Request, visit_id: int, device: CurrentDevice, user: CurrentUser, run: Run = None
) -> Response:
    visit = device.store.visits.get(visit_id)
    with traces_of(device.store, visit, device.station.model()) as folder:
        traces = read_traces(folder)
    typical_run, typical_start_s = traces.typical
    if run is None:
        run = typical_run
    if run >= len(traces.tracks):
        raise NotFoundError(_NO_TRACE)
    device.store.audit.record(user.name, "view recording", f"visit {visit_id}")
    return page(
        request,
        "trace",
        visit=visit,
        tracks=traces.tracks,
        run=run,
        start_s=typical_start_s if run == typical_run else 0,
        shown_s=SHOWN_S,
    )


@router.get("/api/visits/{visit_id:int}/trace")
def trace_part(
    visit_id: int,
    device: CurrentDevice,
    run: Run = None,
    at: Annotated[float, Query(ge=0, allow_inf_nan=False)] = 0,
    scale: Annotated[int, Query(ge=1, le=10_000)] = 100,
) -> dict[str, str]:
    """Return ten seconds of a run, from `at` seconds, as SVG with its caption."""
    visit = device.store.visits.get(visit_id)
    with traces_of(device.store, visit, device.station.model()) as folder:
        traces = read_traces(folder)
        if (run or 0) >= len(traces.tracks):
            raise NotFoundError(_NO_TRACE)
        excerpt = read_excerpt(folder, traces, run or 0, at)
    return {"svg": eeg_plots.excerpt(excerpt, scale), "caption": eeg_plots.caption(excerpt)}
