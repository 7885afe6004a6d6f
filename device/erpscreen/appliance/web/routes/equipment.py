"""The guided set-up, which takes an installer through the equipment without a shell."""

from typing import Annotated, Literal

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field

from erpscreen.appliance.equipment.calibration import Output, load_calibration
from erpscreen.appliance.equipment.doctor import Check
from erpscreen.appliance.equipment.guided_setup import CheckName
from erpscreen.appliance.equipment.hardware import current_calibration
from erpscreen.appliance.equipment.settings import load_settings
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, Device, page
from erpscreen.appliance.web.stale_pages import VersionedRoute
from erpscreen.errors import DeviceError
from erpscreen.i18n import N_, lazy_tr, message_of, translated

router = APIRouter(route_class=VersionedRoute)

Stage = Literal["amplifier", "sound", "trigger", "button", "dummy_load", "done"]
_TITLES: dict[Stage, str] = {
    "amplifier": N_("Amplifier"),
    "sound": N_("Sound level"),
    "trigger": N_("Trigger"),
    "button": N_("Button"),
    "dummy_load": N_("Dummy load"),
    "done": N_("Summary"),
}
FiniteFloat = Annotated[float, Field(allow_inf_nan=False)]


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

    through_splitter_db: FiniteFloat
    straight_in_db: FiniteFloat


@router.get("/api/admin/checks")
def checks(device: CurrentDevice) -> Checks:
    guided_setup = device.guided_setup
    return Checks(
        running=guided_setup.running,
        prompt=translated(guided_setup.prompt),
        results=guided_setup.results(),
    )


@router.post("/api/admin/checks", status_code=204)
def start_check(given: Wanted, device: CurrentDevice, user: CurrentUser) -> None:
    device.guided_setup.start(given.name)
    device.store.audit.record(user.name, "check equipment", given.name)


@router.delete("/api/admin/checks", status_code=204)
def stop_check(device: CurrentDevice) -> None:
    device.guided_setup.close()


@router.put("/api/admin/volume", status_code=204)
def set_volume(given: Volume, device: CurrentDevice, user: CurrentUser) -> None:
    hardware, settings = device.station.hardware, load_settings(device.store)
    with device.station.reserved():
        if given.percent is None:
            device.station.restore_volume()
        else:
            hardware.set_volume(settings, hardware.output(settings).controls_at(given.percent))
    device.store.audit.record(user.name, "change volume")


@router.put("/api/admin/calibration", status_code=204)
def calibrate(given: Readings, device: CurrentDevice, user: CurrentUser) -> None:
    device.guided_setup.calibrate((given.through_splitter_db, given.straight_in_db))
    device.store.audit.record(
        user.name, "calibrate sound", f"{load_settings(device.store).full_scale_db} dB"
    )


def _sound_status(device: Device) -> tuple[Output | None, list[str], Check]:
    """Return the sound output in use, the names of all outputs, and the calibration's check."""
    hardware, settings = device.station.hardware, load_settings(device.store)
    output, names = None, []
    try:
        names = hardware.output_names()
        output = hardware.output(settings)
        calibration = hardware.calibration(load_calibration(device.store))
        if calibration is None:
            return output, names, Check(name="sound", ok=False, detail=N_("Not calibrated yet."))
        level_db = current_calibration(device.store, hardware, settings).full_scale_db
    except DeviceError as error:
        return output, names, Check(name="sound", ok=False, detail=message_of(error))
    detail = lazy_tr(
        "Calibrated: {name} gives {level_db:g} dB SPL at full scale.",
        name=output.name,
        level_db=level_db,
    )
    return output, names, Check(name="sound", ok=True, detail=detail)


@router.get("/admin/equipment", include_in_schema=False)
def equipment_page(
    request: Request, device: CurrentDevice, stage: Stage = "amplifier"
) -> HTMLResponse:
    state = checks(device)
    output, names, sound = _sound_status(device)
    results = {str(name): check for name, check in state.results.items()}
    results["sound"] = sound
    calibration = load_calibration(device.store)
    can_restore = False
    if calibration and output:
        can_restore = output.is_device(calibration.output) and not sound.ok
    return page(
        request,
        "equipment",
        stage=stage,
        titles=_TITLES,
        running=state.running,
        results=results,
        settings=load_settings(device.store),
        output=output,
        output_names=names,
        can_restore=can_restore,
        keys=device.station.hardware.key_paths(),
        clock=device.store.clock,
        has_tls=device.host.authority is not None,
    )
