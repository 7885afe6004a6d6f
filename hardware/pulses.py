"""What pin D12 does when the sound adapter sends the trigger's burst."""

from dataclasses import dataclass

import numpy as np
from spice import Build, volts

from erpscreen.appliance.equipment.mixer import BURST_BELOW_DB, CEILING_DB, TRIGGER_S
from erpscreen.appliance.equipment.sounds import NOVEL_S, TARGET_HZ

ONSET_S = 0.02  # after one whole cycle of hum
LOW_V, HIGH_V = 0.66, 2.64  # between these, the Cyton may read either level

_SEATED = [
    f"Vcontact{plug}_{name} plug{plug}_{name} socket{plug}_{name} 0"
    for plug, names in ((1, "tip ring sleeve"), (2, "tip ring sleeve"), (3, "v5 ground"))
    for name in names.split()
]


@dataclass(frozen=True)
class Pulse:
    delay_ms: float
    """From the burst's onset until D12 is low for the rest of the burst."""
    end_ms: float
    """From the burst's onset until D12 is high for good."""
    bounces: bool
    """Whether D12 falls again once the adapter is silent."""

    @property
    def is_usable(self) -> bool:
        """It begins within one conversion, and the software accepts its width."""
        return 0 < self.delay_ms < 4 and 20 <= self.end_ms <= 240 and not self.bounces


def simulate(
    build: Build, lead_ohms: float, db_per_volt: float | None, *, with_sound: bool = False
) -> Pulse | None:
    """None if D12 stays high. The headphones' sensitivity sets the level, and None sends no burst.

    A sound on the left channel reaches the circuit through the resistance of the sleeve's wire.
    """
    burst_v = volts(CEILING_DB - BURST_BELOW_DB, db_per_volt) if db_per_volt else 0
    sound_v = volts(CEILING_DB, db_per_volt) if db_per_volt and with_sound else 0
    silent_s = ONSET_S + (NOVEL_S if with_sound else TRIGGER_S)
    interference = "sqrt(2) * (0.3m * sin(2*pi*3k*time) + 10m * sin(2*pi*50*time))"
    lines = [
        "Vsupply socket3_v5 0 SIN({supply} 50m 1k)",
        "Vadapter adapter 0 SIN(0 10m 5k)",
        f"Bleft left adapter V = {_tone(sound_v, TARGET_HZ, NOVEL_S)}",
        f"Bright right adapter V = {_tone(burst_v, 4000, TRIGGER_S)} + {interference}",
        *_SEATED,
        ".options rshunt=1e12",  # without it, ngspice misses the resting state of some builds
        ".options trtol=20 reltol=3m chgtol=1p",
        f".tran 20u {silent_s + 0.035}",
    ]
    times, d12 = build.run(lines, ["d12"], lead_ohms=lead_ohms, ear_ohms=16)
    not_high = times[d12 < HIGH_V]
    if not len(not_high):
        return None
    not_low = times[(d12 > LOW_V) & (times < ONSET_S + TRIGGER_S - 0.001)]
    start_s = not_high[0] if not_high[0] < ONSET_S else not_low[-1]
    end_s = not_high[-1] if d12[-1] >= HIGH_V else np.inf
    falls = times[1:][(d12[:-1] > LOW_V) & (d12[1:] <= LOW_V)]
    return Pulse(
        delay_ms=float(1000 * (start_s - ONSET_S)),
        end_ms=float(1000 * (end_s - ONSET_S)),
        bounces=bool((falls > silent_s + 0.001).any()),
    )


def _tone(rms_v: float, hz: float, length_s: float) -> str:
    is_on = f"(time > {ONSET_S}) * (time < {ONSET_S + length_s})"
    return f"{rms_v} * sqrt(2) * cos(2*pi*{hz}*(time - {ONSET_S})) * {is_on}"
