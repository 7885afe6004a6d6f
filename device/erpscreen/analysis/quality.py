"""Each electrode's signal quality, and what to do about it."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel

from erpscreen.analysis.erp import TrialCounts
from erpscreen.analysis.faults import CELL_S, Fault, FaultMap
from erpscreen.errors import listed
from erpscreen.recording.types import Recording, uv_per_unit

PLAUSIBLE_UV = (0.5, 5000.0)  # peak to peak in a quarter second; EEG has about 10 to 200
_BAD_MAINS_UV = 200.0
_RAW_FAULTS = {"gaps": Fault.GAP, "railed": Fault.RAILED, "flat": Fault.FLAT}
_ADVICE = {
    "gaps": ("has mostly missing samples", "check the link to the amplifier"),
    "railed": ("is railed, at the amplifier's limit", "reseat the electrodes and add gel"),
    "flat": ("is flat", "check that the leads are plugged in and the channels switched on"),
    "mains": ("is swamped by mains hum", "reseat the electrodes and add gel"),
    "shorted": ("is the same as at another electrode", "wipe away the gel between them"),
    "noisy": ("is far larger than elsewhere", "reseat the electrodes"),
    "muscle": ("is mostly muscle or electrical noise", "check contact and help the patient relax"),
}


class ElectrodeQuality(BaseModel):
    problem: str | None = None
    """Why the electrode is not used: gaps, railed, flat, mains, shorted, noisy or muscle."""
    gap_share: float
    railed_share: float
    flat_share: float
    mains_uv: float | None
    peak_to_peak_uv: float | None
    rest_clean_s: int | None = None
    rest_dropped: dict[str, int] = {}
    trials: dict[str, TrialCounts] = {}


def unnamed_quality(recording: Recording) -> dict[str, ElectrodeQuality]:
    """By label, for the first ten minutes of a recording that names no electrode."""
    indices = [
        i for i, c in enumerate(recording.channels) if uv_per_unit(c.unit) and not c.auxiliary
    ]
    if not indices:
        return {}
    channels = [recording.channels[index] for index in indices]
    faults = FaultMap(
        rate_hz=recording.sample_rate_hz, rails_uv=np.array([c.rails_uv for c in channels])
    )
    for chunk in recording.chunks_uv(indices):
        faults.feed(chunk)
        if len(faults.codes) * CELL_S > 600:
            break
    return raw_quality([channel.label for channel in channels], faults)


def raw_quality(electrodes: Sequence[str], faults: FaultMap) -> dict[str, ElectrodeQuality]:
    codes = faults.codes
    shares = {
        name: (codes == fault).sum(axis=0) / max(1, len(codes))
        for name, fault in _RAW_FAULTS.items()
    }
    span_uv, mains_uv = faults.levels_uv()
    usual_mains = np.median(np.nan_to_num(mains_uv))
    quality = {}
    for c, electrode in enumerate(electrodes):
        problem = None
        broken = (shares["railed"][c] + shares["flat"][c]) / max(1 - shares["gaps"][c], 1e-9)
        if shares["gaps"][c] > 0.99:
            problem = "gaps"
        elif broken > 0.5:
            problem = "railed" if shares["railed"][c] >= shares["flat"][c] else "flat"
        elif mains_uv[c] > max(_BAD_MAINS_UV, 10 * usual_mains):
            problem = "mains"
        quality[electrode] = ElectrodeQuality(
            problem=problem,
            gap_share=shares["gaps"][c],
            railed_share=shares["railed"][c],
            flat_share=shares["flat"][c],
            mains_uv=None if np.isnan(mains_uv[c]) else mains_uv[c],
            peak_to_peak_uv=None if np.isnan(span_uv[c]) else span_uv[c],
        )
    return quality


def implausible(name: str, quality: dict[str, ElectrodeQuality]) -> str | None:
    """A sentence if the amplitudes cannot be those of EEG in the stated unit."""
    spans = [q.peak_to_peak_uv for q in quality.values() if q.peak_to_peak_uv and not q.problem]
    if not spans or PLAUSIBLE_UV[0] <= np.median(spans) <= PLAUSIBLE_UV[1]:
        return None
    if np.median(spans) > PLAUSIBLE_UV[1] and any(q.problem == "railed" for q in quality.values()):
        return (
            f"The other channels of {name} swing by {np.median(spans) / 1000:.0f} mV, as electrodes "
            "do that touch nothing; check the ear clips and the cap."
        )
    return (
        f"{name} swings by {np.median(spans):.3g} uV where EEG swings by about 10 to 200, so its "
        "unit may be wrong; state the true one with --unit, or else check the electrodes."
    )


def describe_problems(quality: dict[str, ElectrodeQuality]) -> list[str]:
    sentences = []
    for problem, (what, cure) in _ADVICE.items():
        names = [name for name, q in quality.items() if q.problem == problem]
        if len(names) > len(quality) / 2 and problem in ("railed", "flat", "mains"):
            cure = "check the ear clips (reference and ground) first"
        if names:
            sentences.append(f"The signal at {listed(names)} {what}; {cure}.")
    return sentences
