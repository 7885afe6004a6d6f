"""What an update must pass before it is kept. Any exception is a failure.

It runs once as the system starts, and again, given the data folder, when that is unlocked.
"""

import shutil
import sys
import tempfile
from contextlib import closing
from http.client import HTTPConnection
from importlib import import_module
from pathlib import Path

from erpscreen.appliance.records.backup import SCRATCH_PREFIX
from erpscreen.appliance.records.store import DATABASE, Store
from erpscreen.appliance.system.client import Helper
from erpscreen.errors import DeviceError
from erpscreen.model.bundle import packaged_path
from erpscreen.model.registry import ModelRegistry


def check_system() -> None:
    """Check that the helper and the page answer, that the model runs, and that sound can play."""
    Helper().state()
    with closing(HTTPConnection("127.0.0.1", timeout=300)) as page:
        page.request("GET", "/trust")
        if page.getresponse().status != 200:
            raise DeviceError("The page does not work.")
    with tempfile.TemporaryDirectory() as no_data:
        ModelRegistry(Path(no_data)).verify(packaged_path().read_bytes(), "The shipped model")
    import_module("sounddevice")


def check_data(root: Path) -> None:
    """Open a copy of the database, with any migration, so that a failure leaves the data as it was."""
    with tempfile.TemporaryDirectory(dir=root, prefix=SCRATCH_PREFIX) as scratch:
        for path in root.glob(f"{DATABASE}*"):
            shutil.copy(path, scratch)
        with closing(Store(Path(scratch))) as store:
            store.visits.search(limit=3)


if __name__ == "__main__":
    if sys.argv[1:]:
        check_data(Path(sys.argv[1]))
    else:
        check_system()
