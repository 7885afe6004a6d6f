"""The visit that is under way.

Browsers only watch it and send it commands: it runs in its own thread, whatever becomes of them.
"""

from datetime import datetime
from functools import lru_cache
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from markupsafe import Markup
from pydantic import BaseModel, Field, ValidationInfo, field_validator

from erpscreen.appliance.equipment.contact import Contact
from erpscreen.appliance.equipment.session import Session
from erpscreen.appliance.equipment.settings import load_settings
from erpscreen.appliance.protocols.names import ProtocolName
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.visits import RECORDING
from erpscreen.appliance.simulation.profile import PatientKind
from erpscreen.appliance.simulation.rig import Rig
from erpscreen.appliance.visit.state_machine import Action, Phase, Visit
from erpscreen.appliance.visit.steps.oddball import OddballStep
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, Device, RealDevice, page
from erpscreen.appliance.web.guidance import BUTTONS, HELP, REFERENCES, SIMULATED_PATIENTS, STEPS
from erpscreen.appliance.web.practice import stop_practice_visit
from erpscreen.errors import DeviceError
from erpscreen.findings import Code
from erpscreen.i18n import N_, gettext, tr, translated
from erpscreen.i18n.languages import current_code
from erpscreen.report.eeg_plots import TracePlot
from erpscreen.report.html_page import templates
from erpscreen.report.svg import head

router = APIRouter()

_TRACE_S, _TRACE_UV, _TRACE_ROW = 5, 100, 30
_LOOSE_ELECTRODE = "P3"
_CONTACT_WORDS = {
    "good": N_("OK"),
    "fair": N_("weak"),
    "poor": N_("FIX"),
    "unmeasured": "?",
    "unknown": "?",
}


class NewVisit(Intake):
    protocol: ProtocolName | None = None
    """Without it, the one that the administrator chose."""
    without_sounds: bool = False
    """Record rest alone, whatever the protocol."""
    simulated_patient: PatientKind | None = None
    loose_electrode: bool = False
    """These two are for practice and for emulated hardware."""
    now: datetime | None = None
    """The date and time, if the operator confirms them."""

    @field_validator("consent")
    @classmethod
    def _require_consent(cls, consent: bool, info: ValidationInfo) -> bool:
        """Override Intake's validator of this name, to waive consent after sudden confusion.

        Nothing is recorded then, and the patient may be unable to agree.
        """
        if info.data.get("sudden_onset"):
            return consent
        return super()._require_consent(consent, info)


class Started(BaseModel):
    id: int
    live: bool
    """False if the person is too young, or suddenly confused, in which case the result is there already."""


class Command(BaseModel):
    action: Action
    version: Annotated[str, Field(max_length=64)] | None = None
    """From `GET /api/visits/live`. If it is given and the visit has moved on, nothing is done."""


class Live(BaseModel):
    id: int
    version: str
    step: str
    phase: Phase
    message: str
    actions: list[Action]
    share_done: float
    seconds_left: float | None
    contacts: dict[str, Contact]
    clean_trials: dict[str, int]


@router.post("/api/visits", status_code=201)
def start_visit(
    given: NewVisit, device: CurrentDevice, real: RealDevice, user: CurrentUser
) -> Started:
    if device is not real and real.station.visit:
        raise DeviceError("A real visit is under way; practise when it has ended.")
    hardware = device.station.hardware
    if isinstance(hardware, Rig):
        hardware.next_patient = given.simulated_patient
        hardware.next_loose_electrode = _LOOSE_ELECTRODE if given.loose_electrode else None
    elif given.simulated_patient or given.loose_electrode:
        raise DeviceError("This is the real amplifier; enter practice for a simulated patient.")
    if given.now and not device.store.clock.confirmed:
        device.store.clock.confirm(given.now)
        device.store.audit.record(user.name, "confirm date")
    name = "rest-only" if given.without_sounds else given.protocol
    visit_id = device.station.start(given, user.name, load_protocol(name) if name else None)
    if device is real and real.station.visit:
        stop_practice_visit(real)
    device.store.audit.record(user.name, "start visit", f"visit {visit_id}")
    return Started(id=visit_id, live=not given.reasons_not_to_record())


@router.get("/api/visits/live")
def live(device: CurrentDevice) -> Live | None:
    """Null when no visit is under way."""
    visit, visit_id = device.station.visit, device.station.visit_id
    return _live_state(visit, visit_id) if visit and visit_id else None


def _live_state(visit: Visit, visit_id: int) -> Live:
    version, step, phase = f"{visit_id}/{visit.version}", visit.step, visit.phase
    break_s = max(0.0, visit.break_ends_s - visit.session.now_s)
    return Live(
        id=visit_id,
        version=version,
        step=step.name,
        phase=phase,
        message=translated(visit.message),
        actions=visit.actions(),
        share_done=min(1.0, step.share_done),
        seconds_left=break_s if phase == "break" else step.seconds_left,
        contacts=visit.session.contacts,
        clean_trials=step.progress.clean if isinstance(step, OddballStep) else {},
    )


@router.post("/api/visits/live/commands", status_code=204)
def command(given: Command, device: CurrentDevice, user: CurrentUser) -> None:
    visit, visit_id = device.station.visit, device.station.visit_id
    if visit is None:
        raise DeviceError("No visit is under way.")
    step = visit.step.name
    version = None if given.version is None else given.version.removeprefix(f"{visit_id}/")
    visit.command(given.action, version)
    if given.action in ("abort", "finish", "skip", "repeat"):
        device.store.audit.record(user.name, f"{given.action} at {step}", f"visit {visit_id}")


