"""Run the page: the socket, TLS, and systemd's watchdog."""

import ipaddress
import os
import shutil
import signal
import socket
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import uvicorn

from erpscreen.errors import DeviceError
from erpscreen.model.bundle import Bundle
from erpscreen.model.library import Library
from erpscreen.visit.hardware import Hardware
from erpscreen.visit.station import Station
from erpscreen.web import tls
from erpscreen.web.accounts import Accounts, setup_code
from erpscreen.web.app import create_app
from erpscreen.web.context import Device
from erpscreen.web.uploading import INCOMING

_STUCK_S = 120


@dataclass(frozen=True)
class Address:
    host: str = "127.0.0.1"
    port: int = 8000
    tls: bool = False
    names: tuple[str, ...] = ()


def notify_systemd(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


class _Server(uvicorn.Server):
    """Feeds the watchdog only while both the event loop and any visit are moving."""

    def __init__(self, config: uvicorn.Config, station: Station, ready: Callable[[], None]) -> None:
        super().__init__(config)
        self._station, self._ready = station, ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        notify_systemd("READY=1")
        self._ready()

    async def on_tick(self, counter: int) -> bool:
        is_moving = (
            self._station.visit is None or time.monotonic() - self._station.pulse_s < _STUCK_S
        )
        if counter % 50 == 0 and is_moving:
            notify_systemd("WATCHDOG=1")
        return await super().on_tick(counter)


def _listen(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        listener = socket.create_server((address.host, address.port), family=family)
    except OSError as error:
        raise DeviceError(
            f"Cannot listen on {address.host} port {address.port} ({os.strerror(abs(error.errno or 0))}); "
            "choose another --host or --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(
    root: Path,
    hardware: Hardware,
    address: Address,
    tell: Callable[[str], None],
    *,
    demo: Callable[[Device, str], None] | None = None,
    model: Bundle | None = None,
) -> None:
    """Serve until a signal comes. `demo` is called with the page's address in place of set-up."""
    library = Library(root, simulated=hardware.simulated, careful=True)
    with (
        closing(Station(root, hardware, (lambda: model) if model else library.active)) as station,
        _listen(address) as listener,
    ):
        host, port = listener.getsockname()[:2]
        is_secure = address.tls or not ipaddress.ip_address(host).is_loopback
        certificate = tls.certificate_file(root) if is_secure else None
        device = Device(station, library, Accounts(station.store))
        device.fingerprint = tls.fingerprint(certificate) if certificate else None
        shutil.rmtree(root / INCOMING, ignore_errors=True)
        if ipaddress.ip_address(host).is_unspecified:
            host = f"{socket.gethostname()}.local"
        url = f"http{'s' * is_secure}://{f'[{host}]' if ':' in host else host}:{port}"

        def ready() -> None:
            if demo:
                demo(device, url)
            elif not device.accounts.users():
                tell(f"The set-up code is {setup_code(root)}")
            for problem in (*library.problems, *station.problems):
                tell(f"Warning: {problem}")
            if device.fingerprint:
                tell(f"The certificate's SHA-256 is {device.fingerprint}")
            tell(f"erpscreen is serving {url}")

        config = uvicorn.Config(
            create_app(device, address.names),
            ssl_certfile=certificate,
            access_log=False,  # a search for a patient's code is in its address
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            limit_concurrency=200,
            timeout_graceful_shutdown=3,
        )
        # uvicorn raises a signal again once it has stopped. The visit must still be saved then.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: None)
        _Server(config, station, ready).run([listener])
