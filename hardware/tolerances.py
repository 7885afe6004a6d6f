"""Simulate the trigger circuit in ngspice, with every part at one end of its tolerance or the other."""

import random
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from erpscreen.audio.mixer import BURST_BELOW_DB, CEILING_DB

NETLIST = Path(__file__).with_name("trigger.cir")
ONSET_S = 0.02
HEADPHONES_DB_PER_VOLT = (90, 105, 120)
_TOLERANCES = {"R": 0.05, "C": 0.2}
_EXTREMES = {
    "supply": (4.75, 5.25),
    "gbw": (0.6e6, 1.4e6),
    "offset_a": (-4.5e-3, 4.5e-3),
    "offset_b": (-4.5e-3, 4.5e-3),
    "schottky": (10e-9, 200e-9),
    "ctr": (0.3, 2.0),  # the CNY17-3's least is 1.0 at 10 mA; this allows for less current, and age
}


@dataclass(frozen=True)
class Pulse:
    delay_ms: float
    width_ms: float
    is_single: bool


def burst_volts(db_per_volt: float) -> float:
    """RMS, once headphones of this sensitivity have been calibrated."""
    return float(10 ** ((CEILING_DB - BURST_BELOW_DB - db_per_volt) / 20))


def simulate(burst_rms: float, seed: int) -> Pulse | None:
    """What pin D12 does in one build of the circuit. None if it stays high throughout."""
    rng = random.Random(seed)

    def varied(part: re.Match[str]) -> str:
        return f"{part[1]} {{{part[3]} * {1 + rng.choice((-1, 1)) * _TOLERANCES[part[2]]}}}"

    netlist = re.sub(r"^(([RC])\d+ \S+ \S+) (\S+)$", varied, NETLIST.read_text(), flags=re.M)
    values = {name: rng.choice(ends) for name, ends in _EXTREMES.items()}
    for name, value in (values | {"burst_rms": burst_rms}).items():
        netlist = re.sub(rf"\b{name}=\S+", f"{name}={value}", netlist, count=1)
    done = subprocess.run(["ngspice", "-b"], input=netlist, capture_output=True, text=True)
    found = {k: float(v) for k, v in re.findall(r"^(\w+) += +([-+.e\d]+)", done.stdout, re.M)}
    if found["lowest"] > 2.64:
        return None
    falls, rises = (found.get(name, float("nan")) for name in ("falls", "rises"))
    return Pulse(1000 * (falls - ONSET_S), 1000 * (rises - falls), found.get("falls_last") == falls)


def is_usable(pulse: Pulse | None) -> bool:
    """One pulse, within a conversion of the onset, and of a width that visit/pins.py accepts."""
    return bool(
        pulse and pulse.is_single and 0 < pulse.delay_ms < 4 and 20 <= pulse.width_ms <= 240
    )


def main(builds: int = 100) -> int:
    failures = sum(simulate(0, seed) is not None for seed in range(builds))
    print(f"No burst: {failures} of {builds} builds fire.")
    for sensitivity in HEADPHONES_DB_PER_VOLT:
        volts = burst_volts(sensitivity)
        found = [simulate(volts, seed) for seed in range(builds)]
        pulses = [pulse for pulse in found if pulse and is_usable(pulse)]
        failures += builds - len(pulses)
        delays, widths = [p.delay_ms for p in pulses], [p.width_ms for p in pulses]
        print(
            f"{sensitivity} dB/V, {1000 * volts:.1f} mV: {len(pulses)} of {builds} work, "
            f"{min(delays):.2f}-{max(delays):.2f} ms late, {min(widths):.0f}-{max(widths):.0f} ms wide."
        )
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
