"""Screen EEG for a pattern like Alzheimer's disease. A research-use aid, not a diagnosis."""

from importlib import import_module
from typing import TYPE_CHECKING

from erpscreen._version import __version__

__all__ = [
    "BundleError",
    "ErpscreenError",
    "Event",
    "InputError",
    "Options",
    "Recording",
    "Result",
    "__version__",
    "inspect",
    "load_bundle",
    "read_recording",
    "screen",
    "screen_folder",
]

if TYPE_CHECKING:
    from erpscreen.api import Options, inspect, load_bundle, read_recording, screen, screen_folder
    from erpscreen.errors import BundleError, ErpscreenError, InputError
    from erpscreen.model.result import Result
    from erpscreen.recording.types import Event, Recording
else:

    def __getattr__(name: str) -> object:
        """Import on first use, so that the command can configure NumPy before it loads."""
        if name in __all__:
            for module in ("errors", "recording.types", "api"):
                if hasattr(found := import_module(f"erpscreen.{module}"), name):
                    return getattr(found, name)
        raise AttributeError(f"module 'erpscreen' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
