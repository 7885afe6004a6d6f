"""The `erpscreen` command."""

import atexit
import gc
import os
import sys
from contextlib import suppress


def _leave(statuses: list[object]) -> None:
    """Threads have ended and the other exit handlers have run. Taking every module apart after that
    would add a twentieth to a screening."""
    if statuses and isinstance(statuses[0], int):
        with suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(statuses[0])


def main() -> None:
    statuses: list[object] = []
    atexit.register(_leave, statuses)  # the first to be registered is the last to run
    # The matrices are small: BLAS threads would only spin, and take time from the recording.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # the search reads every package
    gc.disable()  # imports leave no garbage, so collections would only walk them again and again
    from erpscreen.cli.commands import build_app
    from erpscreen.cli.console import run

    app = build_app(sys.argv[1] if sys.argv[1:] else "")
    gc.freeze()
    gc.enable()
    try:
        run(app)
    except SystemExit as leaving:
        statuses.append(leaving.code)
        raise
