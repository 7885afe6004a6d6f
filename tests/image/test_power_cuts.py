"""Thirty power cuts at seeded random moments. The patients are SIMULATED.

Killing QEMU loses all that the guest had not written out. It does not tear a sector, as a card can.
"""

import hashlib
import random
import re
import threading
import time
from contextlib import closing, suppress

import httpx
import pytest

from support.bench import PORT, Bench
from support.documents import decrypted_zip
from support.owner import PASSPHRASE, done, finished_job, set_up, unlock
from support.qemu import Fat, PowerCutError, wait_for
from support.servers import client, go_through


class Clinic:
    def __init__(self, box, bench, stick, browser):
        self.box, self.bench, self.stick, self.browser = box, bench, stick, browser
        self.finished, self.is_set_up = {}, False

    def switch_on(self):
        self.box.switch_on()
        self.bench.plug_amplifier()
        self.box.plug_stick(self.stick)

    def open(self):
        self.box.wait_for_page()
        self.answer_the_first_screen()

    def answer_the_first_screen(self):
        """A box that was set up must never ask for that again."""
        if "Set up this device" in self.browser.get("/").text:
            assert not self.is_set_up
            set_up(self.browser)
        else:
            unlock(self.browser)
        self.is_set_up = True

    def answer_after_a_restart(self):
        wait_for(lambda: self.browser.get("/", timeout=5, follow_redirects=True).is_success)
        self.answer_the_first_screen()

    def fingerprint(self, number):
        result = done(self.browser.get(f"/api/visits/{number}")).json()["result"]
        recording = done(self.browser.get(f"/api/visits/{number}/recording")).content
        return result, hashlib.sha256(recording).hexdigest()

    def check(self):
        assert self.browser.get("/api/status").json()["storage"]["ok"]  # nothing is left unsaved
        assert {number: self.fingerprint(number) for number in self.finished} == self.finished

    def visit(self):
        def has_enough(live):
            self.bench.patient.instruct(live["step"])
            return "finish" in live["actions"]

        done(
            self.browser.patch("/api/admin/settings", json={"port": PORT, "protocol": "rest-only"})
        )
        patient = {"code": "SIM-CUT-5521", "age": 70, "consent": True}
        number = done(self.browser.post("/api/visits", json=patient)).json()["id"]
        go_through(self.browser, has_enough, every_s=1)
        done(self.browser.post("/api/visits/live/commands", json={"action": "finish"}))
        wait_for(lambda: self.browser.get("/api/visits/live").json() is None)
        self.finished[number] = self.fingerprint(number)

    def backup(self):
        done(self.browser.post("/api/admin/stick-backups", json={"stick": self._stick_path()}))
        assert finished_job(self.browser)["has_succeeded"]

    def update(self):
        starts, path = len(self.box.slots_started()), f"{self._stick_path()}/new.raucb"
        done(self.browser.post("/api/admin/update", json={"stick": path}))
        wait_for(lambda: len(self.box.slots_started()) > starts or not self.box.is_on, 900)

    def _stick_path(self):
        return re.search(r'"(/media/usb-\w+)"', self.browser.get("/admin/box").text)[1]

    def timed(self, work):
        began_s = time.monotonic()
        work()
        return time.monotonic() - began_s

    def cut_during(self, work, after_s):
        print(f"A cut {after_s:.1f} s into {work.__name__}")
        timer = threading.Timer(after_s, self.box.switch_off)
        timer.start()
        with suppress(httpx.TransportError, PowerCutError):
            work()
        timer.join()


@pytest.fixture
def clinic(new_box, tmp_path):
    box = new_box(cores=1)
    with closing(Bench(box)) as bench, client(box.url) as browser:
        browser.event_hooks["request"] = [lambda _: box.require_power()]
        yield Clinic(box, bench, Fat.stick(tmp_path / "stick"), browser)


def moments(rng, count, seconds):
    """Return one random moment from each of `count` equal parts of the time, in order."""
    return [(part + rng.random()) / count * seconds for part in range(count)]


def test_eleven_cuts_in_the_first_start_and_five_in_updates(clinic, update):
    rng = random.Random(1)
    clinic.stick.write("new.raucb", update)
    for after_s in moments(rng, 7, 80):
        clinic.switch_on()
        print(f"A cut {after_s:.1f} s into the first start")
        time.sleep(after_s)
        clinic.box.switch_off()
    for after_s in moments(rng, 4, 55):
        clinic.switch_on()
        clinic.box.wait_for_page()
        clinic.cut_during(clinic.answer_the_first_screen, after_s)
    clinic.switch_on()
    clinic.open()
    clinic.visit()
    # Three come while the update is written, and two while it is on trial.
    cuts = [(clinic.update, s) for s in moments(rng, 3, 100)]
    cuts += [(clinic.answer_after_a_restart, s) for s in moments(rng, 2, 150)]
    for work, after_s in cuts:
        if work != clinic.update:
            clinic.update()
        clinic.cut_during(work, after_s)
        clinic.switch_on()
        clinic.open()
        clinic.check()
    print(clinic.box.slots_started())


def test_eight_cuts_in_visits_and_six_in_backups(clinic, tmp_path):
    rng = random.Random(2)
    clinic.switch_on()
    clinic.open()
    for work, count in ((clinic.visit, 8), (clinic.backup, 6)):
        for after_s in moments(rng, count, 1.1 * clinic.timed(work)):
            clinic.cut_during(work, after_s)
            clinic.switch_on()
            clinic.open()
            clinic.check()
    clinic.box.switch_off()
    assert not clinic.box.card_holds("SIM-CUT-5521")
    names = [name for name in clinic.stick.names("erpscreen-backups") if name[0] != "."]
    backups = list(filter(None, (clinic.stick.read(f"erpscreen-backups/{n}") for n in names)))
    assert backups
    for content in backups:
        with decrypted_zip(content, PASSPHRASE, tmp_path) as archive:
            assert archive.testzip() is None
