"""The data folder that a command works on, and the guards against a mistyped one."""

from difflib import SequenceMatcher
from pathlib import Path
from string import digits

from erpscreen.cli.console import say
from erpscreen.errors import InputError
from erpscreen.filesystem import data_directory


def data_directory_or_warn(data: Path | None) -> Path:
    """Return the data folder, with a warning if it does not exist.

    It is for commands that would otherwise run on after a mistyped folder or a forgotten sudo.
    """
    root = data_directory(data)
    if not root.exists():
        say(
            f"Warning: there is no data in {root}; on a box, put sudo first, or check --data.",
            aside=True,
        )
    return root


def existing_data_directory(data: Path | None) -> Path:
    """Return the data folder. One that was named must exist."""
    root = data_directory(data)
    if data and not root.exists():
        raise InputError(f"There is no folder {root}; name the device's own with --data.")
    return root


def data_directory_to_change(data: Path | None) -> Path:
    """Return the data folder, for a command that would make it if it were not there.

    A missing folder is refused if a device's has nearly its name, and otherwise gets a warning.
    """
    root = data_directory(data)
    if root.exists():
        return root
    for other in (data_directory(), *sorted(root.parent.glob("*"))):
        if _is_mistyped(root.name, other.name) and any(other.glob("erpscreen.sqlite")):
            raise InputError(
                f"There is no folder {root}, but there is a device in {other}; correct --data, or "
                "make the folder first if you mean to start another device."
            )
    say(
        f"Warning: there is no data in {root}, so this starts a new, empty device. To change one "
        "that exists, correct --data, or on a box put sudo first.",
        aside=True,
    )
    return root


def _is_mistyped(name: str, other: str) -> bool:
    """Return whether two names are alike. Those of a series, such as box1 and box2, are not."""
    stem, other_stem = name.rstrip(digits), other.rstrip(digits)
    if stem == other_stem and stem not in (name, other):
        return False
    return SequenceMatcher(None, name.lower(), other.lower()).ratio() >= 0.65
