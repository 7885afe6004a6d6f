"""Timing, and the figures that come of it."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import erpscreen_core as core


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return bool(self.value >= self.at_least)
        return None if self.at_most is None else bool(self.value <= self.at_most)

    def __str__(self) -> str:
        goal = self.at_most if self.at_least is None else self.at_least
        verdict = "" if goal is None else f"{'meets' if self.met else 'MISSES'} {goal:g}"
        return f"{self.name:<52}{self.value:8.3g} {self.unit:<9}{verdict:<13}{self.detail}"


def best_times(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each one's best time. They take turns, so that a busy moment falls on all alike."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:{'.3g' if seconds < 0.1 else '.0f'}} ms"


def speed_up(name: str, ours_s: float, peer_s: float, target: float | None = None) -> Figure:
    detail = f"{_ms(ours_s)} against {_ms(peer_s)}"
    return Figure(name, peer_s / ours_s, "x", detail, at_least=target)


def on_each_wide_path(
    name: str, ours: Callable[[], object], peer: Callable[[], object], target: float
) -> Iterator[Figure]:
    """Few machines have AVX-512, so where it is in use the next path is measured too."""
    yield speed_up(name, *best_times(ours, peer), target)
    if core.active_path() == "avx512":
        core.select_path("avx2")
        times = best_times(ours, peer)
        core.select_path("avx512")
        yield speed_up("  with AVX2 alone", *times)


def memory_mb(pid: int, field: str = "VmRSS") -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6


# A child's peak memory would otherwise start from that of the large process that forked it.
_MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen([sys.executable, *sys.argv[1:]])
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)
sys.exit(bool(status))
"""


def whole_process(*arguments: object, rounds: int = 5) -> tuple[float, float, str]:
    """Run Python with these arguments. Returns its best time, its peak MB and what it printed."""
    command = [sys.executable, "-S", "-c", _MEASURE, *map(str, arguments)]
    environment = os.environ | {"ERPSCREEN_DATA": "/nonexistent"}
    runs = []
    for _ in range(rounds):
        done = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
        *printed, last = done.stdout.splitlines()
        runs.append((*map(float, last.split()), "\n".join(printed)))
    return min(runs)
