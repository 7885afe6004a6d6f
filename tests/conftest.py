import gc
import os
from pathlib import Path

# Tests run side by side, so each keeps to one thread.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest

import erpscreen
from support import DATA

SLOW_FILES = {
    "test_install.py",
    "test_retraining.py",
    "test_browser.py",
    "test_commands.py",
    "test_clinic.py",
    "test_morning.py",
    "test_rehearsal.py",
    "test_ears.py",
    "test_deploy.py",
    "test_users_files.py",
    "test_security.py",
    "test_evaluation.py",
    "test_releases.py",
    "test_decisions.py",
    "test_durability.py",
    "test_whole_visit.py",
}


def pytest_collection_modifyitems(items):
    """Slow files start first, so that no worker is left to finish one alone."""
    items.sort(key=lambda item: item.path.name not in SLOW_FILES)


def pytest_collection_finish():
    """Or every full collection would walk all of PyTorch and MNE again."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"In CI a skip is a failure: {report.longrepr}"
    return report


@pytest.fixture(autouse=True, scope="session")
def _private_folders(tmp_path_factory):
    """No test reads or writes the developer's own data, models or cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ERPSCREEN_DATA", str(tmp_path_factory.mktemp("device") / "data"))
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True, scope="session")
def _no_waiting_for_the_disk():
    """A simulated visit syncs hundreds of times a second. Power cuts are tested in other processes."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fdatasync", os.fstat)
        yield


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the public recordings are absent; see docs/development.md")
    return DATA


@pytest.fixture(scope="session")
def bundle():
    return erpscreen.load_bundle()


@pytest.fixture
def pictures(tmp_path):
    """Set ERPSCREEN_SCREENSHOTS to a folder, to look at every screen afterwards."""
    folder = Path(os.environ.get("ERPSCREEN_SCREENSHOTS", tmp_path))
    folder.mkdir(exist_ok=True)
    return folder
