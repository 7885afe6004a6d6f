"""The optional dependencies, and how to install them wherever erpscreen itself came from."""

import re
import shlex
import sys
from importlib.metadata import requires
from importlib.util import find_spec

from erpscreen.errors import InputError

_MODULES = {"train": ("torch", "onnx", "sklearn", "matplotlib"), "dask": ("distributed",)}


def require_extra(extra: str, purpose: str) -> None:
    """Raise InputError, with a command that installs the extra, unless it is installed."""
    if all(map(find_spec, _MODULES[extra])):
        return
    packages = [
        requirement.partition(";")[0].strip()
        for requirement in requires("erpscreen") or ()
        if re.search(rf"extra == .{extra}.", requirement)
    ]
    command = shlex.join([sys.executable, "-m", "pip", "install", *packages])
    raise InputError(f"{purpose} needs erpscreen[{extra}]; install its packages with: {command}")
