"""A BIDS cohort of simulated patients, with made-up MMSE scores and imaging tables."""

from pathlib import Path

import numpy as np

from erpscreen.appliance.simulation.offline import simulated_visit
from erpscreen.appliance.simulation.profile import SEVERITY, Group, Profile
from erpscreen.cli.console import progress
from erpscreen.formats.bids.writer import BidsWriter

_LABELS = {"healthy": "control", "mci": "MCI", "impaired": "AD"}
# Made-up but plausible: each region's size, and its loss with the disease in standard deviations.
_MRI = {
    "Hippocampus": (3600, 1.5),
    "Entorhinal": (1800, 1.3),
    "Amygdala": (1500, 1.2),
    "Parahippocampal": (2000, 0.8),
    "MiddleTemporal": (10500, 1.0),
    "InferiorTemporal": (10000, 0.9),
    "Fusiform": (9000, 0.7),
    "InferiorParietal": (12500, 0.7),
    "Precuneus": (9000, 0.7),
    "PosteriorCingulate": (3000, 0.5),
    "SuperiorFrontal": (20000, 0.4),
    "Thalamus": (6500, 0.2),
    "Caudate": (3400, 0.0),
    "LateralVentricle": (17000, -0.8),
}
# Each region's loss of uptake, likewise.
_PET = {
    "PosteriorCingulate": 1.4,
    "Precuneus": 1.3,
    "Angular": 1.3,
    "InferiorParietal": 1.1,
    "MiddleTemporal": 1.0,
    "InferiorTemporal": 0.9,
    "Hippocampus": 0.8,
    "Supramarginal": 0.8,
    "SuperiorParietal": 0.6,
    "MiddleFrontal": 0.6,
    "SuperiorTemporal": 0.5,
    "SuperiorFrontal": 0.4,
    "Orbitofrontal": 0.3,
    "AnteriorCingulate": 0.3,
    "Insula": 0.3,
    "Caudate": 0.3,
    "Thalamus": 0.2,
    "Occipital": 0.1,
    "Sensorimotor": 0.0,
    "Putamen": 0.0,
    "Cerebellum": 0.0,
}
_SIDES = ("Left", "Right")


def write_cohort(
    folder: Path,
    *,
    people: int,
    mci: bool,
    imaging: bool,
    stimuli: int,
    rest_s: float,
    seed: int,
    protocol: str,
) -> None:
    writer = BidsWriter(folder, f"SIMULATED oddball cohort {seed}")
    groups: list[Group] = ["healthy", "impaired", "mci"] if mci else ["healthy", "impaired"]
    rows, mri, pet = [], [], []
    for number in progress(range(people), "Simulating", people):
        rng = np.random.default_rng([seed, number])
        group, name = groups[number % len(groups)], f"sub-sim{number + 1:04}"
        profile = Profile.draw(group, rng)
        visit = simulated_visit(
            profile,
            stimuli=stimuli,
            rest_s=rest_s,
            seed=int(rng.integers(1 << 31)),
            protocol=protocol,
        )
        writer.add(visit, name)
        severity = SEVERITY[group]
        slowing = (profile.p3b_ms - 390) / 45
        mmse = np.clip(
            rng.normal(29.3 - 8 * severity - severity * slowing, 0.8 + 2.5 * severity), 5, 30
        )
        rows.append(
            {
                "participant_id": name,
                "group": _LABELS[group],
                "age": profile.age,
                "sex": str(rng.choice(["F", "M"])),
                "MMSE": round(mmse),
                "simulated": "yes",
            }
        )
        mri.append({"participant_id": name, "simulated": "yes", **_mri(severity, rng)})
        pet.append({"participant_id": name, "simulated": "yes", **_pet(severity, rng)})
    writer.table("participants.tsv", rows)
    if imaging:
        writer.table("phenotype/mri.tsv", mri)
        writer.table("phenotype/pet.tsv", pet)


def _mri(severity: float, rng: np.random.Generator) -> dict[str, float]:
    head_size, stage = rng.lognormal(0, 0.09), severity + rng.normal(0, 0.4)
    volumes = {
        f"{side}-{name}": round(size * head_size * np.exp(0.1 * rng.normal(-loss * stage, 0.85)), 1)
        for side in _SIDES
        for name, (size, loss) in _MRI.items()
    }
    return {"ICV": round(1.5e6 * head_size), **volumes}


def _pet(severity: float, rng: np.random.Generator) -> dict[str, float]:
    dose, stage = rng.lognormal(1.5, 0.2), severity + rng.normal(0, 0.4)
    losses = {f"{side}-{name}": loss for side in _SIDES for name, loss in _PET.items()}
    uptake = {
        name: round(dose * (1.4 + 0.1 * rng.normal(-loss * stage, 0.85)), 4)
        for name, loss in (losses | {"Vermis": 0.0}).items()
    }
    return {"Pons": round(dose, 4), **uptake}
