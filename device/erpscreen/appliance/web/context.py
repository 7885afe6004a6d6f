"""What routes share: the device and the user as FastAPI dependencies, and page rendering."""

import asyncio
from dataclasses import dataclass, field
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from erpscreen.appliance.equipment.guided_setup import GuidedSetup
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.visit.station import Station
from erpscreen.appliance.web.access_control import Ports
from erpscreen.appliance.web.accounts import Accounts, DeniedError, Login
from erpscreen.appliance.web.cache import TimedCache
from erpscreen.appliance.web.certificates import Credential
from erpscreen.i18n.languages import Languages
from erpscreen.model.registry import ModelRegistry
from erpscreen.report.html_page import templates
from erpscreen_bridge.registry import AMPLIFIERS


@dataclass
class Device:
    """The server's state, shared by all requests."""

    station: Station
    registry: ModelRegistry
    accounts: Accounts
    fingerprint: str | None = None
    """The SHA-256 of the certificate that `erpscreen-train push` pins. None without TLS."""
    demo_key: str | None = None
    """A secret that signs in whoever has it. Only the demo sets one."""
    cache: TimedCache = field(default_factory=TimedCache)
    authority: Credential | None = None
    ports: Ports = field(default_factory=Ports)
    write_lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    """Held from a write's If-Match check until that write ends; see `stale_pages`."""
    guided_setup: GuidedSetup = field(init=False)
    practice: "Device | None" = None
    """The separate, simulated device that sessions in practice use. See `practice.py`."""

    def __post_init__(self) -> None:
        self.guided_setup = GuidedSetup(self.store, self.station.hardware, self.station.reserved)

    @property
    def store(self) -> Store:
        return self.station.store

    @property
    def languages(self) -> Languages:
        return Languages(self.store.root)


def device_of(request: Request) -> Device:
    """Return the device that a request is about: the practice one for a session in practice."""
    device: Device = request.app.state.device
    login: Login | None = request.state.login
    if login is None or not login.is_practising:
        return device
    assert device.practice is not None
    return device.practice


async def _device(request: Request) -> Device:
    return device_of(request)


async def _real_device(request: Request) -> Device:
    device: Device = request.app.state.device
    return device


async def _user(request: Request) -> Login:
    login: Login = request.state.login  # AccessControl has refused anyone not signed in
    return login


CurrentDevice = Annotated[Device, Depends(_device)]
RealDevice = Annotated[Device, Depends(_real_device)]
"""For what stays real during practice: signing in, the status and certificates."""
CurrentUser = Annotated[Login, Depends(_user)]


async def require_clinician(user: CurrentUser) -> None:
    if not user.may_sign_off:
        raise DeniedError("Only a clinician or an administrator may do that.")


def page(request: Request, name: str, status_code: int = 200, **values: Any) -> HTMLResponse:
    """Render the template `name` with `values`, and with those that every page needs."""
    device: Device = request.app.state.device
    station = device_of(request).station
    template = templates("erpscreen.appliance.web").get_template(f"{name}.html")
    html = template.render(
        user=request.state.login,
        version=getattr(request.state, "version", ""),
        languages=device.languages.names(),
        path=request.scope["path"],
        practising=station is not device.station,
        emulated=station.hardware.simulated,
        amplifiers=[(name, amplifier.title) for name, amplifier in AMPLIFIERS.items()],
        busy=station.visit is not None,
        **values,
    )
    return HTMLResponse(html.encode(errors="replace"), status_code)
