"""Each electrode's signal quality, and what to do about it."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel

from erpscreen.analysis.order import median
from erpscreen.analysis.quality.faults import CELL_S, Fault, FaultMap
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.types import Recording, uv_per_unit

PLAUSIBLE_UV = (0.5, 5000.0)  # peak to peak in a quarter second; EEG has about 10 to 200
_BAD_MAINS_UV = 200.0
_RAW_FAULTS = {"gaps": Fault.GAP, "railed": Fault.RAILED, "flat": Fault.FLAT}

Problem = Literal["gaps", "railed", "flat", "mains", "shorted", "noisy", "muscle"]

# For each problem: its code, and its code when most electrodes have it.
_CODES: dict[Problem, tuple[Code, Code]] = {
    "gaps": (Code.ELECTRODES_GAPS, Code.ELECTRODES_GAPS),
    "railed": (Code.ELECTRODES_RAILED, Code.MOSTLY_RAILED),
    "flat": (Code.ELECTRODES_FLAT, Code.MOSTLY_FLAT),
    "mains": (Code.ELECTRODES_MAINS, Code.MOSTLY_MAINS),
    "shorted": (Code.ELECTRODES_SHORTED, Code.ELECTRODES_SHORTED),
    "noisy": (Code.ELECTRODES_NOISY, Code.ELECTRODES_NOISY),
    "muscle": (Code.ELECTRODES_MUSCLE, Code.ELECTRODES_MUSCLE),
}


class TrialCounts(BaseModel, frozen=True):
    played: int
    clean: int
    dropped: dict[str, int]


class ElectrodeQuality(BaseModel, frozen=True):
    problem: Problem | None = None
    """Why the electrode is not used."""
    gap_share: float
    railed_share: float
    flat_share: float
    mains_uv: float | None
    peak_to_peak_uv: float | None
    rest_clean_s: int | None = None
    rest_dropped: dict[str, int] = {}
    trials: dict[str, TrialCounts] = {}


Quality = Mapping[str, ElectrodeQuality]


def best_of(runs: Sequence[Quality]) -> Quality:
    """Each electrode as in the first run in which it has no problem, or else in its first."""
    best: dict[str, ElectrodeQuality] = {}
    for name, quality in (item for run in runs for item in run.items()):
        if name not in best or (best[name].problem and not quality.problem):
            best[name] = quality
    return best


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
    usual_mains = median(np.nan_to_num(mains_uv))
    quality = {}
    for c, electrode in enumerate(electrodes):
        problem: Problem | None = None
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


def implausible(name: str, quality: Quality) -> tuple[Finding, ...]:
    """Whether the amplitudes cannot be those of EEG in the stated unit."""
    spans = [q.peak_to_peak_uv for q in quality.values() if q.peak_to_peak_uv and not q.problem]
    if not spans or PLAUSIBLE_UV[0] <= (swing_uv := median(spans)) <= PLAUSIBLE_UV[1]:
        return ()
    if swing_uv > PLAUSIBLE_UV[1] and any(q.problem == "railed" for q in quality.values()):
        return (warning(Code.ELECTRODES_FLOATING, name=name, swing_mv=swing_uv / 1000),)
    return (warning(Code.UNIT_IMPLAUSIBLE, name=name, swing_uv=swing_uv),)


def describe_problems(quality: Quality) -> list[Finding]:
    found = []
    for problem, (some, most) in _CODES.items():
        if names := [name for name, q in quality.items() if q.problem == problem]:
            found.append(warning(most if len(names) > len(quality) / 2 else some, electrodes=names))
    return found
