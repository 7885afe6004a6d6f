import csv
import io
import json
import zipfile

import edfio
import mne_bids
import numpy as np
import pytest

import erpscreen
from erpscreen import Event
from erpscreen.appliance.records.export import export_bids
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.uploads import add_upload
from erpscreen.appliance.simulation.rig import Scene
from erpscreen.appliance.web.tls import certificate_file
from erpscreen.formats.tables.writer import table_bytes
from erpscreen.model.registry import ModelRegistry
from erpscreen.recording.conditions import Passband, Reference
from support import refusal, run, run_json
from support.bundles import PUBLIC, signed, variant
from support.signals import scalp_eeg, write_edf
from support.visits import attend, short, station


def intake(code, research=True):
    return Intake(code=code, age=93, sex="female", consent=True, research_consent=research)


def everything_in(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def reference_in(folder):
    (sidecar,) = folder.rglob("*_eeg.json")
    return json.loads(sidecar.read_text())["EEGReference"]


def test_an_export_is_bids_that_mne_bids_reads_and_that_scores_as_the_visit_did(tmp_path):
    with station(tmp_path / "data", Scene()) as box:
        live, path = attend(box, short(40, sounds=80), intake=intake("AGREED-1"))
        attend(box, short(3), intake=intake("DECLINED-2", research=False))
        box.store.patients.set_diagnosis("AGREED-1", "alzheimers", note="PRIVATE-NOTE", mmse=21)
    assert run_json("export", tmp_path / "out", "--data", tmp_path / "data")[0]["visits"] == 1

    (found,) = mne_bids.find_matching_paths(tmp_path / "out", extensions=".bdf")
    raw = mne_bids.read_raw_bids(found, verbose="error")
    np.testing.assert_allclose(
        raw.get_data().T * 1e6, erpscreen.read_recording(path).to_array(), atol=1e-6
    )
    assert list(raw.annotations.description).count("target") == 24
    (again,) = erpscreen.screen_folder(tmp_path / "out")
    assert (again.score, again.simulated) == (pytest.approx(live.score, abs=1e-4), True)
    assert again.erp["Pz"].trials == live.erp["Pz"].trials

    files = everything_in(tmp_path / "out")
    assert files["participants.tsv"].split()[-5:] == [b"alzheimers", b"89", b"F", b"21", b"yes"]
    stored, exported = (erpscreen.read_recording(p) for p in (path, found.fpath))
    assert exported.passband == stored.passband
    assert exported.reference is (stored.reference or Reference.ONE_EAR)
    is_linked = stored.reference is Reference.LINKED
    assert reference_in(tmp_path / "out").startswith("Linked mast" if is_linked else "One earlobe")
    assert b"p300_Pz_latency_ms" in files["derivatives/measures.csv"]
    for secret in (b"AGREED", b"DECLINED", b"PRIVATE", b"nurse"):
        assert not any(secret in name.encode() + content for name, content in files.items())


def test_an_uploads_names_stay_behind_and_equal_codes_on_two_devices_do_not_collide(
    tmp_path, bundle
):
    subjects = set()
    for device in ("a", "b"):
        (tmp_path / "in").mkdir()
        notes = [Event(1, "Eyes closed"), Event(9, "SURNAME coughs")]
        write_edf(
            tmp_path / "in" / "SURNAME.edf",
            scalp_eeg(),
            events=notes,
            patient=edfio.Patient(name="SURNAME"),
        )
        with station(tmp_path / device) as box:
            add_upload(box.store, tmp_path / "in", intake("P1"), "nurse", {}, bundle)
            attend(box, short(3), intake=intake("SIM"))
            done = export_bids(box.store, tmp_path / f"{device}-out")
        assert (done.people, done.simulated) == (1, False)
        files = everything_in(tmp_path / f"{device}-out")
        assert not any(b"SURNAME" in name.encode() + content for name, content in files.items())
        subjects |= {p.name for p in (tmp_path / f"{device}-out").glob("sub-*")}
    assert len(subjects) == 2


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["EEG Fz-LE", "EEG Pz-LE"], "Linked earlobes"),
        (["Fz-Cz", "Pz-Cz"], "Cz"),
        (["F3-A2", "F4-A1"], "F3: A2, the right earlobe; F4: A1, the left earlobe"),
        (["Fz-RefSURNAME", "Pz"], "not stated"),
    ],
)
def test_an_uploads_reference_is_what_its_labels_say(tmp_path, bundle, labels, expected):
    (tmp_path / "in").mkdir()
    signals = [
        edfio.EdfSignal(wave, 250, label=label, physical_dimension="uV")
        for label, wave in zip(
            labels, np.random.default_rng(0).normal(0, 9, (2, 2500)), strict=True
        )
    ]
    edfio.Edf(signals).write(tmp_path / "in" / "a.edf")
    with station(tmp_path / "data") as box:
        add_upload(box.store, tmp_path / "in", intake("P1"), "nurse", {}, bundle)
        export_bids(box.store, tmp_path / "out")
    assert reference_in(tmp_path / "out") == expected


