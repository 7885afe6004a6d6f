"""Consent, identity and corrections, in the store."""

import csv
import io
import itertools
import os
import random
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

import erpscreen
from erpscreen.appliance.records import cognition
from erpscreen.appliance.records.backup import LAST_BACKUP, back_up
from erpscreen.appliance.records.consent import Source, State
from erpscreen.appliance.records.corrections import Correction, correct
from erpscreen.appliance.records.database import MIGRATIONS
from erpscreen.appliance.records.errors import StaleError
from erpscreen.appliance.records.export import export_bids, measures_csv
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.restore import restore
from erpscreen.appliance.records.store import DATABASE, Store
from erpscreen.appliance.records.uploads import add_upload
from erpscreen.appliance.records.visits import RECORDING
from erpscreen.errors import DeviceError, InputError
from erpscreen.pipeline.worker import Screened
from support import refusal, run, run_json
from support.bundles import PUBLIC, signed, variant
from support.signals import recording, scalp_eeg, write_edf

SEEDS = int(os.environ.get("ERPSCREEN_SEEDS", 20))


@pytest.fixture(scope="module")
def sample(tmp_path_factory, bundle):
    path = write_edf(tmp_path_factory.mktemp("sample") / RECORDING, scalp_eeg(2))
    return erpscreen.screen(recording(scalp_eeg(2)), model=bundle), path


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "data")) as opened:
        yield opened


def visit(store, sample, code, tag=0.0, **answers):
    """`tag` is stored as its score, by which it is known again in an export."""
    intake = Intake(**{"code": code, "age": 70, "consent": True} | answers)
    visit_id = store.visits.begin(intake, protocol="adaptive", operator="nurse", simulated=False)
    shutil.copy(sample[1], store.visits.folder(visit_id))
    store.finish(visit_id, "completed", sample[0].model_copy(update={"score": tag}), {})
    return visit_id


def exported(store):
    return {
        float(row["score"]) for row in csv.DictReader(io.StringIO(measures_csv(store).decode()))
    }


def answer(store, code, state):
    store.consents.record(store.patients.spellings(code)[0], state, Source.PATIENT, "nurse")


class Clinic:
    """Acts on a real store, and keeps its own account of who said what. That is never rolled back."""

    SPELLINGS = {"a": ["M\xfcller", "M\xdcLLER", "Mu\u0308ller"], "b": ["b1", "B1"], "c": ["C"]}

    def __init__(self, folder, sample, seed):
        self.folder, self.sample, self.rng = folder, sample, random.Random(seed)
        self.store, self.tags = Store(folder / "data"), itertools.count(1)
        self.owners, self.withdrawn, self.backups = {}, set(), []

    def someone(self):
        person = self.rng.choice(list(self.SPELLINGS))
        return person, self.rng.choice(self.SPELLINGS[person])

    def visit(self):
        (person, code), tag = self.someone(), next(self.tags)
        visit(self.store, self.sample, code, tag, research_consent=self.rng.random() < 0.85)
        self.owners[tag] = person

    def upload(self):
        (person, code), tag = self.someone(), next(self.tags)
        (self.folder / "in").mkdir()
        (self.folder / "in" / "a.bdf").write_bytes(self.sample[1].read_bytes() + bytes(tag))
        self.screened = self.sample[0].model_copy(update={"score": tag})
        intake = Intake(code=code, age=70, consent=True, research_consent=True)
        add_upload(self.store, self.folder / "in", intake, "nurse", {}, None)
        self.owners[tag] = person

    def withdraw(self):
        person, code = self.someone()
        if self.store.patients.spellings(code):
            answer(self.store, code, State.WITHDRAWN)
            self.withdrawn.add(person)

    def agree(self):
        person, code = self.someone()
        if self.store.patients.spellings(code):
            answer(self.store, code, State.GIVEN)
            self.withdrawn.discard(person)

    def correct(self):
        if visits := self.store.visits.search():
            (person, code), chosen = self.someone(), self.rng.choice(visits)
            before, tag = self.owners[chosen.score], chosen.score
            correct(self.store, chosen.id, Correction(code=code, age=71), "nurse")
            self.owners[tag] = person
            if before in self.withdrawn and before not in self.owners.values():
                self.withdrawn = self.withdrawn - {before} | {person}  # it was they who withdrew

    def back_up(self):
        self.backups.append((self.folder / f"{len(self.backups)}.zip", dict(self.owners)))
        back_up(self.store, self.backups[-1][0])

    def restore(self):
        if self.backups:
            path, owners = self.rng.choice(self.backups)
            barred = self.barred()
            self.store.close()
            restore(path, self.store.root, replace=True)
            self.store, self.owners = Store(self.store.root), dict(owners)
            assert (
                not exported(self.store) & barred
            )  # even if the backup has them under another code

    def barred(self):
        return {tag for tag, person in self.owners.items() if person in self.withdrawn}


