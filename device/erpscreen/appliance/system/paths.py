"""Where things are on the card image. deploy/image makes them so."""

from pathlib import Path

DATA = Path("/var/lib/erpscreen")
"""The encrypted partition, once it is unlocked."""
STATE = Path("/state")
"""What is needed before the data is unlocked, and so is not encrypted. It holds no patient data."""
CERTIFICATES = STATE / "page"
CARD = Path("/boot/card")
"""The partition that Windows and a Mac can see."""
RUN = Path("/run/erpscreen")
SOCKET = RUN / "helper"
DATA_PARTITION = Path("/dev/disk/by-partuuid/e5c4ee01-06")
USER = "erpscreen"


def card_device() -> Path:
    """Return the whole card, such as /dev/mmcblk0."""
    partition = Path("/sys/class/block", DATA_PARTITION.resolve().name).resolve()
    return Path("/dev", partition.parent.name)
