"""The checks that come before any file is parsed."""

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
