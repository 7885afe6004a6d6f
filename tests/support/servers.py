"""Real servers on loopback, and clients for them."""

import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from functools import partial

import httpx
import uvicorn

from erpscreen.appliance.simulation.rig import Rig, Scene
from erpscreen.appliance.visit.station import Station
from erpscreen.appliance.web.accounts import Accounts
from erpscreen.appliance.web.app import create_app
from erpscreen.appliance.web.context import Device
from erpscreen.appliance.web.practice import close_practice
from erpscreen.model.registry import ModelRegistry

WAITING = ("ready", "review", "paused", "break")
PASSWORD = "correct horse battery"


class Pacer:
    """Stops a visit's simulated time while it waits for the nurse, and wherever a test asks.

    The visit is then the same, sample for sample, however slow the browser is.
    """

    def __init__(self, station):
        self.stop_at = lambda visit: False
        self._station, self._stopped_for = station, None
        station.run = partial(station.run, self._wait)

    def go_on(self, to=lambda visit: False):
        self.stop_at = to

    def arrive(self):
        """Wait until the visit stands where it was asked to."""
        deadline = time.monotonic() + 90
        while self._stopped_for is not self.stop_at:
            assert time.monotonic() < deadline
            time.sleep(0.005)

    def _wait(self, visit):
        while visit._commands.empty():
            if visit.phase not in WAITING:
                if not (stop_at := self.stop_at)(visit):
                    return
                self._stopped_for = stop_at
            if self._station._closing.wait(0.005):
                return


@contextmanager
def served(root, scene=None, speed=200, now=None):
    """A server in this process, so that a test can reach its rig. Yields the device and its url."""
    registry = ModelRegistry(root, simulated=True)
    rig = Rig(lambda: scene or Scene(), speed=speed)
    with (
        closing(Station(root, rig, registry.active)) as station,
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        device = Device(station, registry, Accounts(station.store, *filter(None, [now])))
        # Playwright's own requests fail if the server closes an idle connection as they reuse it.
        config = uvicorn.Config(
            create_app(device),
            log_level="warning",
            lifespan="off",
            ws="none",
            timeout_keep_alive=600,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],))
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread.start()
        try:
            yield device, url
        finally:
            server.should_exit = True
            thread.join()
            device.guided_setup.close()
            close_practice(device)


@contextmanager
def command_served(*arguments, prefix=()):
    """`erpscreen serve` or `demo` in a process of its own. Yields it, with `url` and `said`."""
    command = [*prefix, sys.executable, "-m", "erpscreen", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            process.said = ""
            for line in process.stdout:
                process.said += line
                if "is serving" in line:
                    break
            process.url = re.search(r"is serving (\S+)", process.said)[1]
            yield process
        finally:
            process.terminate()
            process.said += process.stdout.read()


def client(url):
    return httpx.Client(base_url=url, verify=False, trust_env=False, timeout=120)


def sign_in(browser, name, code=None):
    given = {"name": name, "password": PASSWORD}
    path, extra = ("/api/setup", {"code": code}) if code else ("/api/login", {})
    answer = browser.post(path, json=given | extra)
    browser.headers["X-CSRF-Token"] = answer.raise_for_status().json()["csrf_token"]
    return browser


def go_through(browser, until=lambda live: False, every_s=0.02):
    """Be the nurse of the visit that is under way, until it ends."""
    pause = threading.Event()
    for _ in range(20_000):
        live = browser.get("/api/visits/live").json()
        if live is None or until(live):
            return
        for action in {"start", "resume", "continue"} & set(live["actions"]):
            browser.post("/api/visits/live/commands", json={"action": action})
        pause.wait(every_s)
    raise AssertionError("the visit never ended")


def add_staff(device):
    for name, role in (("admin", "administrator"), ("nurse", "operator"), ("doctor", "clinician")):
        device.accounts.save_user(name, role, PASSWORD)
