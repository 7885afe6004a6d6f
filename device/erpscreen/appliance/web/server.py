"""Run the web server: its sockets, TLS, and systemd's watchdog."""

import asyncio
import ipaddress
import os
import shutil
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from erpscreen.appliance.equipment.hardware import Hardware
from erpscreen.appliance.visit.station import Station
from erpscreen.appliance.web.access_control import TRUST_PATH, Ports
from erpscreen.appliance.web.accounts import Accounts, setup_code
from erpscreen.appliance.web.addresses import lan_addresses, url
from erpscreen.appliance.web.app import create_app
from erpscreen.appliance.web.context import Device
from erpscreen.appliance.web.practice import PRACTICE_FOLDER, close_practice
from erpscreen.appliance.web.routes.exports import OUTGOING
from erpscreen.appliance.web.routes.uploads import INCOMING
from erpscreen.appliance.web.tls import Tls
from erpscreen.errors import DeviceError
from erpscreen.model.bundle import Bundle
from erpscreen.model.registry import ModelRegistry

_STUCK_S = 120
_SYNCHRONISED = Path("/run/systemd/timesync/synchronized")


@dataclass(frozen=True)
class Address:
    """Where to listen. `names` are more DNS names; `http_port` redirects to HTTPS."""

    host: str = "127.0.0.1"
    port: int = 8000
    tls: bool = False
    names: tuple[str, ...] = ()
    http_port: int | None = None


def notify_systemd(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            if address.startswith("@"):  # Linux's abstract namespace
                address = "\0" + address[1:]
            channel.sendto(message.encode(), address)


class _SlowTickServer(uvicorn.Server):
    """A uvicorn server that wakes twice a second when idle, where uvicorn wakes ten times."""

    async def main_loop(self) -> None:
        tenths = 0
        while not await self.on_tick(tenths):
            await asyncio.sleep(0.5)
            tenths += 5


class _MainServer(_SlowTickServer):
    """The server that also renews the certificate and feeds systemd's watchdog.

    It feeds the watchdog only while both the event loop and any visit are making progress.
    """

    def __init__(
        self, app: FastAPI, station: Station, tls: Tls | None, ready: Callable[[], None]
    ) -> None:
        super().__init__(_config(app))
        self._station, self._tls, self._ready = station, tls, ready
        self.config.load()
        self.config.ssl = tls.context if tls else None

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        notify_systemd("READY=1")
        self._ready()

    async def on_tick(self, counter: int) -> bool:
        # `counter` is in tenths of a second.
        is_moving = (
            self._station.visit is None or time.monotonic() - self._station.heartbeat_s < _STUCK_S
        )
        if counter % 50 == 0 and is_moving:
            notify_systemd("WATCHDOG=1")
        if counter % 20 == 0 and self._tls:
            now, is_sure = _device_time(self._station)
            with suppress(OSError):  # a full disk must not take the page away
                self._tls.renew(now, is_sure=is_sure)
        return await super().on_tick(counter)


def _device_time(station: Station) -> tuple[datetime, bool]:
    """Return the device's time, and whether a person or a time server has confirmed it."""
    clock = station.store.clock
    return datetime.fromisoformat(clock.now()), clock.confirmed or _SYNCHRONISED.exists()


def _config(app: FastAPI) -> uvicorn.Config:
    return uvicorn.Config(
        app,
        access_log=False,  # a search for a patient's code is in its URL
        log_level="warning",
        lifespan="off",
        loop="asyncio",
        ws="none",
        proxy_headers=False,
        server_header=False,
        limit_concurrency=200,
        timeout_graceful_shutdown=3,
    )


def _listen(host: str, port: int, option: str) -> socket.socket:
    """Return a listening socket. `option` is the flag that the error suggests changing."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise DeviceError(
            f"Cannot listen on {host} port {port} ({os.strerror(abs(error.errno or 0))}); "
            f"choose another --host or {option}."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _plain_http_server(app: FastAPI, listener: socket.socket) -> Iterator[None]:
    """Serve the application without TLS as well, in a thread."""
    server = _SlowTickServer(_config(app))
    thread = threading.Thread(target=server.run, args=([listener],), name="http")
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()


def serve(
    root: Path,
    hardware: Hardware,
    address: Address,
    log: Callable[[str], None],
    *,
    demo: Callable[[Device, str], None] | None = None,
    model: Bundle | None = None,
) -> None:
    """Serve until SIGINT or SIGTERM, passing messages for the operator to `log`.

    `demo` is called with the device and the page's URL, in place of showing the set-up code.
    `model` is used in place of the registry's active one.
    """
    registry = ModelRegistry(root, simulated=hardware.simulated, careful=True)
    with ExitStack() as stack:
        station = Station(root, hardware, (lambda: model) if model else registry.active)
        stack.callback(station.close)
        listener = stack.enter_context(_listen(address.host, address.port, "--port"))
        host, port = listener.getsockname()[:2]
        http_listener, tls = None, None
        if address.http_port is not None:
            http_listener = stack.enter_context(
                _listen(address.host, address.http_port, "--http-port")
            )
        device = Device(station, registry, Accounts(station.store))
        stack.callback(device.guided_setup.close)
        stack.callback(close_practice, device)
        if address.tls or http_listener or not ipaddress.ip_address(host).is_loopback:
            now, is_sure = _device_time(station)
            tls = Tls(root, address.names, now, is_sure=is_sure)
            device.fingerprint, device.authority = tls.fingerprint, tls.authority
            device.ports = Ports(port, http_listener.getsockname()[1] if http_listener else 0)
        for unfinished in (INCOMING, OUTGOING, PRACTICE_FOLDER):
            shutil.rmtree(root / unfinished, ignore_errors=True)
        if ipaddress.ip_address(host).is_unspecified:
            on_lan = lan_addresses()
            host = on_lan[0] if on_lan else f"{socket.gethostname()}.local"
        page_url = url("https" if tls else "http", host, port)

        def ready() -> None:
            if demo:
                demo(device, page_url)
            elif not device.accounts.users():
                log(f"The set-up code is {setup_code(root)}")
            for problem in (*registry.problems, *station.problems):
                log(f"Warning: {problem}")
            if tls:
                for name in address.names:
                    if not tls.authority.may_name(name.lower()):
                        log(f"Warning: the certificate cannot name {name}; see docs/deploy.md.")
                first_url = url("http", host, device.ports.plain) if http_listener else page_url
                log(f"A new tablet starts at {first_url}{TRUST_PATH}")
                log(f"The SHA-256 that tablets trust is {tls.authority.fingerprint}")
                log(f"The SHA-256 that `push` pins is {tls.fingerprint}")
            log(f"erpscreen is serving {page_url}")

        app = create_app(device, address.names)
        if http_listener:
            stack.enter_context(_plain_http_server(app, http_listener))
        # uvicorn raises a signal again once it has stopped. The visit must still be saved then.
        for signal_number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(signal_number, lambda *_: None)
        _MainServer(app, station, tls, ready).run([listener])
