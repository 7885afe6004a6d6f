"""The `erpscreen` command.

`commands` lists the commands, which are in `screen`, `simulate` (with `demo_runs`), `device` and
`model`. They print through `console` and `text`, write files through `outputs`, and log to `audit`.
"""

import atexit
import gc
import os
import sys
from contextlib import suppress


def _exit_without_teardown(exit_codes: list[object]) -> None:
    """End the process at once: tearing down every module would add 5% to a screening's time.

    By this point, threads have ended and the other exit handlers have run.
    """
    if exit_codes and isinstance(exit_codes[0], int):
        with suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(exit_codes[0])


def main() -> None:
    exit_codes: list[object] = []
    # The first handler to be registered is the last to run.
    atexit.register(_exit_without_teardown, exit_codes)
    # The matrices are small: BLAS threads would only spin, and take time from the recording.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # the search reads every package
    gc.disable()  # imports leave no garbage, so collections would only walk them again and again
    from erpscreen.cli.commands import build_app
    from erpscreen.cli.console import run

    app = build_app(sys.argv[1] if len(sys.argv) > 1 else "")
    gc.freeze()
    gc.set_threshold(20_000)  # a screening makes many small objects, and few cycles
    gc.enable()
    try:
        run(app)
    except SystemExit as system_exit:
        exit_codes.append(system_exit.code)
        raise
