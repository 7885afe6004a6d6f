"""Time and memory of reading a long text recording. Alone: python -m benchmarks.text_files"""

import json
import resource
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Figure, whole_process
from erpscreen.recording.electrodes import MONTAGE_16

RATE_HZ = 250


def write_csv(path: Path, megabytes: int) -> int:
    """Simulated noise on 16 channels, with times and a marker column. Returns its rows."""
    noise = np.random.default_rng(0).normal(0, 20, (10 * RATE_HZ, len(MONTAGE_16)))
    cells, rows = [",".join(f"{value:.3f}" for value in row) for row in noise], 0
    with path.open("w") as file:
        file.write(",".join(["time", *MONTAGE_16, "marker"]) + "\n")
        while file.tell() < megabytes * 1e6:
            file.writelines(f"{i / RATE_HZ:.3f},{row},0\n" for i, row in enumerate(cells, rows))
            rows += len(cells)
    return rows


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        for megabytes, target_s in ((30, None), (150, 5), (450, None)):
            rows = write_csv(path, megabytes)
            before = _children_cpu_s()
            command = ("-m", "erpscreen", "inspect", path, "--json")
            seconds, peak_mb, printed = whole_process(*command, rounds=1)
            assert json.loads(printed)["samples"] == rows
            detail = f"{_children_cpu_s() - before:.1f} s of CPU, peak {peak_mb:.0f} MB"
            yield Figure(f"inspect, {megabytes} MB of CSV", seconds, "s", detail, at_most=target_s)


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    for figure in run():
        print(figure, flush=True)
