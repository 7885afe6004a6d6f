"""The server during SIMULATED 16-channel visits, and its history page."""

import os
import re
import struct
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import httpx

import erpscreen
from benchmarks.harness import Figure, best_times, memory_mb
from benchmarks.rest import rest_signal, write_edf
from erpscreen.appliance.equipment.settings import Settings, save_settings
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.simulation.rig import Rig, simulated_nurse
from erpscreen.appliance.visit.station import Station
from erpscreen.appliance.web.accounts import setup_code

PATIENT = {"code": "SIM-1", "age": 70, "consent": True}
WATCHED_S = 30
SERVE = ("-m", "erpscreen", "serve", "--port", "0", "--data")

CAP_MB = 512

# The real server, in a capped process. Its visit hurries, except for a while in the task's first
# block. The simulator runs while the clock sleeps, and its CPU time is kept in a file.
_PACED = f"""
import mmap, pathlib, resource, sys, time
resource.setrlimit(resource.RLIMIT_DATA, ({CAP_MB} * 10**6,) * 2)
from erpscreen.appliance.simulation.rig import Rig
from erpscreen.appliance.web.server import Address, serve
file = open(sys.argv[1] + ".simulator", "r+b")
spent = memoryview(mmap.mmap(file.fileno(), 8)).cast("d")
def timed(follower):
    def follow(now):
        start = time.thread_time()
        follower(now)
        spent[0] += time.thread_time() - start
    return follow
class Paced(Rig):
    began = None
    def instruct(self, step):
        super().instruct(step)
        self.clock.speed = 100
        if step == "oddball" and not self.began:
            self.began = self.clock.now()
            self.clock.followers[:] = [*map(timed, self.clock.followers), self.pace]
    def pace(self, now):
        self.clock.speed = 1 if 250 < now - self.began < 255 + {WATCHED_S} else 100
serve(pathlib.Path(sys.argv[1]), Paced(), Address(port=0), lambda text: print(text, file=sys.stderr))
"""


@contextmanager
def started(*arguments, stream="stderr"):
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            yield process, getattr(process, stream)
        finally:
            process.terminate()


@contextmanager
def signed_in(root, *arguments, **settings):
    with started(*arguments, root) as (server, said):
        url = next(found[1] for line in said if (found := re.search(r"is serving (\S+)", line)))
        with httpx.Client(base_url=url, trust_env=False, timeout=300) as browser:
            account = {"name": "bench", "password": "benchmark password", "code": setup_code(root)}
            browser.headers["X-CSRF-Token"] = browser.post("/api/setup", json=account).json()[
                "csrf_token"
            ]
            browser.put("/api/admin/settings", json={"channels": 16} | settings).raise_for_status()
            yield browser, server.pid


def nurse(browser, until):
    while (live := browser.get("/api/visits/live").json()) and not until(live):
        for action in {"start", "resume", "continue"} & set(live["actions"]):
            browser.post("/api/visits/live/commands", json={"action": action})
        browser.get("/api/visits/live/panels")
        time.sleep(0.05)


def watch(browser, seconds):
    """The requests that the page makes, at its pace."""
    for _ in range(2 * seconds):
        browser.get("/api/visits/live/panels").raise_for_status()
        time.sleep(0.5)


def cpu_share(pid, work):
    def used_s():
        fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    before, start = used_s(), time.monotonic()
    work()
    return 100 * (used_s() - before) / (time.monotonic() - start)


def during_the_task(root):
    spent = root.with_name(f"{root.name}.simulator")
    spent.write_bytes(bytes(8))

    def simulator_share():
        return 100 * struct.unpack("d", spent.read_bytes())[0] / WATCHED_S

    with signed_in(root, "-c", _PACED) as (browser, pid):
        yield Figure("serve: memory before any visit", memory_mb(pid), "MB")
        yield Figure("  peak memory while a password is hashed", memory_mb(pid, "VmHWM"), "MB")
        Path(f"/proc/{pid}/clear_refs").write_text("5")  # the peak starts again from here
        browser.post("/api/visits", json=PATIENT | {"protocol": "published"})
        nurse(browser, lambda live: live["step"] == "oddball" and live["share_done"] >= 0.217)
        before = simulator_share()
        share = cpu_share(pid, lambda: watch(browser, WATCHED_S))
        aside = simulator_share() - before
        detail = f"one browser; the simulator takes {aside:.1f}% more"
        yield Figure("serve during the task", share - aside, "% CPU", detail, at_most=2)
        early = memory_mb(pid)
        nurse(browser, lambda live: live["step"] == "oddball" and live["share_done"] >= 0.97)
        late = memory_mb(pid)
        nurse(browser, lambda live: False)
        yield Figure(
            "  memory near the end of 1000 sounds",
            late,
            "MB",
            f"{early:.0f} MB a quarter of the way",
        )
        assert browser.get("/api/visits/1").json()["result"]["score"] is not None
        peak, detail = memory_mb(pid, "VmHWM"), f"under a cap of {CAP_MB} MB"
        yield Figure("  peak memory, scoring included", peak, "MB", detail, at_most=130)
        for page in ("/visits/1", "/api/visits/1/report.pdf"):
            browser.get(page).raise_for_status()
        yield Figure("  the same after its report and PDF", memory_mb(pid, "VmHWM"), "MB")
        yield Figure(
            "  of which libraries' code, mapped from disk", memory_mb(pid, "RssFile"), "MB"
        )


