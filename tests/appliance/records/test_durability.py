"""Whatever stops the device, at most the last second is lost, and no finished visit."""

import errno
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime

import pytest

import erpscreen
from erpscreen.appliance.records.store import Store
from erpscreen.errors import DeviceError
from support import ROOT
from support.power_cut import cuts
from support.visits import INTAKE, attend, during, once, short, station


def saved_seconds(box, visit_id):
    path = box.store.visits.folder(visit_id) / "recording.bdf"
    if not path.exists():
        return 0
    run = erpscreen.read_recording(path)
    padding = [
        e.duration_s
        for e in run.events
        if e.label == "BAD_gap" and e.onset_s + e.duration_s > run.duration_s - 0.01
    ]
    return run.duration_s - sum(padding)


# A forked child records a visit, and reports how much the board has sent. Its parent kills it.
KILLER = """
import os, random, signal, sys, time
from pathlib import Path
import erpscreen
from erpscreen.appliance.simulation.rig import simulated_nurse
from support.visits import *
rng, bundle = random.Random(0), erpscreen.load_bundle()
bundle.ensemble
for trial in range(50):
    read, write = os.pipe()
    if not (child := os.fork()):
        with station(Path(sys.argv[1], str(trial)), bundle=bundle) as box:
            started = []
            def nurse(visit):
                if visit.session.recorder.header:
                    started.append(visit.session.now_s)
                os.write(write, b"%f\\n" % (started[-1] - started[0] if started else 0))
                simulated_nurse(visit)
            attend(box, short(40), nurse)
        os._exit(0)
    os.close(write)
    with os.fdopen(read) as reports:
        sent = [reports.readline() for _ in range(rng.randrange(1, 270))]
        time.sleep(rng.uniform(0, 0.003) if trial % 5 else rng.uniform(0, 0.25))
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        print(max(float(line) for line in sent + reports.readlines() if line))
"""


@pytest.mark.long
def test_kill_9_at_50_random_moments(tmp_path, bundle):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests"), "TMPDIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-uc", KILLER, tmp_path], env=environment)
    statuses = []
    for trial, sent_s in enumerate(map(float, printed.split())):
        with station(tmp_path / str(trial), bundle=bundle) as box:
            assert box.problems == []
            assert saved_seconds(box, 1) > sent_s - 1
            result = box.store.results.get(1)
            assert (
                result.score is None
                or sum(q.rest_clean_s >= 30 for q in result.quality.values()) > 2
            )
            statuses.append(box.store.visits.get(1).status)
            assert not (box.store.visits.folder(1) / "journal").exists()
    assert len(statuses) == 50
    assert statuses.count("interrupted") > 30


VISITS = """
from pathlib import Path
from erpscreen.appliance.simulation.rig import simulated_nurse
from support.visits import *
with station(Path(sys.argv[1])) as box:
    for number in (1, 2):
        def nurse(visit):
            if visit.session.recorder.samples and visit.ending is None:
                print("recorded", number, visit.session.recorder.samples / 250)
            simulated_nurse(visit)
        box.begin(INTAKE, "nurse", short(2), seed=0)
        box.run(nurse, tick_s=0.4)
        print("finished", number, 0)
"""


@pytest.mark.long
def test_a_power_cut_at_each_write_and_sync(tmp_path, bundle):
    (tmp_path / "data").mkdir()
    states = 0
    for folder, marks in cuts(VISITS, tmp_path / "data", tmp_path):
        states += 1
        with station(folder, bundle=bundle) as box:
            assert box.problems == box.store.visits.unfinished() == []
            assert box.store.database.rows("PRAGMA integrity_check")[0][0] == "ok"
            latest = {(kind, int(number)): float(s) for kind, number, s in map(str.split, marks)}
            for (kind, number), seconds in latest.items():
                assert saved_seconds(box, number) > seconds - 1
                assert box.store.results.get(number).score is None
                assert kind == "recorded" or box.store.visits.get(number).status == "completed"
    assert states > 200


def test_a_full_disk_stops_the_visit_and_what_was_recorded_is_saved_later(tmp_path, monkeypatch):
    write, recorded = os.write, []

    def full(descriptor, data):
        if not os.readlink(f"/proc/self/fd/{descriptor}").startswith(str(tmp_path)):  # noqa: PTH115
            return write(descriptor, data)
        write(descriptor, data[:11])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def fill(visit):
        recorded.append(visit.session.recorder.samples / 250.5)
        monkeypatch.setattr(os, "write", full)

    with station(tmp_path) as box, pytest.raises(DeviceError, match="No space left"):
        attend(box, short(60), once(during("rest", 0.3), fill))
    with station(tmp_path) as box:
        assert "kept but not yet saved" in box.problems[0]
    monkeypatch.undo()
    with station(tmp_path) as box:
        assert saved_seconds(box, 1) > recorded[0] - 1
        assert box.store.results.get(1).outcome == "no_result"


def test_a_visit_does_not_begin_without_room_for_it(tmp_path, monkeypatch):
    with station(tmp_path) as box:
        monkeypatch.setattr(box.store, "free_bytes", lambda: 100 << 20)
        with pytest.raises(DeviceError, match="Only 100 MB are free"):
            box.begin(INTAKE, "nurse")


def test_a_wrong_clock_never_reorders_visits_and_ids_are_never_reused(tmp_path):
    with closing(Store(tmp_path)) as store:
        assert not store.clock.confirmed
        for year in (2031, 1999, 2026):
            store.clock.confirm(datetime(year, 5, 1, tzinfo=UTC))
            store.visits.begin(INTAKE, protocol="p", operator="o", simulated=True)
        assert [v.started_at[:4] for v in store.visits.search()] == ["2026", "1999", "2031"]
        store.visits.delete(3)
        assert store.visits.begin(INTAKE, protocol="p", operator="o", simulated=True) == 4


def test_the_database_is_in_wal_mode_fully_synchronous_and_versioned(tmp_path):
    with closing(Store(tmp_path)) as store:
        pragmas = [
            store.database.rows(f"PRAGMA {p}")[0][0]
            for p in ("journal_mode", "synchronous", "user_version")
        ]
    assert pragmas == ["wal", 2, 4]
    with closing(sqlite3.connect(tmp_path / "erpscreen.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 99")
    with pytest.raises(DeviceError, match="newer release"):
        Store(tmp_path)


def test_deleting_a_patients_last_visit_leaves_no_trace_of_their_code(tmp_path):
    with station(tmp_path) as box:
        attend(box, short(2), intake=INTAKE.model_copy(update={"code": "FINDME-77"}))
        box.store.visits.delete(1)
        assert not any(b"FINDME" in p.read_bytes() for p in tmp_path.rglob("*") if p.is_file())
        assert not box.store.visits.folder(1).exists()
