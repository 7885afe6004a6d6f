import subprocess
import sys

import pytest

from support import DATA


@pytest.mark.parametrize("cases", ["users_files.py", "clinic_files.py"])
@pytest.mark.long
def test_files_as_users_have_them(cases):
    check = DATA.parent / "cases" / cases
    if not check.exists():
        pytest.skip("the cases of users' files are absent; see docs/development.md")
    done = subprocess.run(
        [sys.executable, check, "--check"], capture_output=True, text=True, timeout=900
    )
    failures = [line for line in done.stdout.splitlines() if not line.startswith("ok")]
    assert done.returncode == 0, "\n".join([*failures, done.stderr])