def under_load(root):
    """The real driver and clock, with the emulator in a process of its own."""
    upload = write_edf(root / "upload.edf", rest_signal(30)).read_bytes()
    emulate = ("-m", "erpscreen", "emulate", "--channels", 16, "--fault", "loss=0")
    with (
        started(*emulate, stream="stdout") as (_, printed),
        signed_in(root / "data", *SERVE, port=printed.readline().strip()) as (browser, pid),
    ):
        browser.post("/api/visits", json=PATIENT | {"protocol": "rest-only"})
        nurse(browser, lambda live: live["step"] == "rest" and live["phase"] == "running")
        share = cpu_share(pid, lambda: watch(browser, WATCHED_S))
        yield Figure(
            "serve during rest, real driver",
            share,
            "% CPU",
            f"one browser, {memory_mb(pid):.0f} MB",
            at_most=2,
        )
        done = threading.Event()

        def keep_uploading():
            count = 0
            while not done.is_set():
                url = f"/api/uploads/{browser.post('/api/uploads').json()['upload']}"
                browser.put(url, params={"name": "upload.edf"}, content=upload).raise_for_status()
                browser.post(f"{url}/visit", json=PATIENT).raise_for_status()
                count += 1
            return count

        with ThreadPoolExecutor(21) as pool:
            uploads = pool.submit(keep_uploading)
            try:
                list(pool.map(watch, [browser] * 20, [WATCHED_S] * 20))
            finally:
                done.set()
        browser.post("/api/visits/live/commands", json={"action": "abort"})
        nurse(browser, lambda live: False)
        details = browser.get("/api/visits/1").json()["visit"]["details"]
    detail = f"during {uploads.result()} uploads of {len(upload) / 1e6:.0f} MB"
    yield Figure(
        "Packets lost with 20 browsers and uploads",
        100 * details["packets_lost"],
        "%",
        detail,
        at_most=0,
    )


def time_to_result(root):
    bundle, ticks = erpscreen.load_bundle(), []
    with closing(Station(root, Rig(), lambda: bundle)) as station:
        save_settings(station.store, Settings(channels=16))
        for name in ("adaptive", "published"):
            station.begin(Intake(**PATIENT), "bench", load_protocol(name), seed=0)
            station.run(lambda visit: (simulated_nurse(visit), ticks.append(time.perf_counter())))
            waited_s = time.perf_counter() - ticks[-1]
            yield Figure(f"Last answer to stored result, {name}", waited_s, "s", at_most=0.3)


def history(root, result):
    times = []
    for visits in (1000, 10_000):
        with (
            closing(Store(root / str(visits))) as store,
            store.database.transaction() as connection,
        ):
            intake = Intake(**PATIENT)
            store.finish(
                store.visits.begin(intake, protocol="p", operator="o", simulated=True),
                "completed",
                result,
                {},
            )
            for number in range(2, visits + 1):
                connection.execute(
                    "INSERT INTO patients (code, research_consent) VALUES (?, 0)", (f"P{number}",)
                )
                connection.execute(
                    "INSERT INTO visits SELECT NULL, ?, started_at, date_confirmed, age, sex, protocol,"
                    " operator, simulated, status, details FROM visits WHERE id = 1",
                    (f"P{number}",),
                )
                connection.execute(
                    "INSERT INTO results SELECT NULL, ?, made_at, software, model, outcome, score, content,"
                    " causes FROM results WHERE id = 1",
                    (number,),
                )
        with signed_in(root / str(visits), *SERVE) as (browser, _):
            pages = [
                lambda q=q: browser.get(f"/history?q={q}").raise_for_status() for q in ("", "SIM")
            ]
            times.append(best_times(*pages))
    for name, few_s, many_s in zip(("History", "Search for the oldest"), *times, strict=True):
        detail = f"{1000 * many_s:.1f} ms against {1000 * few_s:.1f} ms"
        yield Figure(
            f"{name}: 10,000 visits over 1,000", many_s / few_s, "x time", detail, at_most=10
        )


def run():
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        yield from during_the_task(root / "task")
        yield from under_load(root)
        yield from time_to_result(root / "result")
        with closing(Store(root / "result")) as store:
            yield from history(root, store.results.get(1))
