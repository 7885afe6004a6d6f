"""Settings, accounts, models, keys and deletion. AccessControl keeps other roles out."""

from contextlib import suppress
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from erpscreen.appliance.equipment.calibration import save_calibration
from erpscreen.appliance.equipment.settings import Settings, load_settings, save_settings
from erpscreen.appliance.protocols.names import PROTOCOLS
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.records.backup import LAST_BACKUP
from erpscreen.appliance.records.clinic import load_clinic, save_clinic
from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.records.passphrase import stored_passphrase
from erpscreen.appliance.records.referrals import referrals
from erpscreen.appliance.web.access_control import PUSH_PATH
from erpscreen.appliance.web.accounts import ROLES
from erpscreen.appliance.web.context import CurrentDevice, CurrentUser, Device, page
from erpscreen.appliance.web.routes.login import Name, NewPassword
from erpscreen.appliance.web.sessions import Role
from erpscreen.appliance.web.stale_pages import VersionedRoute
from erpscreen.errors import DeviceError
from erpscreen.model.bundle import read_bundle_file
from erpscreen.model.card import card_text
from erpscreen.model.registry import bundles_on_usb
from erpscreen.report.context import Clinic

router = APIRouter(route_class=VersionedRoute)


class Account(BaseModel):
    name: Name
    role: Role
    password: NewPassword


class Named(BaseModel):
    name: Annotated[str, Field(max_length=300)]


class Key(BaseModel):
    name: Name
    public: Annotated[str, Field(max_length=200)]


class Now(BaseModel):
    now: datetime


class Installed(BaseModel):
    version: str
    changed: bool


@router.get("/api/admin/settings")
def get_settings(device: CurrentDevice) -> Settings:
    return load_settings(device.store)


@router.put("/api/admin/settings", status_code=204)
def put_settings(given: Settings, device: CurrentDevice, user: CurrentUser) -> None:
    """They apply from the next visit. The protocol, reference, delay and sound level are kept unless
    given. A new level is taken to have been measured on the output as it is now."""
    previous, hardware = load_settings(device.store), device.station.hardware
    omitted = {"full_scale_db", "protocol", "reference", "sound_delay_ms"} - given.model_fields_set
    given = given.model_copy(update={name: getattr(previous, name) for name in omitted})
    is_new_level = given.full_scale_db != previous.full_scale_db
    output = None
    if is_new_level:
        with suppress(DeviceError):  # sounds are then refused, and the status says why
            output = hardware.output(given)
    with device.store.database.transaction():
        save_settings(device.store, given)
        if is_new_level:
            save_calibration(device.store, given.full_scale_db, output)
    changed = [name for name, value in given if getattr(previous, name) != value]
    device.store.audit.record(user.name, "change settings", ", ".join(changed))


@router.patch("/api/admin/settings", status_code=204)
def patch_settings(given: Settings, device: CurrentDevice, user: CurrentUser) -> None:
    """Change only the settings that are given."""
    merged = load_settings(device.store).model_dump() | given.model_dump(exclude_unset=True)
    put_settings(Settings.model_validate(merged), device, user)


@router.get("/api/admin/clinic")
def get_clinic(device: CurrentDevice) -> Clinic:
    return load_clinic(device.store)


@router.put("/api/admin/clinic", status_code=204)
def put_clinic(given: Clinic, device: CurrentDevice, user: CurrentUser) -> None:
    """The name and the telephone that printouts carry."""
    save_clinic(device.store, given)
    device.store.audit.record(user.name, "change clinic")


@router.put("/api/admin/clock", status_code=204)
def set_clock(given: Now, device: CurrentDevice, user: CurrentUser) -> None:
    device.store.clock.confirm(given.now)
    device.store.audit.record(user.name, "confirm date")


@router.put("/api/admin/users", status_code=204)
def save_user(given: Account, device: CurrentDevice, user: CurrentUser) -> None:
    """Add an account, or give an existing one a new role and password."""
    device.accounts.save_user(given.name, given.role, given.password)
    device.store.audit.record(user.name, f"save {given.role} account", given.name)


