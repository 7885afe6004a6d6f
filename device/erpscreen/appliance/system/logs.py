"""The system's logs, for the support file. Only what cannot hold patient data is taken."""

import re

from erpscreen.appliance.system.programs import attempt

_UNITS = (
    "erpscreen-helper",
    "erpscreen-self-check",
    "rauc",
    "systemd-networkd",
    "wpa_supplicant@*",
)
_JOURNAL = ("journalctl", "--no-pager", "--no-hostname", "--lines=400")
_CODE_LOCATION = re.compile(
    r'\s*File "/(opt|usr)/[\w./-]+", line \d+, in [\w<>]+|[\w.]+Error(?=:|$)'
)


def code_locations(log: str) -> str:
    """Return where each traceback in a log was, and its type. Its message could quote a record."""
    return "\n".join(match[0] for match in map(_CODE_LOCATION.match, log.splitlines()) if match)


def system_logs() -> str:
    def said(*command: str) -> str:
        return attempt(*command).stdout.decode(errors="replace")

    sections = {
        "Slots": said("rauc", "status"),
        "Failed services": said("systemctl", "--failed", "--no-pager"),
        "Kernel": said(*_JOURNAL, "--dmesg"),
        "Services": said(*_JOURNAL, "_PID=1"),
        "System": said(*_JOURNAL, *(f"--unit={unit}" for unit in _UNITS)),
        "Faults of the page": code_locations(said(*_JOURNAL, "--unit=erpscreen", "--output=cat")),
    }
    return "\n".join(f"## {title}\n{text}" for title, text in sections.items())