@router.get("/visit", include_in_schema=False)
def visit_page(request: Request, device: CurrentDevice, user: CurrentUser) -> HTMLResponse:
    settings = load_settings(device.store)
    if visit_id := device.station.visit_id:
        device.store.audit.record(user.name, "watch", f"visit {visit_id}")
        return page(
            request,
            "live",
            visit=device.store.visits.get(visit_id),
            reference=settings.reference,
            help=HELP,
        )
    return page(
        request,
        "intake",
        has_sounds=load_protocol(settings.protocol).task is not None,
        simulated_patients=SIMULATED_PATIENTS,
        reference=settings.reference,
        date_confirmed=device.store.clock.confirmed,
        problems=device.station.problems,
    )


@router.get("/visits/{visit_id:int}/closing", include_in_schema=False)
def closing_page(request: Request, visit_id: int, device: CurrentDevice) -> Response:
    """What to do and to say at the end. It shows no result, since the patient may be looking."""
    if visit_id == device.station.visit_id:
        return RedirectResponse("/visit", 303)
    visit = device.store.visits.get(visit_id)
    was_tested = (device.store.visits.folder(visit_id) / RECORDING).exists()
    result = device.store.results.get(visit_id) if visit.outcome else None
    is_confounded = result is not None and result.has(
        Code.NO_RHYTHM, Code.NO_SLOW_RHYTHM, Code.ROLLING_EYES
    )
    may_repeat = visit.score is None or (visit.outcome == "inconclusive" and is_confounded)
    return page(request, "closing", visit=visit, was_tested=was_tested, may_repeat=may_repeat)


@router.get("/api/visits/live/panels", include_in_schema=False)
async def panels(device: CurrentDevice) -> dict[str, str | int | None]:
    """Return the page's panels as HTML. The browser swaps in those that have changed.

    It is async because nothing here blocks, so it is not worth a thread.
    """
    if device.station.visit is None:
        return {"id": None}
    return device.cache.get(f"panels {current_code()}", 0.2, lambda: _panels(device))


def _panels(device: Device) -> dict[str, str | int | None]:
    visit, visit_id = device.station.visit, device.station.visit_id
    if visit is None or visit_id is None:
        return {"id": None}
    state = _live_state(visit, visit_id)
    step, session = visit.step, visit.session
    template = templates("erpscreen.appliance.web").get_template("panels.html")
    macros = template.make_module(
        {
            "live": state,
            "guide": STEPS[state.step],
            "plan": [STEPS[planned.name] for planned in visit.plan],
            "buttons": BUTTONS,
            "reference": REFERENCES[session.settings.reference],
            "prompt": translated(step.prompt),
            "curves": step.progress.curves if isinstance(step, OddballStep) else None,
            "head": _contact_map(state.contacts, session.settings.electrodes),
            "traces": _live_traces(session) if session.streaming else "",
        }
    )
    names = ("steps", "controls", "meter", "contact", "signal")
    rendered = {name: str(getattr(macros, name)()) for name in names}
    # The averages change only every other second.
    key = f"response {current_code()} {state.step} {state.phase}"
    response = device.cache.get(key, 1.9, lambda: str(getattr(macros, "response")()))  # noqa: B009
    return {"id": visit_id, "step": state.step, **rendered, "response": response}


def _contact_map(contacts: dict[str, Contact], electrodes: tuple[str, ...]) -> Markup:
    states = (contacts.get(name, Contact()).state for name in electrodes)
    discs = ((state, gettext(_CONTACT_WORDS[state])) for state in states)
    return _cached_head_map(tr("Electrode contact"), tuple(zip(electrodes, discs, strict=True)))


@lru_cache(maxsize=4)
def _cached_head_map(title: str, discs: tuple[tuple[str, tuple[str, str]], ...]) -> Markup:
    return head(title, dict(discs))


def _live_traces(session: Session) -> Markup | str:
    """Return the last seconds of EEG as SVG, or "" if there are too few samples.

    For display only: each point is the mean over about one mains cycle, linearly detrended.
    """
    samples, electrodes = session.latest_uv(_TRACE_S), session.settings.electrodes
    rate_hz = session.recorder.header.nominal_rate_hz if session.recorder.header else 250
    per_point = round(rate_hz / session.settings.mains_hz * (2 if rate_hz < 200 else 1))
    points_uv = (
        samples[len(samples) % per_point :].reshape(-1, per_point, len(electrodes)).mean(axis=1)
    )
    seconds = (np.arange(len(points_uv)) - len(points_uv)) * per_point / rate_hz
    present = ~np.isnan(points_uv[:, 0])
    if present.sum() < 10:
        return ""
    design = np.vander(seconds, 2)
    fitted_rows = design[present]
    points_uv = points_uv - design @ np.linalg.solve(
        fitted_rows.T @ fitted_rows, fitted_rows.T @ points_uv[present]
    )
    row_height = _TRACE_ROW * (8 / len(electrodes)) ** 0.5
    plot = TracePlot(electrodes, _TRACE_S, width=500, row=row_height, scale_uv=_TRACE_UV)
    for second in range(_TRACE_S + 1):
        plot.rule(second, "grid")
    plot.trace(seconds + _TRACE_S, points_uv)
    return plot.picture(tr("The last five seconds of EEG"))


@router.get("/guide", include_in_schema=False)
def guide_page(request: Request, device: CurrentDevice) -> HTMLResponse:
    reference = REFERENCES[load_settings(device.store).reference]
    return page(request, "guide", steps=STEPS, help=HELP, reference=reference)
