"""Find an amplifier and connect to it."""

from pathlib import Path

from erpscreen_bridge import cerelog, cyton
from erpscreen_bridge.amplifier import GAINS, Amplifier, AmplifierError, Setup
from erpscreen_bridge.clock import Clock
from erpscreen_bridge.link import Link

# These name the USB serial chip, not the maker, so only the handshake proves what is there.
_USB_IDS = {
    "cyton": {(0x0403, 0x6015)},
    "cerelog": {(0x1A86, 0x7523), (0x1A86, 0x55D4), (0x10C4, 0xEA60), (0x303A, 0x1001)},
}
DEVICES = Path("/dev")


def candidate_ports(kind: str) -> list[str]:
    from serial.tools.list_ports import comports

    ports = {port.device for port in comports() if (port.vid, port.pid) in _USB_IDS[kind]}
    if kind == "cerelog":  # its maker recommends WCH's driver, whose ports pyserial does not list
        ports |= set(map(str, DEVICES.glob("ttyCH341USB*")))
    return sorted(ports)


def open_amplifier(setup: Setup, clock: Clock) -> Amplifier:
    if setup.channels not in (8, 16) or setup.gain not in GAINS:
        raise AmplifierError(f"The channels must be 8 or 16, and the gain one of {GAINS}.")
    # No wire may join a Cyton to the Pi.
    link = "USB dongle" if setup.kind == "cyton" else "USB lead"
    problem = AmplifierError(f"No {setup.kind.capitalize()} is plugged in; connect its {link}.")
    for port in [setup.port] if setup.port else candidate_ports(setup.kind):
        try:
            return _connect(port, setup, clock)
        except AmplifierError as error:
            problem = error
    raise problem


def _connect(port: str, setup: Setup, clock: Clock) -> Amplifier:
    is_cyton = setup.kind == "cyton"
    link = Link(port, cyton.BAUD if is_cyton else cerelog.BOOT_BAUD, clock)
    try:
        return cyton.Cyton(link, setup) if is_cyton else cerelog.Cerelog(link, setup)
    except BaseException:
        link.close()
        raise
