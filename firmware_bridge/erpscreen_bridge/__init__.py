"""Amplifiers: wire protocols, serial drivers and emulators.

`amplifier` is the interface, and `amplifiers` has the drivers, which `registry` lists and
`discovery` opens. Bytes pass from `link` through `stream`, `sequence` and `assembly`. `lead_off`
estimates impedance, `clock` keeps time, and `emulators` stand in for the boards.
"""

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
