"""Print every figure that README.md gives for the trigger circuit.

The exit status is 1 if the circuit fails anywhere, or if the earlier circuit's faults go unseen.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

from plugging import DB_PER_VOLT, ONE_EAR, STATED_PEAK_DB, Walk, every_move, fumbling, peak_db
from pulses import simulate
from spice import EARLIER, TRIGGER, Build

BUILDS = 100
FUMBLES = 50


def builds(circuit: Path) -> list[Build]:
    return [Build.from_seed(circuit, seed) for seed in range(BUILDS)]


def none_fires(circuit: Path, lead_ohms: float) -> bool:
    fired = sum(simulate(build, lead_ohms, None) is not None for build in builds(circuit))
    print(f"{circuit.stem}, {lead_ohms} Ohm, no burst: {fired} of {BUILDS} fire.", flush=True)
    return not fired


def all_work(circuit: Path, lead_ohms: float, db_per_volt: float, with_sound: bool = False) -> bool:
    found = [simulate(b, lead_ohms, db_per_volt, with_sound=with_sound) for b in builds(circuit)]
    usable = [pulse for pulse in found if pulse and pulse.is_usable]
    case = f"{circuit.stem}, {lead_ohms} Ohm, {db_per_volt} dB/V" + ", with a sound" * with_sound
    line = f"{case}: {len(usable)} of {BUILDS} work"
    if usable:
        delays, ends = [p.delay_ms for p in usable], [p.end_ms for p in usable]
        line += f", {min(delays):.2f}-{max(delays):.2f} ms late"
        line += f", ending at {min(ends):.0f}-{max(ends):.0f} ms"
    print(f"{line}.", flush=True)
    return len(usable) == BUILDS


def is_safe(
    circuit: Path, walks: Iterable[Walk], ear_ohms: float, lead_ohms: float, playing: bool = False
) -> bool:
    build, walks = Build.from_most_current(circuit), list(walks)
    loudest_db = max(
        peak_db(build, walk, ear_ohms=ear_ohms, lead_ohms=lead_ohms, playing=playing)
        for walk in walks
    )
    moves = sum(len(walk.states) - 1 for walk in walks)
    print(
        f"{circuit.stem}, {lead_ohms} Ohm, {'playing' if playing else 'silent'}, {moves} moves: "
        f"{loudest_db:.1f} dB peak in earpieces of {ear_ohms} Ohm and {DB_PER_VOLT} dB/V.",
        flush=True,
    )
    return loudest_db < STATED_PEAK_DB


def main() -> int:
    one_ear = list(every_move([ONE_EAR]))
    every_order = [*every_move(), *map(fumbling, range(FUMBLES))]
    controls = [
        is_safe(EARLIER, one_ear, ear_ohms=32, lead_ohms=0),
        all_work(EARLIER, 0.5, 120),
        all_work(EARLIER, 1, 120),
    ]
    checks = [
        none_fires(TRIGGER, 1),
        *(all_work(TRIGGER, lead_ohms, 120) for lead_ohms in (1, 0.5, 0)),
        all_work(TRIGGER, 1, 90),
        *(all_work(TRIGGER, 1, db_per_volt, with_sound=True) for db_per_volt in (120, 90)),
        is_safe(TRIGGER, one_ear, ear_ohms=32, lead_ohms=0),
        is_safe(TRIGGER, every_order, ear_ohms=300, lead_ohms=0),
        is_safe(TRIGGER, every_order, ear_ohms=300, lead_ohms=1, playing=True),
    ]
    return int(any(controls) or not all(checks))


if __name__ == "__main__":
    sys.exit(main())
