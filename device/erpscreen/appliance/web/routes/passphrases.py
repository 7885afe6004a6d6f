"""The passphrase, the recovery key and the USB key, once the box is set up."""

from typing import Annotated

from fastapi import APIRouter, Request
from pydantic import AfterValidator, BaseModel, Field, ValidationInfo, field_validator

from erpscreen.appliance.records.passphrase import LONGEST, SHORTEST, normalised, store_passphrase
from erpscreen.appliance.system.recovery_key import is_recovery_key
from erpscreen.appliance.system.requests import ChangePassphrase, NewRecoveryKey, NewUsbKey, Plain
from erpscreen.appliance.web.context import CurrentHelper, CurrentUser, RealDevice, ask_with_secret
from erpscreen.i18n import N_, lazy_tr

router = APIRouter()

Secret = Annotated[str, Field(max_length=LONGEST), AfterValidator(normalised)]


class NewPassphrase(BaseModel):
    passphrase: Secret
    again: Secret

    @field_validator("passphrase")
    @classmethod
    def _is_usable(cls, passphrase: str) -> str:
        if len(passphrase) < SHORTEST:
            raise ValueError(lazy_tr("use at least {min_length} characters", min_length=SHORTEST))
        if not passphrase.isprintable():
            raise ValueError(N_("it must be one line of text"))
        if is_recovery_key(passphrase):
            raise ValueError(N_("it must not be a recovery key"))
        return passphrase

    @field_validator("again")
    @classmethod
    def _is_the_same(cls, again: str, info: ValidationInfo) -> str:
        if again != info.data.get("passphrase"):
            raise ValueError(N_("the two differ; type them again"))
        return again


class Change(NewPassphrase):
    secret: Secret = ""
    """On the card image: the present passphrase, or the recovery key."""


class Proof(BaseModel):
    secret: Secret


class KeyOnStick(Proof):
    stick: Annotated[str, Field(max_length=300)]


@router.put("/api/admin/passphrase", status_code=204)
def change_passphrase(
    given: Change, device: RealDevice, user: CurrentUser, request: Request
) -> None:
    """It encrypts later backups, and on the card image it also unlocks the data."""
    if helper := device.host.helper:
        ask_with_secret(
            request, helper, ChangePassphrase(secret=given.secret, passphrase=given.passphrase)
        )
    store_passphrase(device.root, given.passphrase)
    device.store.audit.record(user.name, "change passphrase")


@router.post("/api/admin/recovery-key", status_code=201)
def new_recovery_key(
    given: Proof, helper: CurrentHelper, device: RealDevice, user: CurrentUser, request: Request
) -> dict[str, str]:
    """It is shown once, and replaces the earlier one."""
    key = ask_with_secret(request, helper, NewRecoveryKey(secret=given.secret))
    device.store.audit.record(user.name, "new recovery key")
    return {"recovery_key": key}


@router.put("/api/admin/usb-key", status_code=204)
def new_usb_key(
    given: KeyOnStick,
    helper: CurrentHelper,
    device: RealDevice,
    user: CurrentUser,
    request: Request,
) -> None:
    ask_with_secret(request, helper, NewUsbKey(secret=given.secret, stick=given.stick))
    device.store.audit.record(user.name, "new USB key")


@router.delete("/api/admin/usb-key", status_code=204)
def remove_usb_key(helper: CurrentHelper, device: RealDevice, user: CurrentUser) -> None:
    helper.ask(Plain(action="remove usb key"))
    device.store.audit.record(user.name, "remove USB key")
