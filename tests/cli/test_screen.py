import csv
import os
import pty
import signal
import subprocess
import sys

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from support import person, refusal, run, run_json
from support.signals import oddball, scalp_eeg, write_edf


def test_a_bids_folder_gives_one_result_per_person(data):
    results = run_json("screen", data / "ds004504")
    assert [r["participant"] for r in results] == [f"sub-{n:03}" for n in range(1, 89)]
    with (data / "ds004504" / "participants.tsv").open() as file:
        groups = [row["Group"] for row in csv.DictReader(file, delimiter="\t")]
    pairs = [(g == "A", r["score"]) for g, r in zip(groups, results, strict=True) if g != "F"]
    # These people trained the model, so this shows only that the device computes what training did.
    assert roc_auc_score(*zip(*pairs, strict=True)) > 0.88


def test_the_card_shows_cross_validated_figures_by_person():
    (shown,) = run_json("model", "show")
    assert shown["path"].endswith(".bundle")
    assert "by person" in shown["card"]["method"]
    assert shown["card"]["headline"]["auc"] >= 0.85
    assert f"{shown['card']['headline']['auc']:.2f}" in run("model", "show").stdout


def test_json_has_the_promised_keys(tmp_path):
    x, events = oddball(noise=0.2)
    path = write_edf(tmp_path / "task.bdf", x, events=events)
    (result,) = run_json("screen", path)
    assert {"participant", "outcome", "score", "reasons", "simulated", "experts", "model"} < set(
        result
    )
    assert {"latency_ms", "amplitude_uv", "p_value"} < set(result["erp"]["Pz"]["difference"])
    assert run_json("screen", path, "--min-trials", 31)[0]["erp"] == {}
    (found,) = run_json("inspect", path)
    assert found["events"] == {"standard": 120, "target": 30}
    assert (found["sample_rate_hz"], found["samples"]) == (256, len(x) // 256 * 256)
    assert found["channels"][1]["electrode"] == found["channels"][1]["label"] == "Fz"
    assert found["channels"][1]["std_uv"] == pytest.approx(x[: found["samples"], 1].std(), rel=1e-4)


def test_text_gives_the_outcome_the_next_step_and_the_notice_once(data):
    text = run("screen", person(data, 1)).stdout
    assert "REFER FOR ASSESSMENT" in text
    assert "Next:" in text
    assert text.count("not a diagnosis") == 1


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.edf", b"", "is empty"),
        ("photo.edf", b"\x89PNG\r\n" + bytes(range(256)) * 9, "not an EDF"),
        ("photo.png", b"\x89PNG\r\n" + bytes(range(256)) * 9, "not a recording"),
        ("letter.txt", b"Dear colleague,\nplease see this patient.\n", "not a recording"),
        ("junk.set", b"MATLAB" * 99, "cannot be read as EEGLAB"),
    ],
)
def test_an_empty_or_foreign_file_gets_one_sentence(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    assert cause in refusal("screen", tmp_path / name, "--json")


def test_a_cut_file_is_saved_as_far_as_it_goes(tmp_path):
    path = write_edf(tmp_path / "cut.edf", scalp_eeg())
    content = path.read_bytes()
    path.write_bytes(content[: len(content) * 3 // 4])
    (result,) = run_json("screen", path)
    assert "cut short: 44 whole records of the 60" in result["warnings"][0]
    assert result["rest"]["recorded_s"] == 44
    path.write_bytes(content[:700])
    assert "inside its header" in refusal("screen", path)


def test_a_label_cannot_steer_the_terminal(tmp_path):
    path = tmp_path / "x.csv"
    rows = "".join(f"{i / 256},{i % 7},{i % 5}\n" for i in range(600))
    path.write_text("time,Fz,\x1b[2J[bold]\n" + rows)
    assert "?[2J[bold]" in run("inspect", path).stdout


def test_a_terminal_gets_a_progress_bar_and_json_stays_clean(tmp_path):
    for name in "abc":
        write_edf(tmp_path / f"{name}.edf", scalp_eeg(5))
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "erpscreen", "screen", tmp_path, "--json"]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    )
    shown = os.read(ours, 1 << 16)
    os.close(ours), os.close(theirs)
    assert b"Screening" in shown
    assert [line[:1] for line in done.stdout.splitlines()] == [b"{"] * 3


def test_screening_loads_no_heavy_module_and_no_telemetry(tmp_path):
    path = write_edf(tmp_path / "rest.edf", np.tile(scalp_eeg(5), (2, 1)))
    script = f"""
import os, sys
class Watch:
    def find_spec(self, name, *_):
        if name == "onnxruntime":
            print(os.environ.get("ORT_DISABLE_TELEMETRY"))
sys.meta_path.insert(0, Watch())
import erpscreen.cli.commands, erpscreen.cli.screen
erpscreen.screen({str(path)!r})
print([m for m in ("torch", "scipy", "mne", "fastapi") if m in sys.modules])
"""
    environment = {k: v for k, v in os.environ.items() if k != "ORT_DISABLE_TELEMETRY"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.split() == ["1", "[]"]


def test_several_jobs_print_what_one_does(tmp_path):
    for number, seconds in enumerate((120, 5, 40, 5)):
        write_edf(tmp_path / f"{number}.edf", scalp_eeg(seconds, seed=number))
    (tmp_path / "1a.edf").write_bytes(b"junk")
    (tmp_path / "2.trc").write_bytes(b"junk")
    one, three = (run("screen", tmp_path, "--json", "--jobs", n, status=2) for n in (1, 3))
    assert (three.stdout, three.stderr) == (one.stdout, one.stderr)
    assert len(one.stdout.splitlines()) == 4
    assert "2.trc" in one.stderr


@pytest.mark.parametrize("signals", [[signal.SIGINT, signal.SIGINT], [signal.SIGKILL]])
def test_no_worker_outlives_an_interrupted_folder(tmp_path, signals):
    first = write_edf(tmp_path / "0.edf", scalp_eeg())
    for number in range(1, 200):
        (tmp_path / f"{number}.edf").symlink_to(first)
    command = [sys.executable, "-m", "erpscreen", "screen", tmp_path, "--json", "--jobs", "2"]
    # A shell's background job, as this run may be, ignores SIGINT and hands that on.
    command = ["env", "--default-signal=INT", *command]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        parent.stdout.readline()
        for number in signals:
            parent.send_signal(number)
        printed, _ = parent.communicate(timeout=60)  # it ends when all have let go of the pipe
    assert len(printed.splitlines()) < 199
