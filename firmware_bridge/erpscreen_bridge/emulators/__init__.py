"""Amplifiers emulated byte for byte on a real pseudo-terminal.

`cyton`, with `cyton_firmware`, and `cerelog` build on `board`. `faults` lists what can go wrong.
"""

from erpscreen_bridge.emulators.board import Board, Signal
from erpscreen_bridge.emulators.cerelog import CerelogBoard
from erpscreen_bridge.emulators.cyton import CytonBoard
from erpscreen_bridge.emulators.faults import Faults

__all__ = ["Board", "CerelogBoard", "CytonBoard", "Faults", "Signal"]
