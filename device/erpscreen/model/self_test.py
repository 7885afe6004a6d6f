"""Run a bundle's known answers in a child process.

An ONNX Runtime that does not suit the CPU dies with an illegal instruction, which no handler in
the same process could survive.
"""

import subprocess
import sys
from pathlib import Path

from erpscreen.errors import BundleError
from erpscreen.model.bundle import unpack

_TIMEOUT_S = 120


def run_self_test(payload: bytes, name: str) -> None:
    command = [sys.executable, "-P", "-m", "erpscreen.model.self_test", name]
    try:
        process = subprocess.run(command, input=payload, capture_output=True, timeout=_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        raise BundleError(f"{name} does not finish its own test cases; do not use it.") from None
    if process.returncode:
        raise BundleError(
            process.stdout.decode(errors="replace").strip()
            or f"{name} crashes ONNX Runtime on this device (status {process.returncode}); reinstall "
            "erpscreen, and if it still does, export the bundle again."
        )


if __name__ == "__main__":
    try:
        bundle = unpack(sys.stdin.buffer.read(), Path(sys.argv[1]))
        bundle.ensemble.score([{}])
    except BundleError as error:
        print(error)
        sys.exit(2)
