"""Tell systemd that a service is ready, or still alive."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def notify_systemd(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            if address.startswith("@"):  # Linux's abstract namespace
                address = "\0" + address[1:]
            channel.sendto(message.encode(), address)


@contextmanager
def watchdog_of(seconds: int) -> Iterator[None]:
    """Give the service's watchdog, if it has one, this much patience for one block."""
    usual = os.environ.get("WATCHDOG_USEC")
    if usual:
        notify_systemd(f"WATCHDOG_USEC={seconds * 1_000_000}")
    try:
        yield
    finally:
        if usual:
            notify_systemd(f"WATCHDOG_USEC={usual}")
