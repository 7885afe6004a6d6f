"""The loudest peak in an ear while the plugs go in and out, and the power comes and goes."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from spice import Build, volts

from erpscreen.appliance.equipment.mixer import BURST_BELOW_DB, CEILING_DB
from erpscreen.appliance.equipment.sounds import CREST

Position = frozenset[tuple[str, str]]
"""Each pair is a contact of a plug, and the contact of its socket that it touches."""
State = tuple[Position, Position, Position]
"""Of the adapter's plug J1, the headphones' plug in J2, and the USB plug."""

DB_PER_VOLT = 120  # the most sensitive headphones that the manual allows
STATED_PEAK_DB = 99  # in docs/safety.md
SETTLED_S = 1.0
_EDGE_S = 1e-5


@dataclass(frozen=True)
class Walk:
    states: list[State]
    pauses_s: list[float]
    """How long each state lasts."""


def _any_of(*contacts: str) -> list[Position]:
    return [
        frozenset((name, name) for name in touching)
        for count in range(len(contacts) + 1)
        for touching in combinations(contacts, count)
    ]


def _position(pairs: str) -> Position:
    return frozenset(tuple(pair.split(">")) for pair in pairs.split())


# On its way in, a plug passes the socket's sleeve and ring. A contact of the socket that lies
# across two of the plug's shorts them.
_SLIDING = (
    "tip>sleeve",
    "tip>sleeve ring>sleeve",
    "ring>sleeve",
    "tip>ring",
    "tip>ring ring>sleeve",
    "tip>ring ring>sleeve sleeve>sleeve",
    "tip>ring sleeve>sleeve",
    "tip>ring ring>ring",
    "tip>ring ring>ring sleeve>sleeve",
    "tip>ring ring>ring ring>sleeve sleeve>sleeve",
    "tip>tip tip>ring ring>ring sleeve>sleeve",
    "tip>tip ring>ring ring>sleeve sleeve>sleeve",
)
AUDIO = [*_any_of("tip", "ring", "sleeve"), *map(_position, _SLIDING)]
USB = _any_of("v5", "ground")
ONE_EAR = _position("tip>tip sleeve>sleeve")


def every_move(headphones: Sequence[Position] = AUDIO) -> Iterator[Walk]:
    """Walks in which, from every state, each plug moves to each of its other positions.

    Every order of plugging and unplugging is a chain of these moves.
    """
    choices = (AUDIO, headphones, USB)
    for home in product(*choices):
        states = [home]
        for plug, positions in enumerate(choices):
            for position in positions[positions.index(home[plug]) + 1 :]:
                states += [_moved(home, plug, position), home]
        if len(states) > 1:
            yield Walk(states, [SETTLED_S] * len(states))


def fumbling(seed: int, moves: int = 100) -> Walk:
    """Random moves, 0.1 to 300 ms apart, which leave charge in the capacitors."""
    rng, choices = random.Random(seed), (AUDIO, AUDIO, USB)
    states = [tuple(rng.choice(positions) for positions in choices)]
    for _ in range(moves):
        plug = rng.randrange(len(choices))
        states.append(_moved(states[-1], plug, rng.choice(choices[plug])))
    return Walk(states, [10 ** rng.uniform(-4, -0.5) for _ in states])


def _moved(state: State, plug: int, position: Position) -> State:
    return (*state[:plug], position, *state[plug + 1 :])


def peak_db(
    build: Build,
    walk: Walk,
    *,
    ear_ohms: float,
    lead_ohms: float = 0,
    playing: bool = False,
) -> float:
    """Peak dB SPL in either ear. If `playing`, both channels are held at opposite extremes."""
    left_v = playing * np.sqrt(2) * CREST * volts(CEILING_DB, DB_PER_VOLT)
    right_v = playing * -np.sqrt(2) * volts(CEILING_DB - BURST_BELOW_DB, DB_PER_VOLT)
    ends_s = np.cumsum(walk.pauses_s)
    lines = [
        "Vsupply socket3_v5 0 {supply}",
        "Vadapter adapter 0 0",
        f"Vleft left adapter {left_v}",
        f"Vright right adapter {right_v}",
        *_contacts(walk.states, ends_s),
        # A part that touches nothing needs some leakage, and looser limits, to be solved at all.
        ".options rshunt=1e8 cshunt=1p abstol=1u vntol=0.1m chgtol=1p",
        f".tran 1u {ends_s[-1]} 0 0.1",
    ]
    nodes = ["plug2_sleeve", "plug2_tip", "plug2_ring"]
    _, sleeve, *ears = build.run(lines, nodes, lead_ohms=lead_ohms, ear_ohms=ear_ohms)
    return DB_PER_VOLT + 20 * float(np.log10(max(np.abs(ears - sleeve).max(), 1e-9)))


def _contacts(states: list[State], ends_s: Sequence[float]) -> Iterator[str]:
    for plug, positions in enumerate(zip(*states, strict=True), start=1):
        for pair in sorted(frozenset().union(*positions)):
            closed = [int(pair in position) for position in positions]
            corners = [f"0 {closed[0]}"] + [
                f"{at_s:.7f} {before} {at_s + _EDGE_S:.7f} {after}"
                for at_s, before, after in zip(ends_s, closed, closed[1:], strict=False)
                if before != after
            ]
            name = f"contact{plug}_{pair[0]}_{pair[1]}"
            ends = f"plug{plug}_{pair[0]} socket{plug}_{pair[1]}"
            yield f"V{name} {name} 0 PWL({' '.join(corners)})"
            yield f"S{name} {ends} {name} 0 contact"
