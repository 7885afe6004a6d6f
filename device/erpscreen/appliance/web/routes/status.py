"""The device's status, which anyone on the LAN may see. It holds no patient data."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from erpscreen._version import __version__
from erpscreen.appliance.equipment.hardware import current_calibration
from erpscreen.appliance.equipment.settings import load_settings
from erpscreen.appliance.records.store import NEEDED_BYTES
from erpscreen.appliance.web.context import Device, RealDevice, page
from erpscreen.errors import DeviceError
from erpscreen.i18n import message_of, tr, translated
from erpscreen.i18n.languages import current_code

router = APIRouter()


class Part(BaseModel):
    ok: bool
    detail: str


class Status(BaseModel):
    state: str
    """ready, busy, or needs attention."""
    simulated: bool
    software: str
    model_version: str
    amplifier: Part
    audio: Part
    model: Part
    storage: Part
    clock: Part
    warnings: list[str]
    """About the box itself: weak power, heat, or a card that is filling."""


def _amplifier_and_audio(device: Device) -> tuple[Part, Part]:
    hardware, settings = device.station.hardware, load_settings(device.store)
    kind = tr(
        "{name}, {count} channels", name=settings.amplifier.capitalize(), count=settings.channels
    )
    if hardware.amplifier_port(settings):
        amplifier = Part(ok=True, detail=tr("{kind}: plugged in", kind=kind))
    else:
        amplifier = Part(ok=False, detail=tr("{kind}: not found. Check its USB plug.", kind=kind))
    try:
        name = hardware.output(settings).name
        current_calibration(device.store, hardware, settings)
    except DeviceError as error:
        return amplifier, Part(ok=False, detail=translated(message_of(error)))
    return amplifier, Part(ok=True, detail=name)


@router.get("/healthz")
async def healthz() -> dict[str, bool]:
    return {"ok": True}


@router.get("/api/status")
def status(device: RealDevice) -> Status:
    amplifier, audio = device.cache.get(
        f"equipment {current_code()}", 3, lambda: _amplifier_and_audio(device)
    )
    manifest, store = device.station.model().manifest, device.store
    free_bytes = store.free_bytes()
    storage = Part(
        ok=free_bytes >= NEEDED_BYTES, detail=tr("{size:.1f} GB free", size=free_bytes / 1e9)
    )
    if device.station.problems:
        storage = Part(
            ok=False, detail=tr("{free}. A visit is waiting to be saved.", free=storage.detail)
        )
    state = "ready" if amplifier.ok and audio.ok and storage.ok else "needs attention"
    clock_text = store.clock.now()[:16].replace("T", " ")
    if not store.clock.confirmed:
        clock_text = tr("{when}. Not confirmed yet: the next visit asks.", when=clock_text)
    return Status(
        state="busy" if device.station.visit else state,
        simulated=device.station.hardware.simulated,
        software=__version__,
        model_version=manifest.version,
        amplifier=amplifier,
        audio=audio,
        model=Part(
            ok=not device.registry.problems,
            detail=" ".join(map(translated, device.registry.problems))
            or f"{manifest.name} {manifest.version}",
        ),
        storage=storage,
        clock=Part(ok=store.clock.confirmed, detail=clock_text),
        warnings=list(map(translated, device.warnings())),
    )


@router.get("/", include_in_schema=False)
def home(request: Request, device: RealDevice) -> HTMLResponse:
    is_new, has_tls = not device.accounts.users(), device.host.authority is not None
    return page(request, "status", status=status(device), is_new=is_new, has_tls=has_tls)
