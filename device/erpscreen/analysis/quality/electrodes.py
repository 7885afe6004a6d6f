"""Each electrode's signal quality, and what to do about it."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from erpscreen.analysis.quality.faults import CELL_S, Codes, Fault, FaultMap
from erpscreen.analysis.quantiles import median
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.types import Float64, Recording, uv_per_unit

PLAUSIBLE_UV = (0.5, 5000.0)  # peak to peak in a quarter second; EEG has about 10 to 200
_BAD_MAINS_UV = 200.0
_RAW_FAULTS = np.array([Fault.GAP, Fault.RAILED, Fault.FLAT], np.uint8)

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
    corrected: int = 0
    """How many of the clean trials had a blink subtracted."""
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
    rest_dropped: dict[str, int] = Field(default_factory=dict)
    trials: dict[str, TrialCounts] = Field(default_factory=dict)


Quality = Mapping[str, ElectrodeQuality]


def best_of(runs: Sequence[Quality]) -> Quality:
    """Return each electrode's quality from its first run without a problem, or else its first."""
    best: dict[str, ElectrodeQuality] = {}
    for run in runs:
        for name, quality in run.items():
            if name not in best or (best[name].problem and not quality.problem):
                best[name] = quality
    return best


def unnamed_quality(recording: Recording) -> dict[str, ElectrodeQuality]:
    """Return quality by channel label, in the first ten minutes, where no electrode is named."""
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


def _shares(codes: Codes) -> Float64:
    """Return (electrodes, 3): the shares of cells that are gaps, railed and flat."""
    return np.array([(codes == fault).sum(axis=0) / max(1, len(codes)) for fault in _RAW_FAULTS]).T


def raw_quality(
    electrodes: Sequence[str], faults: FaultMap, scored_s: Sequence[tuple[float, float]] = ()
) -> dict[str, ElectrodeQuality]:
    """Return each electrode's quality before filtering.

    The shares are of the whole recording, but a problem is decided on the `scored_s` stretches.
    """
    whole, scored = _shares(faults.codes), _shares(faults.within(scored_s or [(0, np.inf)]))
    span_uv, mains_uv = faults.levels_uv()
    most_mains_uv = max(_BAD_MAINS_UV, 10 * median(np.fmax(mains_uv, 0)))
    quality = {}
    rows = np.column_stack((whole, scored, span_uv, mains_uv)).tolist()
    for electrode, row in zip(electrodes, rows, strict=True):
        gap_share, railed_share, flat_share, gaps, railed, flat, span, mains = row
        problem: Problem | None = None
        if gaps > 0.99:
            problem = "gaps"
        elif (railed + flat) / (1 - gaps) > 0.5:
            problem = "railed" if railed >= flat else "flat"
        elif mains > most_mains_uv:
            problem = "mains"
        quality[electrode] = ElectrodeQuality(
            problem=problem,
            gap_share=gap_share,
            railed_share=railed_share,
            flat_share=flat_share,
            mains_uv=None if math.isnan(mains) else mains,
            peak_to_peak_uv=None if math.isnan(span) else span,
        )
    return quality


def implausible(name: str, quality: Quality) -> tuple[Finding, ...]:
    """Return a finding if the amplitudes cannot be those of EEG in the stated unit."""
    spans = [q.peak_to_peak_uv for q in quality.values() if q.peak_to_peak_uv and not q.problem]
    if not spans:
        return ()
    swing_uv = median(spans)
    if PLAUSIBLE_UV[0] <= swing_uv <= PLAUSIBLE_UV[1]:
        return ()
    if swing_uv > PLAUSIBLE_UV[1] and any(q.problem == "railed" for q in quality.values()):
        return (warning(Code.ELECTRODES_FLOATING, name=name, swing_mv=swing_uv / 1000),)
    return (warning(Code.UNIT_IMPLAUSIBLE, name=name, swing_uv=swing_uv),)


def describe_problems(quality: Quality) -> list[Finding]:
    """Return a warning for each kind of problem, which names the electrodes that have it."""
    findings = []
    for problem, (code_if_some, code_if_most) in _CODES.items():
        if names := [name for name, q in quality.items() if q.problem == problem]:
            code = code_if_most if len(names) > len(quality) / 2 else code_if_some
            findings.append(warning(code, electrodes=names))
    return findings