def test_an_upload_keeps_its_filters_its_reference_and_its_ears(tmp_path, bundle):
    (tmp_path / "in").mkdir()
    labels = ["EEG A1-REF", "EEG Fz-REF", "EEG Pz-REF", "M2", "A2-M1", "SURNAME"]
    waves = np.random.default_rng(0).normal(0, 9, (6, 2500))
    about = {"prefiltering": "HP:1Hz LP:35Hz", "transducer_type": "SURNAME's cap, ref: FCz"}
    signals = [
        edfio.EdfSignal(wave, 250, label=label, physical_dimension="uV", **about)
        for label, wave in zip(labels, waves, strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "in" / "a.edf")
    with station(tmp_path / "data") as box:
        add_upload(box.store, tmp_path / "in", intake("P1"), "nurse", {}, bundle)
        export_bids(box.store, tmp_path / "out")
    (path,) = (tmp_path / "out").rglob("*.bdf")
    sidecar = json.loads(path.with_suffix(".json").read_text())
    assert sidecar["EEGReference"] == "A scalp electrode"
    assert sidecar["SoftwareFilters"]["High-pass"] == {"Cutoff (Hz)": 1}
    assert b"SURNAME" not in path.read_bytes()
    alone = erpscreen.read_recording(path.rename(tmp_path / "alone.bdf"))
    assert alone.passband == Passband(high_pass_hz=1, low_pass_hz=35)
    assert alone.reference is Reference.SCALP
    assert [channel.label for channel in alone.channels] == ["Fz", "Pz", "A1", "M2"]
    np.testing.assert_allclose(alone.to_array(), waves[[1, 2, 0, 3]].T, atol=0.03)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1"])
def test_a_formula_stays_text_in_a_table(text):
    (row,) = csv.DictReader(
        io.StringIO(table_bytes([{"a": text, "b": -1.5}], delimiter=",").decode())
    )
    assert row == {"a": "'" + text.strip(), "b": "-1.5"}


@pytest.fixture
def backed_up(tmp_path):
    root = tmp_path / "data"
    ModelRegistry(root).trust_key(PUBLIC, "lab")
    ModelRegistry(root).install(signed(variant("2")), "x")
    certificate_file(root)
    with station(root, mains_hz=60) as box:
        attend(box, short(3))
        run("backup", tmp_path / "backup.zip", "--data", root)
        assert "Another erpscreen" in refusal(
            "restore", tmp_path / "backup.zip", "--data", root, "--replace"
        )
    return root, tmp_path / "backup.zip"


def test_a_restored_device_has_everything_and_the_earlier_data_is_kept(backed_up, tmp_path):
    root, backup = backed_up
    with station(tmp_path / "new") as box:
        box.store.audit.record("someone", "was here")
    assert "--replace" in refusal("restore", backup, "--data", tmp_path / "new")
    (done,) = run_json("restore", backup, "--data", tmp_path / "new", "--replace")
    for folder in ("visits", "models", "tls"):
        assert everything_in(tmp_path / "new" / folder) == everything_in(root / folder) != {}
    with station(root) as old, station(tmp_path / "new") as new:
        assert new.store.results.get(1) == old.store.results.get(1)
        assert new.store.database.get("settings") == old.store.database.get("settings")
    with station(tmp_path / "new" / done["earlier"]) as earlier:
        assert earlier.store.audit.entries()[0]["action"] == "was here"


@pytest.mark.parametrize("damage", ["flipped", "cut", "escapes"])
def test_a_bad_backup_changes_nothing(backed_up, tmp_path, damage):
    root, backup = backed_up
    content = bytearray(backup.read_bytes())
    content[len(content) // 2] ^= 1
    backup.write_bytes(content if damage == "flipped" else content[:-99])
    if damage == "escapes":
        with zipfile.ZipFile(backup, "w") as archive:
            files = '{"erpscreen.sqlite": "", "visits/../../out": ""}'
            archive.writestr("backup.json", f'{{"format_version": 1, "files": {files}}}')
    before = everything_in(root)
    assert "not a whole erpscreen backup" in refusal("restore", backup, "--data", root, "--replace")
    assert everything_in(root) == before
