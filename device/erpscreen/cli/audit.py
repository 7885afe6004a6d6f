"""What a command changes goes into the same audit log as what the page changes."""

from contextlib import closing
from pathlib import Path

from erpscreen.cli.console import say
from erpscreen.errors import DeviceError
from erpscreen.filesystem import data_directory


def audit(data: Path | None, action: str, subject: str = "") -> None:
    """Record an action. It is done already, so an unusable database is only a warning."""
    from erpscreen.appliance.records.audit import COMMAND_LINE
    from erpscreen.appliance.records.store import Store

    try:
        with closing(Store(data_directory(data))) as store:
            store.audit.record(COMMAND_LINE, action, subject)
    except DeviceError as error:
        say(f"Warning: this is missing from the audit log. {error}", aside=True)
