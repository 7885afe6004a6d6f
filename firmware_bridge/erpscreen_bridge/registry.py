"""The amplifiers that are supported. To add one, write its driver and its emulator, and list it here."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Final, Literal, Protocol

from erpscreen_bridge.amplifier import Amplifier, Message, Setup
from erpscreen_bridge.amplifiers import cerelog, cyton
from erpscreen_bridge.emulators import Board, CerelogBoard, CytonBoard, Faults, Signal
from erpscreen_bridge.link import Link

AmplifierName = Literal["cyton", "cerelog"]
DEFAULT_AMPLIFIER: Final = "cyton"


class Emulator(Protocol):
    def __call__(
        self, signal: Signal, path: Path, faults: Faults, *, channels: int, seed: int
    ) -> Board: ...


@dataclass(frozen=True, kw_only=True)
class AmplifierType:
    title: str
    """Its name in the page's menus."""
    driver: Callable[[Link, Setup], Amplifier]
    emulator: Emulator
    baud: int
    """The speed at which its port is opened."""
    channel_counts: tuple[int, ...]
    has_button_input: bool
    connector: str
    """What the user plugs into the box."""
    usb_ids: frozenset[tuple[int, int]]
    """Vendor and product ids of its USB serial chip. Only the handshake proves what is there."""
    unlisted_ports: tuple[str, ...] = ()
    """Patterns of ports under /dev that pyserial does not list."""


AMPLIFIERS: dict[str, AmplifierType] = {
    "cyton": AmplifierType(
        title="OpenBCI Cyton",
        driver=cyton.Cyton,
        emulator=CytonBoard,
        baud=cyton.BAUD,
        channel_counts=(8, 16),
        has_button_input=True,
        connector=Message("USB dongle"),  # no wire may join a Cyton to the Pi
        usb_ids=frozenset({(0x0403, 0x6015)}),
    ),
    "cerelog": AmplifierType(
        title="Cerelog ESP-EEG",
        driver=cerelog.Cerelog,
        emulator=CerelogBoard,
        baud=cerelog.BOOT_BAUD,
        channel_counts=(8,),
        has_button_input=False,
        connector=Message("USB lead"),
        usb_ids=frozenset({(0x1A86, 0x7523), (0x1A86, 0x55D4), (0x10C4, 0xEA60), (0x303A, 0x1001)}),
        unlisted_ports=("ttyCH341USB*",),  # of WCH's driver, which its maker recommends
    ),
}
