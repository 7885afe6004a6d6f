import subprocess
import sys

import pytest

from support import DATA


def test_release_1s_data_and_interface_still_hold():
    check = DATA.parent / "release-1" / "check.py"
    if not check.exists():
        pytest.skip("release 1's stored data is absent; see docs/development.md")
    done = subprocess.run([sys.executable, check], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
