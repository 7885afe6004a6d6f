"""The visit that is under way. Browsers only watch it and send it commands: it runs in its own
thread, whatever becomes of them."""

from datetime import datetime
from functools import lru_cache
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from markupsafe import Markup
from pydantic import BaseModel, Field, ValidationInfo, field_validator

from erpscreen.appliance.equipment.contact import Contact
from erpscreen.appliance.equipment.session import Session
from erpscreen.appliance.equipment.settings import load_settings
from erpscreen.appliance.protocols.names import PROTOCOLS, ProtocolName
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.store.records import Intake
from erpscreen.appliance.visit.state_machine import Action, Phase, Visit
from erpscreen.appliance.visit.steps.oddball import OddballStep
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, Device, page
from erpscreen.appliance.web.guidance import BUTTONS, REFERENCES, STEPS
from erpscreen.errors import DeviceError
from erpscreen.i18n import N_, gettext, tr, translated
from erpscreen.i18n.languages import current_code
from erpscreen.report.eeg_plots import Paper
from erpscreen.report.html_page import templates
from erpscreen.report.svg import head

router = APIRouter()

_TRACE_S, _TRACE_UV, _TRACE_ROW = 5, 100, 30
_CONTACT_WORDS = {
    "good": N_("OK"),
    "fair": N_("weak"),
    "poor": N_("FIX"),
    "unmeasured": "?",
    "unknown": "?",
}


class NewVisit(Intake):
    protocol: ProtocolName | None = None
    now: datetime | None = None
    """The date and time, if the operator confirms them."""

    @field_validator("consent")
    @classmethod
    def _is_given(cls, consent: bool, info: ValidationInfo) -> bool:
        """Nothing is recorded after sudden confusion, and the patient may be unable to agree."""
        return consent if info.data.get("sudden_onset") else super()._is_given(consent, info)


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
def start_visit(given: NewVisit, device: CurrentDevice, user: CurrentUser) -> Started:
    if given.now and not device.store.clock.confirmed:
        device.store.clock.confirm(given.now)
        device.store.audit.record(user.name, "confirm date")
    protocol = load_protocol(given.protocol) if given.protocol else None
    visit_id = device.station.start(given, user.name, protocol)
    device.store.audit.record(user.name, "start visit", f"visit {visit_id}")
    return Started(id=visit_id, live=not given.reasons_not_to_record())


@router.get("/api/visits/live")
def live(device: CurrentDevice) -> Live | None:
    """Null when no visit is under way."""
    visit, visit_id = device.station.visit, device.station.visit_id
    return _state(visit, visit_id) if visit and visit_id else None


def _state(visit: Visit, visit_id: int) -> Live:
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
    visit.command(given.action, given.version and given.version.removeprefix(f"{visit_id}/"))
    if given.action in ("abort", "finish", "skip", "repeat"):
        device.store.audit.record(user.name, f"{given.action} at {step}", f"visit {visit_id}")


@router.get("/visit", include_in_schema=False)
def visit_page(request: Request, device: CurrentDevice, user: CurrentUser) -> HTMLResponse:
    if visit_id := device.station.visit_id:
        device.store.audit.record(user.name, "watch", f"visit {visit_id}")
        return page(request, "live", visit=device.store.visits.get(visit_id))
    return page(
        request,
        "intake",
        protocols=[load_protocol(name) for name in PROTOCOLS],
        usual=load_settings(device.store).protocol,
        date_confirmed=device.store.clock.confirmed,
        problems=device.station.problems,
    )


@router.get("/api/visits/live/panels", include_in_schema=False)
async def panels(device: CurrentDevice) -> dict[str, str | int | None]:
    """The parts of the page, as HTML. The browser swaps in those that have changed.

    Nothing here waits, so it is not worth a thread.
    """
    if device.station.visit is None:
        return {"id": None}
    return device.cache.get(f"panels {current_code()}", 0.2, lambda: _panels(device))


def _panels(device: Device) -> dict[str, str | int | None]:
    visit, visit_id = device.station.visit, device.station.visit_id
    if visit is None or visit_id is None:
        return {"id": None}
    state = _state(visit, visit_id)
    step, session = visit.step, visit.session
    macros = (
        templates("erpscreen.appliance.web")
        .get_template("panels.html")
        .make_module(
            {
                "live": state,
                "guide": STEPS[state.step],
                "plan": [STEPS[planned.name] for planned in visit.plan],
                "buttons": BUTTONS,
                "reference": REFERENCES[session.settings.reference],
                "prompt": translated(step.prompt),
                "curves": step.progress.curves if isinstance(step, OddballStep) else None,
                "head": _head(state.contacts, session.settings.electrodes),
                "traces": _traces(session) if session.streaming else "",
            }
        )
    )
    names = ("steps", "controls", "meter", "contact", "signal")
    drawn = {name: str(getattr(macros, name)()) for name in names}
    # The averages change only every other second.
    key = f"response {current_code()} {state.step} {state.phase}"
    response = device.cache.get(key, 1.9, lambda: str(getattr(macros, "response")()))  # noqa: B009
    return {"id": visit_id, "step": state.step, **drawn, "response": response}


def _head(contacts: dict[str, Contact], electrodes: tuple[str, ...]) -> Markup:
    states = (contacts.get(name, Contact()).state for name in electrodes)
    marks = ((s, gettext(_CONTACT_WORDS[s])) for s in states)
    return _drawn_head(tr("Electrode contact"), tuple(zip(electrodes, marks, strict=True)))


@lru_cache(maxsize=4)
def _drawn_head(title: str, marks: tuple[tuple[str, tuple[str, str]], ...]) -> Markup:
    return head(title, dict(marks))


def _traces(session: Session) -> Markup | str:
    """For the eye only: each point is the mean over about one mains cycle, less the drift."""
    samples, electrodes = session.latest_uv(_TRACE_S), session.settings.electrodes
    rate_hz = session.recorder.header.nominal_rate_hz if session.recorder.header else 250
    group = round(rate_hz / session.settings.mains_hz * (2 if rate_hz < 200 else 1))
    shown = samples[len(samples) % group :].reshape(-1, group, len(electrodes)).mean(axis=1)
    seconds = (np.arange(len(shown)) - len(shown)) * group / rate_hz
    present = ~np.isnan(shown[:, 0])
    if present.sum() < 10:
        return ""
    line = np.vander(seconds, 2)
    known = line[present]
    shown = shown - line @ np.linalg.solve(known.T @ known, known.T @ shown[present])
    row = _TRACE_ROW * (8 / len(electrodes)) ** 0.5
    paper = Paper(electrodes, _TRACE_S, width=500, row=row, scale_uv=_TRACE_UV)
    for second in range(_TRACE_S + 1):
        paper.rule(second, "grid")
    paper.trace(seconds + _TRACE_S, shown)
    return paper.picture(tr("The last five seconds of EEG"))
