"""What every route is given."""

import asyncio
from dataclasses import dataclass, field
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from erpscreen.bundles.library import Library
from erpscreen.checks.checkup import Checkup
from erpscreen.languages.shelf import Shelf
from erpscreen.report.page import templates
from erpscreen.store.store import Store
from erpscreen.visit.station import Station
from erpscreen.web.access.accounts import Accounts, Login
from erpscreen.web.access.certificates import Credential
from erpscreen.web.access.gate import Ports
from erpscreen.web.memo import Memo


@dataclass
class Device:
    station: Station
    library: Library
    accounts: Accounts
    fingerprint: str | None = None
    demo_key: str | None = None
    """Signs in whoever has it. Only the demo sets one."""
    memo: Memo = field(default_factory=Memo)
    authority: Credential | None = None
    ports: Ports = field(default_factory=Ports)
    changing: asyncio.Lock = field(default_factory=asyncio.Lock)
    """Held from the check of a change's version to the end of that change."""
    checkup: Checkup = field(init=False)

    def __post_init__(self) -> None:
        self.checkup = Checkup(self.station)

    @property
    def store(self) -> Store:
        return self.station.store

    @property
    def shelf(self) -> Shelf:
        return Shelf(self.store.root)


async def _device(request: Request) -> Device:
    device: Device = request.app.state.device
    return device


async def _user(request: Request) -> Login:
    login: Login = request.state.login  # the gate has made sure of it
    return login


Box = Annotated[Device, Depends(_device)]
User = Annotated[Login, Depends(_user)]


def page(request: Request, name: str, status_code: int = 200, **values: Any) -> HTMLResponse:
    device: Device = request.app.state.device
    station = device.station
    html = (
        templates("erpscreen.web")
        .get_template(f"{name}.html")
        .render(
            user=request.state.login,
            version=getattr(request.state, "version", ""),
            languages=device.shelf.names(),
            path=request.scope["path"],
            emulated=station.hardware.simulated,
            busy=station.visit is not None,
            **values,
        )
    )
    return HTMLResponse(html.encode(errors="replace"), status_code)
