"""Amplifiers emulated byte for byte on a real pseudo-terminal, faults included."""

from erpscreen_bridge.emulators.board import Board, Signal
from erpscreen_bridge.emulators.cerelog import CerelogBoard
from erpscreen_bridge.emulators.cyton import CytonBoard
from erpscreen_bridge.emulators.faults import Faults

__all__ = ["Board", "CerelogBoard", "CytonBoard", "Faults", "Signal"]
