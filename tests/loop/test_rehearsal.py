"""The rehearsal in docs/retraining.md, run as it is written."""

import itertools
import re
import shlex

import pytest

from erpscreen.cli.console import log_progress
from support import ROOT, refusal, run
from support.servers import client, command_served, sign_in


def typed(block):
    for program, *arguments in map(shlex.split, block.splitlines()):
        yield run(*arguments, module=program.replace("-", "_"))


@pytest.mark.slow
def test_the_rehearsal_works_as_written(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "retraining.md").read_text().split("## A rehearsal")[1]
    making, serving, delivering = re.findall(r"(?s)```sh\n(.*?)```", page)
    monkeypatch.chdir(tmp_path)
    _, fitting, *_, installing = typed(making)
    assert "Read 40 people" in fitting.stderr
    assert "SIMULATED erpscreen-default 2.0 is now active" in installing.stdout
    with command_served(*shlex.split(serving)[1:]) as server, client(server.url) as admin:
        sign_in(admin, "admin", re.search(r"code is (\S+)", server.said)[1])
        given = admin.post("/api/admin/push-token").json()
        row = f"north,{server.url},{given['fingerprint']},{given['token']}"
        (tmp_path / "devices.csv").write_text(f"name,url,fingerprint,token\n{row}\n")
        delivery, _ = typed(delivering)
        assert "north: installed" in delivery.stdout
        assert admin.get("/api/status").json()["model_version"] == "2.0"


def test_a_bad_version_is_explained_without_a_pattern(tmp_path):
    assert "such as 1.2" in refusal("fit", tmp_path, "--version", "v2", module="erpscreen_train")


def test_long_work_logs_its_progress_when_there_is_no_terminal(capsys):
    seconds = itertools.count(step=8)
    assert list(log_progress(range(7), "Fitting", 7, now=lambda: next(seconds))) == list(range(7))
    assert capsys.readouterr().err.splitlines() == ["Fitting: 3 of 7", "Fitting: 6 of 7"]