def test_no_order_of_events_exports_someone_whose_latest_consent_is_withdrawn(
    tmp_path, sample, monkeypatch
):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    monkeypatch.setattr(
        "erpscreen.appliance.records.uploads.screen_in_worker",
        lambda *_: Screened(result=clinic.screened, started_at=None),
    )
    acts = ["visit", "upload", "withdraw", "correct", "back_up", "restore"] * 2 + ["agree"]
    held = kept_out = 0
    for seed in range(SEEDS):
        clinic, done = Clinic(tmp_path / str(seed), sample, seed), []
        for act in clinic.rng.choices(acts, k=25):
            getattr(clinic, act)()
            done.append(act)
            found = exported(clinic.store)
            assert not found & clinic.barred(), (seed, done)
            held, kept_out = held + bool(found), kept_out + bool(clinic.barred())
        if found:
            assert export_bids(clinic.store, clinic.folder / "out").visits == len(found)
        clinic.store.close()
    assert min(held, kept_out) > 5 * SEEDS


def test_a_later_visit_changes_no_consent_and_its_no_covers_only_itself(store, sample):
    visit(store, sample, "A", 1, research_consent=True)
    visit(store, sample, "a", 2, research_consent=False)
    visit(store, sample, "a", 3)
    assert exported(store) == {1, 3}
    answer(store, "A", State.WITHDRAWN)
    visit(store, sample, "A", 4, research_consent=True)
    assert exported(store) == set()
    assert [entry.state for entry in store.consents.history("A")] == ["given", "withdrawn"]
    assert store.audit.entries()[0]["action"] == "research consent withdrawn"
    answer(store, "A", State.GIVEN)
    assert exported(store) == {1, 2, 3, 4}


def test_an_intake_that_was_shown_an_older_record_is_refused(store, sample):
    shown = store.patients.version("A")
    visit(store, sample, "A", patient_version=shown)
    with pytest.raises(StaleError):
        visit(store, sample, "a", patient_version=shown)
    assert len(store.visits.search()) == 1


def test_a_restore_names_the_withdrawals_that_it_keeps_even_of_the_deleted(tmp_path, sample):
    root = tmp_path / "data"
    with closing(Store(root)) as store:
        for tag, code in enumerate(("LEFT", "GONE", "STAYS"), 1):
            visit(store, sample, code, tag, research_consent=True)
        back_up(store, tmp_path / "b.zip")
        store.clock.confirm(datetime(2031, 5, 6, 12).astimezone())
        answer(store, "LEFT", State.WITHDRAWN)
        answer(store, "GONE", State.WITHDRAWN)
        store.visits.delete(2)
    assert b"GONE" not in (root / DATABASE).read_bytes()
    said = run("restore", tmp_path / "b.zip", "--data", root, "--replace").stdout
    withdrawals, deleted = said.split("It brings back these deleted visits.")
    assert withdrawals.splitlines()[-2:] == ["  LEFT (2031-05-06)", "  GONE (2031-05-06)"]
    assert deleted.splitlines()[1:] == ["  GONE, visit 2"]
    with closing(Store(root)) as store:
        assert exported(store) == {3}
        assert ("command line", "restore") in [
            (e["user"], e["action"]) for e in store.audit.entries()
        ]
    (elsewhere,) = run_json("restore", tmp_path / "b.zip", "--data", tmp_path / "new")
    assert elsewhere["withdrawals_kept"] is None


def test_a_restore_onto_a_freshly_installed_card_says_that_it_cannot_know_who_withdrew(
    store, sample, tmp_path
):
    visit(store, sample, "LEFT", research_consent=True)
    back_up(store, tmp_path / "b.zip")
    card = ("--data", tmp_path / "card")
    assert "no data in" in run("setup-code", *card).stderr  # the installer makes a database so
    said = run("restore", tmp_path / "b.zip", "--replace", *card).stdout
    assert "record that again" in said
    assert "No withdrawal of consent was lost" not in said
    with closing(Store(tmp_path / "card")) as restored:
        assert restored.database.get(LAST_BACKUP)


def test_a_backup_that_fails_names_the_folder_and_is_not_audited(store, tmp_path):
    assert "no folder" in refusal("backup", tmp_path / "stick/b.zip", "--data", store.root)
    assert store.audit.entries() == []
    run("backup", tmp_path / "b.zip", "--data", store.root)
    assert [entry["action"] for entry in store.audit.entries()] == ["backup"]


