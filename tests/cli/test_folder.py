"""`screen FOLDER --out DIR`."""

import json
import os
import re
import shutil

import pandas as pd
import pytest

import erpscreen
from support import person, refusal, run, run_json
from support.signals import scalp_eeg, write_edf


def table(out):
    return pd.read_csv(out / "results.tsv", sep="\t")


@pytest.fixture
def few(data, tmp_path):
    folder = tmp_path / "few"
    for number in (1, 2, 40):
        shutil.copytree(person(data, number).parents[1], folder / f"sub-{number:03}")
    return folder


def test_a_public_cohort_gives_a_described_table_a_report_each_and_a_group_page(data, tmp_path):
    run("screen", data / "ds004504", "--out", tmp_path)
    rows, described = table(tmp_path), json.loads((tmp_path / "results.json").read_text())
    assert list(rows.participant_id) == [f"sub-{n:03}" for n in range(1, 89)]
    assert list(rows.columns) == list(described)
    assert all(column["Description"].endswith(".") for column in described.values())
    assert set(rows.outcome) <= set(described["outcome"]["Levels"])
    assert [
        rows[name].dtype.kind for name in ("score", "peak_alpha_hz", "clean_s", "simulated")
    ] == [*"ffib"]
    for name in (name for name, column in described.items() if "Units" in column):
        assert pd.api.types.is_numeric_dtype(rows[name])
    alone = erpscreen.screen(person(data, 40))
    assert rows.score[39] == pytest.approx(alone.score)
    assert rows.theta_alpha_ratio[39] == pytest.approx(alone.rest.theta_alpha_ratio)
    page = (tmp_path / "group.html").read_text()
    links = set(re.findall(r'<a href="([^"]+)"', page))
    assert links == {*rows.report, "results.tsv", "results.json"}
    assert all((tmp_path / link).exists() for link in links)
    assert "88 of these people helped to train" in page
    assert (
        json.loads((tmp_path / "dataset_description.json").read_text())["DatasetType"]
        == "derivative"
    )


def test_it_does_only_what_is_new_or_changed(few, tmp_path):
    out = ("--out", tmp_path / "out", "--jobs", 1)

    def screened(*options):
        said = run("screen", few, *out, *options).stderr
        return int((re.findall(r"to screen: (\d+)", said) or [0])[0]), len(table(out[1]))

    assert screened("--participant-label", "001") == (1, 1)
    assert "left out: 2" in (out[1] / "group.html").read_text()
    assert screened("--participant-label", "sub-002,001") == (1, 2)
    assert screened() == (1, 3)
    assert screened() == (0, 3)
    os.utime(next(few.glob("sub-040/eeg/*.edf")), (0, 0))
    (out[1] / "sub-001.html").unlink()
    assert screened() == (2, 3)
    (few / "task-eyesclosed_eeg.json").write_text('{"PowerLineFrequency": 50}')
    assert screened() == (3, 3)
    assert run_json("screen", few, *out) == run_json("screen", few)
    # Results under other options are never mixed into the table.
    assert screened("--min-clean-seconds", 20, "--participant-label", "040") == (1, 1)


def test_a_failure_gets_a_row_and_the_rest_go_on(few, tmp_path):
    next(few.glob("sub-002/eeg/*.edf")).write_bytes(b"not EEG at all")
    assert "sub-002" in run("screen", few, "--out", tmp_path / "out", status=2).stderr
    rows = table(tmp_path / "out")
    assert list(rows.score.isna()) == list(rows.error.notna()) == [False, True, False]
    assert "sub-002</strong> could not be read" in (tmp_path / "out/group.html").read_text()


def test_names_stay_text_and_no_two_files_share_a_report(tmp_path):
    (tmp_path / "in").mkdir()
    names = ["=1+1<i>.edf", "a b.edf", "a-b.edf", "sub-1_one.edf", "sub-1_two.edf", "group.edf"]
    for name in names:
        write_edf(tmp_path / "in" / name, scalp_eeg())
    run("screen", tmp_path / "in", "--out", tmp_path / "out", "--jobs", 1)
    rows = table(tmp_path / "out")
    assert rows.participant_id[0] == "'=1+1<i>.edf"
    assert len({*rows.report, "group.html"}) == len(names) + 1
    assert "<i>" not in (tmp_path / "out/group.html").read_text()


def test_it_never_writes_over_another_dataset(few, tmp_path):
    assert "something other" in refusal("screen", few, "--out", few)
    run("screen", few, "--out", tmp_path / "out", "--participant-label", "001")
    other = shutil.copytree(few, tmp_path / "other")
    assert "something other" in refusal("screen", other, "--out", tmp_path / "out")
    assert "001, 002" in refusal("screen", few, "--participant-label", "1")
    assert "commas" in refusal("screen", few, "--participant-label", "001", "002")
    assert "--report" in refusal("screen", *few.glob("sub-001/eeg/*.edf"), "--out", tmp_path / "a")
