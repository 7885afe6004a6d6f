"""A simulated visit's recording, made directly, without an amplifier or a state machine."""

from dataclasses import replace

import numpy as np

from erpscreen.appliance.equipment.mixer import CEILING_DB
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.simulation.patient import Conditions, Patient
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.errors import InputError
from erpscreen.recording.electrodes import MONTAGE_16
from erpscreen.recording.types import Event, Recording

RATE_HZ = 256


def simulated_visit(
    profile: Profile, *, stimuli: int, rest_s: float, seed: int, protocol: str = "outpatient"
) -> Recording:
    """Eyes-closed rest, then so many of the protocol's sounds, without breaks."""
    rng, task = np.random.default_rng([seed, 1]), load_protocol(protocol).task
    if task is None:
        raise InputError(f"The protocol {protocol} has no sounds; choose another.")
    kinds: list[str] = []
    while len(kinds) < stimuli:
        kinds += task.sequence(rng)
    conditions = Conditions()
    patient = Patient(profile, conditions, rate_hz=RATE_HZ, seed=seed)
    edges_s = rest_s + 1 + np.cumsum(rng.uniform(*task.interval_s, stimuli + 2))
    edges = (edges_s * RATE_HZ).astype(int).tolist()
    patient.instruct("rest")
    parts = [patient.sample(0, edges[0])[0]]
    events = [Event(0.0, "eyes_closed", rest_s)] if rest_s else []
    patient.instruct("oddball")
    for index, kind in enumerate(kinds[:stimuli]):
        patient.hear(float(edges_s[index]), kind, CEILING_DB)
        events.append(Event(float(edges_s[index]), kind))
        parts.append(patient.sample(edges[index], edges[index + 1] - edges[index])[0])
    parts.append(patient.sample(edges[stimuli], 2 * RATE_HZ)[0])
    recording = Recording.from_array(
        np.concatenate(parts),
        labels=MONTAGE_16,
        sample_rate_hz=RATE_HZ,
        events=[*events, *(Event(at_s, "button") for at_s in patient.presses_s)],
        name="simulated visit",
        simulated=True,
    )
    return replace(recording, mains_hz=conditions.mains_hz, task=protocol)
