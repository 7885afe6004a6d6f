"""The guided set-up, which takes an installer through the equipment without a shell."""

from typing import Annotated, Literal

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field

from erpscreen.checks.checkup import CheckName
from erpscreen.checks.doctor import Check
from erpscreen.equipment.calibration import Output, load_calibration
from erpscreen.equipment.hardware import current_calibration
from erpscreen.equipment.settings import load_settings
from erpscreen.errors import DeviceError
from erpscreen.findings.language import N_, deferred, message_of, translated
from erpscreen.web.context import Box, Device, User, page
from erpscreen.web.versions import Versioned

router = APIRouter(route_class=Versioned)

Stage = Literal["amplifier", "sound", "trigger", "button", "dummy_load", "done"]
_TITLES: dict[Stage, str] = {
    "amplifier": N_("Amplifier"),
    "sound": N_("Sound level"),
    "trigger": N_("Trigger"),
    "button": N_("Button"),
    "dummy_load": N_("Dummy load"),
    "done": N_("Summary"),
}
Reading = Annotated[float, Field(allow_inf_nan=False)]


class Checks(BaseModel):
    running: CheckName | None
    prompt: str
    results: dict[CheckName, Check]


class Wanted(BaseModel):
    name: CheckName


class Volume(BaseModel):
    percent: Annotated[int, Field(ge=0, le=100)] | None = None
    """Null for the volume that was calibrated."""


class Readings(BaseModel):
    """dB SPL of the calibration tone. Without the splitter's second earpiece it can be louder."""

    through_splitter_db: Reading
    straight_in_db: Reading


@router.get("/api/admin/checks")
def checks(box: Box) -> Checks:
    checkup = box.checkup
    return Checks(
        running=checkup.running, prompt=translated(checkup.prompt), results=checkup.results()
    )


@router.post("/api/admin/checks", status_code=204)
def start_check(given: Wanted, box: Box, user: User) -> None:
    box.checkup.start(given.name)
    box.store.audit(user.name, "check equipment", given.name)


@router.delete("/api/admin/checks", status_code=204)
def stop_check(box: Box) -> None:
    box.checkup.close()


@router.put("/api/admin/volume", status_code=204)
def set_volume(given: Volume, box: Box, user: User) -> None:
    hardware, settings = box.station.hardware, load_settings(box.store)
    with box.station.reserved():
        if given.percent is None:
            box.station.restore_volume()
        else:
            hardware.set_volume(settings, hardware.output(settings).controls_at(given.percent))
    box.store.audit(user.name, "change volume")


@router.put("/api/admin/calibration", status_code=204)
def calibrate(given: Readings, box: Box, user: User) -> None:
    box.checkup.calibrate((given.through_splitter_db, given.straight_in_db))
    box.store.audit(user.name, "calibrate sound", f"{load_settings(box.store).full_scale_db} dB")


def _sound(box: Device) -> tuple[Output | None, list[str], Check]:
    """The output in use, all those that there are, and whether the calibration holds."""
    hardware, settings = box.station.hardware, load_settings(box.store)
    output, names = None, []
    try:
        names = hardware.output_names()
        output = hardware.output(settings)
        calibration = hardware.calibration(load_calibration(box.store))
        if calibration is None:
            return output, names, Check(name="sound", ok=False, detail=N_("Not calibrated yet."))
        level_db = current_calibration(box.store, hardware, settings).full_scale_db
    except DeviceError as error:
        return output, names, Check(name="sound", ok=False, detail=message_of(error))
    detail = deferred(
        "Calibrated: {name} gives {level_db:g} dB SPL at full scale.",
        name=output.name,
        level_db=level_db,
    )
    return output, names, Check(name="sound", ok=True, detail=detail)


@router.get("/admin/equipment", include_in_schema=False)
def equipment_page(request: Request, box: Box, stage: Stage = "amplifier") -> HTMLResponse:
    state, (output, names, sound) = checks(box), _sound(box)
    stored = load_calibration(box.store)
    return page(
        request,
        "equipment",
        stage=stage,
        titles=_TITLES,
        running=state.running,
        results={**{str(name): check for name, check in state.results.items()}, "sound": sound},
        settings=load_settings(box.store),
        output=output,
        output_names=names,
        can_restore=stored and output and output.is_device(stored.output) and not sound.ok,
        keys=box.station.hardware.key_paths(),
        clock=box.store.clock,
        has_tls=box.authority is not None,
    )
