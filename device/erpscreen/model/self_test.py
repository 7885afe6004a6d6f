"""Run a bundle's known answers in a child process.

An ONNX Runtime that does not suit the CPU dies with an illegal instruction, which no handler in
the same process could survive.
"""

import json
import subprocess
import sys
from pathlib import Path

from erpscreen.errors import BundleError
from erpscreen.i18n import as_data, from_data, lazy_tr, message_of
from erpscreen.model.bundle import unpack

_TIMEOUT_S = 120
_REFUSED = 2


def run_self_test(payload: bytes, name: str) -> None:
    command = [sys.executable, "-P", "-m", "erpscreen.model.self_test", name]
    try:
        process = subprocess.run(command, input=payload, capture_output=True, timeout=_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        raise BundleError(
            lazy_tr("{name} does not finish its own test cases; do not use it.", name=name)
        ) from None
    if process.returncode == _REFUSED and process.stdout:
        raise BundleError(from_data(json.loads(process.stdout.splitlines()[-1])))
    if process.returncode:
        raise BundleError(
            lazy_tr(
                "{name} crashes ONNX Runtime on this device (status {status}); reinstall "
                "erpscreen, and if it still does, export the bundle again.",
                name=name,
                status=process.returncode,
            )
        )


if __name__ == "__main__":
    try:
        bundle = unpack(sys.stdin.buffer.read(), Path(sys.argv[1]))
        bundle.ensemble.score([{}])
    except BundleError as error:
        print(f"\n{json.dumps(as_data(message_of(error)))}")
        sys.exit(_REFUSED)
