"""Run the appliance: wait until its data is open, serve the clinic, and keep systemd's watchdog fed."""

import ipaddress
import shutil
import signal
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from erpscreen.appliance.equipment.hardware import Hardware
from erpscreen.appliance.records.backup import SCRATCH_PREFIX
from erpscreen.appliance.system.client import Helper
from erpscreen.appliance.system.notify import notify_systemd, watchdog_of
from erpscreen.appliance.system.requests import Stage
from erpscreen.appliance.visit.station import Station
from erpscreen.appliance.web.access_control import TRUST_PATH, Ports
from erpscreen.appliance.web.accounts import Accounts, setup_code
from erpscreen.appliance.web.addresses import lan_addresses, url
from erpscreen.appliance.web.app import create_app
from erpscreen.appliance.web.context import Device, Gate, Host
from erpscreen.appliance.web.daily_backup import DailyBackup
from erpscreen.appliance.web.incoming import INCOMING
from erpscreen.appliance.web.listening import listen, run_app
from erpscreen.appliance.web.practice import PRACTICE_FOLDER, close_practice
from erpscreen.appliance.web.routes.exports import OUTGOING
from erpscreen.appliance.web.tls import Tls
from erpscreen.errors import DeviceError
from erpscreen.i18n import message_of
from erpscreen.model.bundle import Bundle
from erpscreen.model.registry import ModelRegistry

_STUCK_S = 120
_OPENING_S = 300  # it may have to score an interrupted visit
_SYNCHRONISED = Path("/run/systemd/timesync/synchronized")


@dataclass(frozen=True)
class Address:
    """Where to listen. `names` are more DNS names; `http_port` redirects to HTTPS."""

    host: str = "127.0.0.1"
    port: int = 8000
    tls: bool = False
    names: tuple[str, ...] = ()
    http_port: int | None = None


def serve(
    root: Path,
    hardware: Hardware,
    address: Address,
    log: Callable[[str], None],
    *,
    demo: Callable[[Device, str], None] | None = None,
    model: Bundle | None = None,
    helper: Helper | None = None,
) -> None:
    """Serve until SIGINT or SIGTERM, passing messages for the operator to `log`.

    `demo` is called with the device and the page's URL, in place of showing the set-up code.
    `model` is used in place of the registry's active one. `helper` is the card image's.
    """
    with ExitStack() as stack:
        stack.callback(hardware.close)
        listener = stack.enter_context(listen(address.host, address.port, "--port"))
        http_listener = None
        if address.http_port is not None:
            http_listener = stack.enter_context(
                listen(address.host, address.http_port, "--http-port")
            )
        server = _Server(root, Host(helper=helper), address, listener, http_listener, log)
        while not server.is_stopping:
            if helper and helper.state().stage is not Stage.OPEN:
                server.run_gate()
                continue
            registry = ModelRegistry(root, simulated=hardware.simulated, careful=True)
            try:
                with watchdog_of(_OPENING_S):
                    station = Station(root, hardware, (lambda: model) if model else registry.active)
            except DeviceError as error:
                if helper is None:
                    raise
                server.run_gate(damage=message_of(error))
                continue
            with closing(station):
                server.run_clinic(
                    Device(station, registry, Accounts(station.store), server.host), demo
                )


