"""Instructions of the hot paths on a Cortex-A72, counted under qemu. Run `make test-aarch64` first.

The times are ESTIMATES: a Pi 4 at 1.5 GHz, finishing between one instruction a cycle and half of one.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import Figure

HERE = Path(__file__).parent
BUILT = HERE.parents[1] / "build" / "aarch64"
PI_4_HZ = 1.5e9


def _counted(folder):
    plugin, root = folder / "count.so", BUILT / "root"
    subprocess.run(["cc", "-shared", "-fPIC", "-O2", HERE / "count.c", "-o", plugin], check=True)
    for protocol in ("outpatient", "published"):
        demo = ["demo", "--headless", "--seed", "0", "--channels", "16", "--protocol", protocol]
        command = [sys.executable, "-m", "erpscreen", *demo, "--data", folder / protocol]
        subprocess.run(command, check=True, capture_output=True)
    qemu = ["qemu-aarch64", "-cpu", "cortex-a72", "-L", root, "-plugin", plugin]
    environment = {name: value for name, value in os.environ.items() if "CORETYPE" not in name} | {
        "PYTHONPATH": f"{BUILT / 'site'}:{HERE.parents[1]}",
        "PYTHONHOME": str(root / "usr"),
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
        "ERPSCREEN_DATA": "/nonexistent",
    }
    python = [*qemu, root / "usr/bin/python3.11", HERE / "work.py"]
    for arguments in ([], [folder]):  # the first run only leaves its bytecode
        done = subprocess.run(
            [*python, *arguments], env=environment, check=True, capture_output=True, text=True
        )
    counts = [0, *map(int, re.findall(r"^instructions (\d+)", done.stderr, re.M))]
    spans = zip(counts[::2], counts[1::2], strict=True)
    return zip(done.stdout.splitlines(), (end - start for start, end in spans), strict=True)


def run():
    if not (BUILT / "site" / "erpscreen").exists():
        print("Skipped arm: run `make test-aarch64` first.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder:
        for name, count in _counted(Path(folder)):
            estimate = f"ESTIMATE for a Pi 4: {count / PI_4_HZ:.2g} to {2 * count / PI_4_HZ:.2g} s"
            yield Figure(name, count / 1e9, "G instr.", estimate)
