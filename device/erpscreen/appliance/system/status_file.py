"""status.txt on the card: what the owner needs to know when the page cannot be reached."""

import os
from collections.abc import Sequence

from erpscreen._version import __version__
from erpscreen.appliance.system.fingerprints import fingerprint, format_fingerprint
from erpscreen.appliance.system.paths import CARD, CERTIFICATES
from erpscreen.appliance.system.programs import run
from erpscreen.appliance.system.radio import OWN_ADDRESS

AUTHORITY = CERTIFICATES / "tls" / "authority.pem"
_BYTES = 2048


def write_status_file(name: str, problems: Sequence[str]) -> None:
    """Write it if it has changed, in place and at one size, so that a power cut cannot harm FAT."""
    lines = [
        f"erpscreen {__version__} has started from this card.",
        *problems,
        f"On the Wi-Fi named {name}, open http://{OWN_ADDRESS}/trust",
        f"On the clinic's network or a cable, open http://{name}.local/trust",
        f"The fingerprint to trust is {format_fingerprint(fingerprint(AUTHORITY))}",
        "",
    ]
    content, path = "\r\n\r\n".join(lines).encode().ljust(_BYTES), CARD / "status.txt"
    if path.exists() and path.read_bytes() == content:
        return
    run("mount", "-o", "remount,rw", CARD)
    try:
        with path.open("r+b" if path.exists() else "wb", buffering=0) as file:
            file.write(content)
            os.fsync(file.fileno())
    finally:
        run("mount", "-o", "remount,ro", CARD)
