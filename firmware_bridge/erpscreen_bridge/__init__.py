"""Amplifiers: wire protocols, serial drivers and emulators."""

from erpscreen_bridge.amplifier import Amplifier, AmplifierError, Block, Description, Setup
from erpscreen_bridge.clock import Clock, SystemClock, VirtualClock
from erpscreen_bridge.discovery import open_amplifier

__all__ = [
    "Amplifier",
    "AmplifierError",
    "Block",
    "Clock",
    "Description",
    "Setup",
    "SystemClock",
    "VirtualClock",
    "open_amplifier",
]
