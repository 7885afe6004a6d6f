"""The checks that come before any file is parsed, and the net under a library that parses it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from erpscreen.errors import InputError


def check_file(path: Path, max_bytes: int) -> None:
    if not path.exists():
        raise InputError(f"{path} does not exist; check the path.")
    if not path.is_file():
        raise InputError(f"{path} is not a file; give the path of one.")
    try:
        path.open("rb").close()
    except PermissionError:
        raise InputError(f"{path} may not be read by this user; change its permissions.") from None
    size = path.stat().st_size
    if not size:
        raise InputError(f"{path.name} is empty; copy or export it again.")
    if size > max_bytes:
        raise InputError(
            f"{path.name} is {size >> 20:,} MB and the limit for its kind is "
            f"{max_bytes >> 20:,} MB; export a smaller part."
        )


@contextmanager
def as_input_errors(path: Path, kind: str) -> Iterator[None]:
    """A library raises whatever its parsers happen to; to the user it all means a bad file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except FileNotFoundError as error:
        missing = f" {Path(error.filename).name}" if error.filename else ""
        raise InputError(
            f"{path.name} needs its companion file{missing}, which is missing; copy the whole "
            "set of files into one folder, under their original names."
        ) from None
    except Exception as error:
        detail = (str(error).splitlines() or [type(error).__name__])[0][:120].rstrip(".")
        raise InputError(
            f"{path.name} cannot be read as {kind} data ({detail}); copy it again if it may be "
            "incomplete, or else export it as EDF."
        ) from error