@router.delete("/api/admin/users", status_code=204)
def remove_user(given: Named, device: CurrentDevice, user: CurrentUser) -> None:
    device.accounts.remove_user(given.name)
    device.store.audit.record(user.name, "remove account", given.name)


@router.delete("/api/admin/visits/{visit_id:int}", status_code=204)
def delete_visit(visit_id: int, device: CurrentDevice, user: CurrentUser) -> None:
    if visit_id == device.station.visit_id:
        device.require_idle()
    device.store.visits.delete(visit_id)
    device.store.audit.record(user.name, "delete", f"visit {visit_id}")


def _install(device: Device, content: bytes, user_name: str) -> Installed:
    device.require_idle()
    bundle, changed = device.registry.install(content, "The bundle")
    if changed:
        device.store.audit.record(user_name, "install model", bundle.manifest.version)
    return Installed(version=bundle.manifest.version, changed=changed)


@router.put("/api/admin/model")
async def upload_model(request: Request, device: CurrentDevice, user: CurrentUser) -> Installed:
    """The body is a signed bundle."""
    return await run_in_threadpool(_install, device, await request.body(), user.name)


@router.put(PUSH_PATH)
async def pushed_model(request: Request, device: CurrentDevice) -> Installed:
    """The body is a signed bundle. It takes the push token as a bearer token, not a login."""
    return await run_in_threadpool(_install, device, await request.body(), "push")


@router.post("/api/admin/model/stick")
def model_from_stick(given: Named, device: CurrentDevice, user: CurrentUser) -> Installed:
    for path in bundles_on_usb():
        if str(path) == given.name:
            return _install(device, read_bundle_file(path), user.name)
    raise NotFoundError("That bundle is not on a USB stick; plug the stick in again.")


@router.post("/api/admin/model/rollback")
def rollback(device: CurrentDevice, user: CurrentUser) -> Installed:
    device.require_idle()
    version = device.registry.rollback().manifest.version
    device.store.audit.record(user.name, "roll back model", version)
    return Installed(version=version, changed=True)


@router.post("/api/admin/keys", status_code=201)
def trust_key(given: Key, device: CurrentDevice, user: CurrentUser) -> dict[str, str]:
    key_id = device.registry.trust_key(given.public, given.name)
    device.store.audit.record(user.name, "trust key", key_id)
    return {"id": key_id}


@router.delete("/api/admin/keys/{key_id}", status_code=204)
def revoke_key(key_id: str, device: CurrentDevice, user: CurrentUser) -> None:
    device.registry.revoke_key(key_id)
    device.store.audit.record(user.name, "revoke key", key_id)


@router.post("/api/admin/push-token", status_code=201)
def new_push_token(device: CurrentDevice, user: CurrentUser) -> dict[str, str | None]:
    """It is shown once, and replaces any earlier one."""
    device.store.audit.record(user.name, "new push token")
    return {"token": device.accounts.new_push_token(), "fingerprint": device.host.fingerprint}


@router.get("/admin", include_in_schema=False)
def settings_page(request: Request, device: CurrentDevice) -> HTMLResponse:
    manifest = device.registry.active().manifest
    return page(
        request,
        "settings",
        settings=load_settings(device.store),
        protocols=[load_protocol(name) for name in PROTOCOLS],
        clinic=load_clinic(device.store),
        clock=device.store.clock,
        users=device.accounts.users(),
        roles=ROLES,
        last_backup=device.store.database.get(LAST_BACKUP),
        has_passphrase=stored_passphrase(device.root) is not None,
        language_problems=device.languages.problems(),
        manifest=manifest,
        card=card_text(manifest),
        models=device.registry.state(),
        model_problems=device.registry.problems,
        rate=referrals(device.store, manifest.card.get("headline", {})),
        sticks=bundles_on_usb(),
        fingerprint=device.host.fingerprint,
    )
