import subprocess
import sys

import pytest

from support import DATA


@pytest.mark.parametrize("release", [1, 2])
@pytest.mark.long
def test_each_releases_data_and_interface_still_hold(release):
    check = DATA.parent / f"release-{release}" / "check.py"
    if not check.exists():
        pytest.skip("the releases' stored data is absent; see docs/development.md")
    done = subprocess.run([sys.executable, check], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
