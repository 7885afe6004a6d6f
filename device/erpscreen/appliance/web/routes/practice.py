"""Enter and leave practice."""

from fastapi import APIRouter
from pydantic import BaseModel

from erpscreen.appliance.web.context import CurrentUser, RealDevice
from erpscreen.appliance.web.practice import enter_practice, leave_practice
from erpscreen.errors import DeviceError

router = APIRouter()


class NewToken(BaseModel):
    csrf_token: str
    """It replaces the session's earlier one."""


@router.post("/api/practice")
def start_practice(device: RealDevice, user: CurrentUser) -> NewToken:
    """From now on, this session's visits are simulated, and are kept apart from the records."""
    if device.station.visit:
        raise DeviceError("A real visit is under way; practise when it has ended.")
    enter_practice(device, user)
    return NewToken(csrf_token=user.csrf)


@router.delete("/api/practice")
def end_practice(device: RealDevice, user: CurrentUser) -> NewToken:
    leave_practice(device, user)
    return NewToken(csrf_token=user.csrf)
