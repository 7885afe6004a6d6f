"""Find an amplifier and connect to it."""

from pathlib import Path

from erpscreen_bridge.amplifier import GAINS, Amplifier, AmplifierError, Message, Setup
from erpscreen_bridge.clock import Clock
from erpscreen_bridge.link import Link
from erpscreen_bridge.registry import AMPLIFIERS

DEVICES = Path("/dev")


def candidate_ports(kind: str) -> list[str]:
    """Return the ports on which this kind of amplifier may be, without opening any."""
    from serial.tools.list_ports import comports

    amplifier = AMPLIFIERS[kind]
    ports = {port.device for port in comports() if (port.vid, port.pid) in amplifier.usb_ids}
    for pattern in amplifier.unlisted_ports:
        ports.update(map(str, DEVICES.glob(pattern)))
    return sorted(ports)


def open_amplifier(setup: Setup, clock: Clock) -> Amplifier:
    """Return the first amplifier that answers, or raise the last port's problem."""
    if setup.channels not in (8, 16) or setup.gain not in GAINS:
        raise AmplifierError(
            Message("The channels must be 8 or 16, and the gain one of {gains}.", gains=GAINS)
        )
    connector = AMPLIFIERS[setup.kind].connector
    problem = AmplifierError(
        Message(
            "No {kind} is plugged in; connect its {connector}.",
            kind=setup.kind.capitalize(),
            connector=connector,
        )
    )
    for port in [setup.port] if setup.port else candidate_ports(setup.kind):
        try:
            return _connect(port, setup, clock)
        except AmplifierError as error:
            problem = error
    raise problem


def _connect(port: str, setup: Setup, clock: Clock) -> Amplifier:
    amplifier = AMPLIFIERS[setup.kind]
    link = Link(port, amplifier.baud, clock)
    try:
        return amplifier.driver(link, setup)
    except BaseException:
        link.close()
        raise
