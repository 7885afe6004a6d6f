"""Install the product as a user would, away from the checkout, and screen a file with it."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT, need
from support.signals import scalp_eeg, write_edf


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the files as they are now, committed or not."""
    git, folder = need("git"), tmp_path_factory.mktemp("clone")
    for name in call(git, "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (("init",), ("add", "."), (*identity, "commit", "-m", "Snapshot")):
        call(git, *step, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    call(sys.executable, "-m", "venv", "--without-pip", folder)
    return folder


@pytest.fixture(autouse=True)
def _hurried(tmp_path, monkeypatch):
    """Every other test runs the optimised core, which takes five times as long to compile."""
    (tmp_path / "cc").write_text('#!/bin/sh\nexec cc "$@" -O0\n')
    (tmp_path / "cc").chmod(0o755)
    monkeypatch.setenv("CC", str(tmp_path / "cc"))
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_screens_a_file_once_installed(clone, environment, tmp_path, source):
    wanted = f"git+file://{clone}"
    if source == "wheel":
        # By way of the sdist. That it declares what it needs to build is for the git install to show.
        call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, clone)
        (wanted,) = tmp_path.glob("*.whl")
    pip = (sys.executable, "-m", "pip", "--python", environment / "bin" / "python")
    call(*pip, "uninstall", "--yes", "erpscreen")
    call(*pip, "install", "--no-compile", wanted)
    assert "torch" not in call(*pip, "list")

    command = environment / "bin" / "erpscreen"
    path = write_edf(tmp_path / "rest.edf", scalp_eeg())
    assert 0 < json.loads(call(command, "screen", path, "--json", cwd=tmp_path))["score"] < 1
    call(command, "screen", path, "--report", "report.pdf", cwd=tmp_path)
    assert "not a diagnosis" in call(need("pdftotext"), tmp_path / "report.pdf", "-")
    shown = json.loads(call(command, "model", "show", "--json", cwd=tmp_path))
    assert Path(shown["path"]).is_relative_to(environment)
    (packages,) = environment.glob("lib/*/site-packages")
    assert not {"device", "models", "training", "tests"} & {p.name for p in packages.iterdir()}
    training = [environment / "bin" / "erpscreen-train", "fit", tmp_path]
    hint = subprocess.run(training, capture_output=True, text=True, cwd=tmp_path).stderr
    python, *words = shlex.split(hint.partition(" with: ")[2])
    assert Path(python).is_relative_to(environment)
    assert {"torch", "onnx"} <= {re.split("[<>]", word)[0] for word in words}
