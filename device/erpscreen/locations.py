"""Where a device keeps its data."""

import os
from pathlib import Path


def data_directory(given: Path | None = None) -> Path:
    """The folder given, else $ERPSCREEN_DATA, else erpscreen in the user's data folder."""
    home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return (given or Path(os.environ.get("ERPSCREEN_DATA") or home / "erpscreen")).absolute()
