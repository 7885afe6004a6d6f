"""Screen EEG for a pattern like Alzheimer's disease. A research-use aid, not a diagnosis.

`__all__` is the public API. It may import `erpscreen_bridge` and `erpscreen_core`, and never
PyTorch.
"""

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
    "write_report",
]

if TYPE_CHECKING:
    from erpscreen.api import (
        inspect,
        load_bundle,
        read_recording,
        screen,
        screen_folder,
        write_report,
    )
    from erpscreen.decision.result import Result
    from erpscreen.errors import BundleError, ErpscreenError, InputError
    from erpscreen.pipeline.options import Options
    from erpscreen.recording.types import Event, Recording
else:

    def __getattr__(name: str) -> object:
        """Import on first use, so that the command can configure NumPy before it loads."""
        if name in __all__:
            for module_name in ("errors", "recording.types", "api"):
                module = import_module(f"erpscreen.{module_name}")
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module 'erpscreen' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
