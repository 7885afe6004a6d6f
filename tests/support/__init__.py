"""What several test modules share."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.forking import forked

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("ERPSCREEN_TEST_DATA", ROOT.parent / "shared" / "data"))


def run(*arguments, module="erpscreen", status=0, **options):
    """Run a command as a user would. Options for `subprocess.run` need a new interpreter."""
    words = list(map(str, arguments))
    if options:
        command = [sys.executable, "-m", module, *words]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    else:
        done = forked(module, words)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def run_json(*arguments, **options):
    return [json.loads(line) for line in run(*arguments, "--json", **options).stdout.splitlines()]


def refusal(*arguments, **options):
    """The one line with which a command exits 2."""
    done = run(*arguments, status=2, **options)
    assert done.stdout == ""
    (line,) = done.stderr.splitlines()
    return line


def need(program):
    path = shutil.which(program)
    if path is None:
        pytest.skip(f"{program} is not installed; .ci/run lists the packages")
    return path


def person(data, number):
    name = f"sub-{number:03}"
    return data / "ds004504" / name / "eeg" / f"{name}_task-eyesclosed_eeg.edf"


def codes(result, severity=None):
    """In order; the reasons come first."""
    return [f.code for f in result.findings if severity in (None, f.severity)]


def figures(result, code):
    return next(finding.figures for finding in result.findings if finding.code is code)
