"""python -m benchmarks [--json] [NAME...]"""

import argparse
import dataclasses
import json
import os
import platform
import re
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

GROUPS = (
    "core",
    "packets",
    "rest",
    "text_files",
    "models",
    "serving",
    "scaling",
    "adaptive",
    "arm",
)
NEED_TORCH = ("models", "scaling")


def hardware() -> str:
    import erpscreen_core

    found = re.search(r"^(?:Model|model name)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M)
    return (
        f"{found[1] if found else platform.machine()}, {os.cpu_count()} cores, "
        f"{erpscreen_core.active_path()}, Python {platform.python_version()}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="NAME", help=f"any of {', '.join(GROUPS)}")
    parser.add_argument("--json", action="store_true", help="print one line of JSON per figure")
    given = parser.parse_args()
    if unknown := set(given.groups) - set(GROUPS):
        parser.error(f"there is no benchmark {min(unknown)!r}")
    print(json.dumps({"hardware": hardware()}) if given.json else hardware())
    for group in given.groups or GROUPS:
        if group in NEED_TORCH and not find_spec("torch"):
            print(f"Skipped {group}: it needs the train extra.", file=sys.stderr)
            continue
        for figure in import_module(f"benchmarks.{group}").run():
            fields = dataclasses.asdict(figure) | {"group": group, "met": figure.met}
            print(json.dumps(fields) if given.json else figure, flush=True)


main()