@dataclass
class _Server:
    root: Path
    host: Host
    address: Address
    listener: socket.socket
    http_listener: socket.socket | None
    log: Callable[[str], None]
    is_stopping: bool = False

    def run_gate(self, damage: str = "") -> None:
        helper = self.host.helper
        assert helper is not None

        def is_open(tenths: int) -> bool:
            with suppress(DeviceError):  # the helper is starting again
                return not damage and tenths % 10 == 0 and helper.state().stage is Stage.OPEN
            return False

        # The date is not known until the data is open, and a certificate's own is the best guess.
        self._run(
            Gate(self.root, self.host, damage),
            lambda: (datetime.now().astimezone(), False),
            is_open,
        )

    def run_clinic(self, device: Device, demo: Callable[[Device, str], None] | None) -> None:
        unfinished = [self.root / name for name in (INCOMING, OUTGOING, PRACTICE_FOLDER)]
        for folder in (*unfinished, *self.root.glob(f"{SCRATCH_PREFIX}*")):
            shutil.rmtree(folder, ignore_errors=True)
        daily_backup, clock = DailyBackup(device), device.store.clock

        def tick(tenths: int) -> bool:
            if tenths % 300 == 50:
                daily_backup.start_if_due()
            return False

        def greet(page_url: str) -> None:
            if demo:
                demo(device, page_url)
            elif not (device.accounts.users() or self.host.helper):
                self.log(f"The set-up code is {setup_code(self.root)}")
            for problem in (*device.registry.problems, *device.station.problems):
                self.log(f"Warning: {problem}")

        def device_time() -> tuple[datetime, bool]:
            return datetime.fromisoformat(clock.now()), clock.confirmed or _SYNCHRONISED.exists()

        try:
            self._run(device, device_time, tick, greet)
        finally:
            close_practice(device)
            device.guided_setup.close()

    def _run(
        self,
        state: Device | Gate,
        device_time: Callable[[], tuple[datetime, bool]],
        is_over: Callable[[int], bool],
        greet: Callable[[str], None] = lambda page_url: None,
    ) -> None:
        """Serve one application. `device_time` also says whether that time has been confirmed."""
        host, tls = self.host, self._start_tls(*device_time())

        def ready() -> None:
            notify_systemd("READY=1")
            self._announce(tls, greet)

        def tick(tenths: int) -> bool:
            if tenths % 50 == 0 and not _is_stuck(state):
                notify_systemd("WATCHDOG=1")
            if tenths % 20 == 0:
                host.health.sample()
            if tenths % 20 == 0 and tls:
                now, is_sure = device_time()
                with suppress(OSError):  # a full disk must not take the page away
                    tls.renew(now, is_sure=is_sure)
            return host.must_reopen.is_set() or is_over(tenths)

        # uvicorn raises a signal again once it has stopped. The visit must still be saved then.
        for signal_number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(signal_number, lambda *_: setattr(self, "is_stopping", True))
        host.must_reopen.clear()
        app, context = create_app(state, self.address.names), tls.context if tls else None
        run_app(
            app,
            self.listener,
            self.http_listener,
            context,
            ready=ready,
            tick=lambda tenths: self.is_stopping or tick(tenths),
        )

    def _start_tls(self, now: datetime, is_sure: bool) -> Tls | None:
        host, (name, port) = self.host, self.listener.getsockname()[:2]
        if not (self.address.tls or self.http_listener) and ipaddress.ip_address(name).is_loopback:
            return None
        folder = host.helper.certificates if host.helper else self.root
        tls = Tls(folder, self.address.names, now, is_sure=is_sure)
        host.fingerprint, host.authority = tls.fingerprint, tls.authority
        host.ports = Ports(port, self.http_listener.getsockname()[1] if self.http_listener else 0)
        return tls

    def _announce(self, tls: Tls | None, greet: Callable[[str], None]) -> None:
        name, port = self.listener.getsockname()[:2]
        if ipaddress.ip_address(name).is_unspecified:
            on_lan = lan_addresses()
            name = on_lan[0] if on_lan else f"{socket.gethostname()}.local"
        page_url = url("https" if tls else "http", name, port)
        greet(page_url)
        if tls:
            for other in self.address.names:
                if not tls.authority.may_name(other.lower()):
                    self.log(
                        f"Warning: the certificate cannot name {other}; see docs/installer.md."
                    )
            first_url = url("http", name, self.host.ports.plain) if self.http_listener else page_url
            self.log(f"A new tablet starts at {first_url}{TRUST_PATH}")
            self.log(f"The SHA-256 that tablets trust is {tls.authority.fingerprint}")
            self.log(f"The SHA-256 that `push` pins is {tls.fingerprint}")
        self.log(f"erpscreen is serving {page_url}")


def _is_stuck(state: Device | Gate) -> bool:
    """Return whether a visit has stopped making progress, so that systemd should start afresh."""
    if isinstance(state, Gate) or state.station.visit is None:
        return False
    return time.monotonic() - state.station.heartbeat_s >= _STUCK_S