def test_an_export_says_what_stays_behind(store, sample, tmp_path):
    visit(store, sample, "YES", 1, research_consent=True)
    visit(store, sample, "NO", 2)
    (said,) = run_json("export", tmp_path / "out", "--data", store.root)
    assert (said["visits"], said["kept_back"], said["undiagnosed"]) == (1, 1, 1)


def test_the_command_lines_changes_are_audited(tmp_path):
    (tmp_path / "lab.pub").write_text(PUBLIC)
    (tmp_path / "m.bundle").write_bytes(signed(variant("2")))
    data = ("--data", tmp_path / "data")
    (key,) = run_json("model", "trust", tmp_path / "lab.pub", *data)
    for command in (("install", tmp_path / "m.bundle"), ("rollback",), ("revoke", key["id"])):
        run("model", *command, *data)
    with closing(Store(tmp_path / "data")) as store:
        done = [
            entry["action"] for entry in store.audit.entries() if entry["user"] == "command line"
        ]
    assert done == ["revoke key", "roll back model", "install model", "trust key"]


def test_a_mistyped_code_joins_its_patient_and_leaves_no_trace(store, sample):
    visit(store, sample, "P-17", 1, research_consent=True)
    wrong = visit(store, sample, "SURNAME", 2, research_consent=True)
    store.patients.set_diagnosis("SURNAME", "mci", note="n")
    score = cognition.CognitiveScore(test="MoCA", score=21, taken_on="2020-01-02")
    cognition.add_score(store, "SURNAME", score)
    store.patients.set_diagnosis("P-17", "control")
    with pytest.raises(InputError, match="different confirmed diagnoses"):
        correct(store, wrong, Correction(code="p-17", age=70), "nurse")
    store.patients.set_diagnosis("P-17", None)
    correct(store, wrong, Correction(code="p-17", age=70), "nurse")
    assert [each.code for each in store.visits.search()] == ["P-17"] * 2
    assert store.patients.get("P-17").diagnosis == "mci"
    assert list(cognition.scores_of(store, "P-17").values()) == [score]
    assert exported(store) == {1, 2}
    assert not any(b"SURNAME" in path.read_bytes() for path in store.root.glob(f"{DATABASE}*"))


def test_a_moved_visit_takes_no_consent_that_its_patient_never_gave(store, sample):
    visit(store, sample, "A", 1, research_consent=True)
    moved = visit(store, sample, "A", 2)
    correct(store, moved, Correction(code="B", age=70), "nurse")
    assert exported(store) == {1}
    correct(store, 1, Correction(code="A", age=45), "nurse")
    assert exported(store) == set()


def test_release_1s_two_spellings_both_stay_and_one_withdrawal_covers_both(tmp_path):
    with closing(sqlite3.connect(tmp_path / DATABASE)) as old:
        old.executescript(
            f"{MIGRATIONS[0]} PRAGMA user_version = 1; INSERT INTO patients (code, research_consent)"
            " VALUES ('M\xfcller', 1), ('M\xdcLLER', 1), ('B', 1);"
        )
    with closing(Store(tmp_path)) as store:
        assert store.patients.spellings("M\xdcLLER") == ["M\xdcLLER", "M\xfcller"]
        assert [entry.state for entry in store.consents.history("B")] == ["given"]
        assert len(store.patients.consenting()) == 3
        answer(store, "m\xfcller", State.WITHDRAWN)
        assert [patient.code for patient in store.patients.consenting()] == ["B"]


def test_a_devices_own_recording_cannot_be_uploaded_under_another_code(
    store, sample, tmp_path, bundle
):
    visit(store, sample, "A")
    (tmp_path / "in").mkdir()
    shutil.copy(sample[1], tmp_path / "in" / "renamed.bdf")
    with pytest.raises(DeviceError, match="stored already, under the code A"):
        add_upload(store, tmp_path / "in", Intake(code="B", age=70, consent=True), "n", {}, bundle)
    assert store.patients.spellings("B") == []


def test_a_visit_that_moves_takes_the_scores_that_were_entered_on_it(store, sample):
    visits = visit(store, sample, "A"), visit(store, sample, "A")
    for points, visit_id in zip((29, 12), visits, strict=True):
        score = cognition.CognitiveScore(test="MoCA", score=points, taken_on=store.clock.today())
        cognition.add_score(store, "A", score, visit_id)
    correct(store, visits[1], Correction(code="B", age=70), "nurse")
    assert [[each.score for each in store.visits.get(n).person.scores] for n in visits] == [
        [29],
        [12],
    ]
