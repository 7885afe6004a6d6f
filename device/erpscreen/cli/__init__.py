"""The `erpscreen` command.

It may import everything else in the package.
"""

import gc
import os


def main() -> None:
    # The matrices are small: BLAS threads would only spin, and take time from the recording.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # the search reads every package
    gc.disable()  # imports leave no garbage, so collections would only walk them again and again
    from erpscreen.cli.commands import app
    from erpscreen.cli.console import run

    gc.freeze()
    gc.enable()
    run(app)
