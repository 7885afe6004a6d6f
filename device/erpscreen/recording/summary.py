"""What a recording holds, before any analysis."""

import numpy as np
from pydantic import BaseModel

from erpscreen.findings import Code, Finding, in_english, warning
from erpscreen.recording.conditions import Passband, Reference
from erpscreen.recording.electrodes import names_an_electrode, net_size
from erpscreen.recording.types import Recording


class ChannelSummary(BaseModel):
    label: str
    electrode: str | None
    against: str | None
    unit: str
    std_uv: float | None


class Inspection(BaseModel):
    name: str
    channels: list[ChannelSummary]
    sample_rate_hz: float | None
    samples: int
    missing_samples: int
    duration_s: float
    events: dict[str, int]
    simulated: bool
    warnings: list[str]
    findings: list[Finding] = []
    passband: Passband = Passband()
    reference: Reference | None = None


def summarise(recording: Recording) -> Inspection:
    """Describe a recording and each channel's standard deviation, in one pass over its samples."""
    channel_count = len(recording.channels)
    count, mean, squares = np.zeros((3, channel_count))
    missing = 0
    chunks = recording.chunks_uv(range(channel_count)) if channel_count else ()
    for chunk in chunks:
        present = np.abs(chunk) < 1e100
        missing += int((~present.any(axis=1)).sum())
        chunk_count = present.sum(axis=0)
        chunk_mean = np.where(present, chunk, 0).sum(axis=0) / np.maximum(chunk_count, 1)
        # Chan's rule for joining two variances.
        share = chunk_count / np.maximum(count + chunk_count, 1)
        squares += (np.where(present, chunk - chunk_mean, 0) ** 2).sum(axis=0)
        squares += (chunk_mean - mean) ** 2 * count * share
        mean += (chunk_mean - mean) * share
        count += chunk_count
    findings = list(recording.findings)
    if not any(channel.electrode for channel in recording.channels):
        findings.append(no_electrodes_finding(recording))
    return Inspection(
        name=recording.name,
        channels=[
            ChannelSummary(
                label=channel.label,
                electrode=channel.electrode,
                against=channel.against,
                unit=channel.unit,
                std_uv=float(np.sqrt(square / n)) if n else None,
            )
            for channel, square, n in zip(recording.channels, squares, count, strict=True)
        ],
        sample_rate_hz=recording.sample_rate_hz or None,
        samples=recording.samples,
        missing_samples=missing if count.any() else 0,
        duration_s=recording.duration_s,
        events=recording.event_counts(),
        simulated=recording.simulated,
        warnings=in_english(findings),
        findings=findings,
        passband=recording.passband,
        reference=recording.reference,
    )


def no_electrodes_finding(recording: Recording) -> Finding:
    """The finding that says why a recording has no electrodes to analyse."""
    if all(channel.auxiliary for channel in recording.channels):
        return warning(Code.NO_EEG_CHANNELS, name=recording.name)
    labels = [channel.label for channel in recording.channels]
    if (count := net_size(labels)) and any(map(names_an_electrode, labels)):
        return warning(Code.CHANNELS_NUMBERED, name=recording.name, count=count)
    return warning(Code.NO_NAMED_ELECTRODES, name=recording.name)
