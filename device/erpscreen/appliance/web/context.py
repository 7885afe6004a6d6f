"""What routes share: the device and the user as FastAPI dependencies, and page rendering."""

import asyncio
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from erpscreen.appliance.equipment.guided_setup import GuidedSetup
from erpscreen.appliance.records.errors import DeniedError, NotFoundError
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.system import requests
from erpscreen.appliance.system.client import Helper
from erpscreen.appliance.system.health import Health
from erpscreen.appliance.visit.station import Station
from erpscreen.appliance.web.access_control import Ports
from erpscreen.appliance.web.accounts import Accounts
from erpscreen.appliance.web.cache import TimedCache
from erpscreen.appliance.web.certificates import Credential
from erpscreen.appliance.web.jobs import Jobs
from erpscreen.appliance.web.sessions import Login, Sessions
from erpscreen.errors import DeviceError
from erpscreen.i18n import lazy_tr
from erpscreen.i18n.languages import Languages
from erpscreen.model.registry import ModelRegistry
from erpscreen.report.html_page import templates
from erpscreen_bridge.registry import AMPLIFIERS

_FILLING_BYTES = 1 << 30


@dataclass(kw_only=True)
class Host:
    """What the server keeps from start to end, while data is unlocked, restored and opened again."""

    helper: Helper | None = None
    """None except on the card image."""
    fingerprint: str | None = None
    """The SHA-256 of the certificate that `erpscreen-train push` pins. None without TLS."""
    authority: Credential | None = None
    ports: Ports = field(default_factory=Ports)
    jobs: Jobs = field(default_factory=Jobs)
    health: Health = field(default_factory=Health)
    was_restored: bool = False
    must_reopen: threading.Event = field(default_factory=threading.Event)
    """Once it is set, the server closes the data, and opens it again."""


@dataclass
class Gate:
    """The server's state while the data is new, locked or damaged, on the card image."""

    root: Path
    host: Host
    damage: str = ""
    """Why the data could not be opened, although it is unlocked."""
    sessions: Sessions = field(default_factory=Sessions)
    recovery_key: str = ""
    """A new card's, from when it is made until its owner has shown that they have it."""
    is_key_kept: bool = False

    @property
    def languages(self) -> Languages:
        return Languages(self.root)


@dataclass
class Device:
    """The server's state once the data is open, shared by all requests."""

    station: Station
    registry: ModelRegistry
    accounts: Accounts
    host: Host = field(default_factory=Host)
    demo_key: str | None = None
    """A secret that signs in whoever has it. Only the demo sets one."""
    cache: TimedCache = field(default_factory=TimedCache)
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
    def root(self) -> Path:
        return self.store.root

    @property
    def languages(self) -> Languages:
        return Languages(self.root)

    def require_idle(self) -> None:
        if self.station.visit is not None:
            raise DeviceError("A visit is under way; try again when it has ended.")

    def warnings(self) -> list[str]:
        """Return what is wrong with the box itself: its power, its heat and its room."""
        found, free_bytes = self.host.health.warnings(), self.store.free_bytes()
        if free_bytes < _FILLING_BYTES:
            found.append(
                lazy_tr(
                    "The card is filling up: {size:.1f} GB are free. Ask the administrator to back "
                    "up and delete old visits.",
                    size=free_bytes / 1e9,
                )
            )
        return found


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


async def _device_or_gate(request: Request) -> Device | Gate:
    server: Device | Gate = request.app.state.device
    return server


async def _helper(request: Request) -> Helper:
    helper: Helper | None = request.app.state.device.host.helper
    if helper is None:
        raise NotFoundError("That can be done only on a box that runs erpscreen's card image.")
    return helper


async def _user(request: Request) -> Login:
    login: Login = request.state.login  # AccessControl has refused anyone not signed in
    return login


CurrentDevice = Annotated[Device, Depends(_device)]
RealDevice = Annotated[Device, Depends(_real_device)]
"""For what stays real during practice: signing in, the status and certificates."""
DeviceOrGate = Annotated[Device | Gate, Depends(_device_or_gate)]
CurrentHelper = Annotated[Helper, Depends(_helper)]
CurrentUser = Annotated[Login, Depends(_user)]


async def require_clinician(user: CurrentUser) -> None:
    if not user.may_sign_off:
        raise DeniedError("Only a clinician or an administrator may do that.")


def client_address(request: Request) -> str:
    return request.client.host if request.client else ""


def ask_with_secret(request: Request, helper: Helper, asked: requests.Request) -> str:
    """Ask the helper for something that a wrong secret denies, which then counts as a wrong try."""
    device: Device = request.app.state.device
    with device.accounts.throttle.guess(client_address(request)):
        return helper.ask(asked)


def page(request: Request, name: str, status_code: int = 200, **values: Any) -> HTMLResponse:
    """Render the template `name` with `values`, and with those that every page needs."""
    server: Device | Gate = request.app.state.device
    station = device_of(request).station if isinstance(server, Device) else None
    template = templates("erpscreen.appliance.web").get_template(f"{name}.html")
    html = template.render(
        user=request.state.login,
        version=getattr(request.state, "version", ""),
        languages=server.languages.names(),
        path=request.scope["path"],
        is_open=station is not None,
        is_image=server.host.helper is not None,
        outcome_of_job=server.host.jobs.outcome,
        box_warnings=server.warnings() if isinstance(server, Device) else [],
        practising=isinstance(server, Device) and station is not server.station,
        emulated=station is not None and station.hardware.simulated,
        amplifiers=[(name, amplifier.title) for name, amplifier in AMPLIFIERS.items()],
        busy=station is not None and station.visit is not None,
        **values,
    )
    return HTMLResponse(html.encode(errors="replace"), status_code)
