"""Screen EEG for a pattern like Alzheimer's disease. A research-use aid, not a diagnosis."""

from erpscreen._version import __version__
from erpscreen.api import Options, inspect, load_bundle, read_recording, screen, screen_folder
from erpscreen.errors import BundleError, ErpscreenError, InputError
from erpscreen.model.result import Result
from erpscreen.recording.types import Event, Recording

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
