"""Run a command in a process of its own, forked from one that has imported the libraries already.

PyTorch alone takes seconds to import. The tests of installing, serving and release 1 start theirs cold.
"""

import gc
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        *(
            "pytest",
            "erpscreen.cli.commands",
            "erpscreen.cli.screen",
            "erpscreen.cli.device",
            "erpscreen.cli.simulate",
            "onnxruntime",
            "cryptography.x509",
            "jinja2",
        ),
        *(
            "torch",
            "torch.onnx",
            "onnx",
            "sklearn.linear_model",
            "sklearn.metrics",
            "matplotlib.figure",
        ),
    ]
)


def _become(module, arguments, environment, outputs):
    gc.freeze()
    os.environ.clear()
    os.environ.update(environment)
    for number, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    sys.argv[1:] = arguments
    runpy.run_module(module, run_name="__main__", alter_sys=True)


def forked(module, arguments):
    """As `subprocess.run` of `python -m module`, with its output captured as text."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("out", "err")]
        child = _CONTEXT.Process(
            target=_become, args=(module, arguments, dict(os.environ), outputs)
        )
        child.start()
        child.join(600)
        child.kill()
        child.join()
        said = [path.read_text() for path in outputs]
    return subprocess.CompletedProcess([module, *arguments], child.exitcode, *said)
