"""Run the system's programs. There is no shell, and a secret is never an argument."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from erpscreen.errors import DeviceError
from erpscreen.i18n import lazy_tr


def attempt(*command: str | Path, given: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    """Run a program with `given` as its input, and log what it says if it fails."""
    done = subprocess.run(command, input=given, capture_output=True, check=False)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        print(f"{command[0]} ended with {done.returncode}: {said}", file=sys.stderr)
    return done


def run(*command: str | Path, given: bytes = b"") -> str:
    """Return a program's output. Raises DeviceError if it fails."""
    done = attempt(*command, given=given)
    if done.returncode:
        raise DeviceError(
            lazy_tr(
                "The system's {program} failed; switch the box off and on, and try again. If it "
                "fails again, the card may be worn out.",
                program=str(command[0]),
            )
        )
    return done.stdout.decode(errors="replace")


@contextmanager
def secret_file(secret: str) -> Iterator[Path]:
    """Yield a path from which a program can read the secret, which is only ever in memory."""
    with os.fdopen(os.memfd_create("secret"), "wb", buffering=0) as file:
        file.write(secret.encode())
        yield Path(f"/proc/{os.getpid()}/fd/{file.fileno()}")
