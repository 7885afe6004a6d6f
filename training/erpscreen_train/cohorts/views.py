"""Vary a visit's recordings: views to test robustness on, and augmented copies to train on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from erpscreen.analysis.events import EventLabels, interpret
from erpscreen.analysis.measures import Minimums
from erpscreen.pipeline.screening import Pipeline
from erpscreen.recording.electrodes import MONTAGE_8, MONTAGE_16, MONTAGE_19
from erpscreen.recording.types import Channel, Float64, Recording, array_source
from erpscreen_train.cohorts import augmentation
from erpscreen_train.recipe import View

PipelineInput = tuple[Pipeline, Sequence[Recording]]

MONTAGES = {
    "8 channels": MONTAGE_8,
    "16 channels": MONTAGE_16,
    "no midline": tuple(name for name in MONTAGE_19 if not name.endswith("z")),
}
ON_8_CHANNELS = ("60 seconds", "6 uV of noise", "interference", "swapped leads")
_NOISE_UV = 6
_COPY_S = 120
_LONGEST_S = 300


def make_view(
    view: View, pipeline: Pipeline, runs: Sequence[Recording], rng: np.random.Generator
) -> PipelineInput | None:
    """Return the visit under a test condition, or None if it lacks the rest that this needs."""
    if view in MONTAGES:
        return pipeline, [_with_montage(run, MONTAGES[view]) for run in runs]
    rest = _longest_rest(runs, pipeline.labels, eyes_open=view == "eyes open")
    if rest is None:
        return None
    pipeline = replace(pipeline, labels=EventLabels(assume_rest=True))
    if view == "eyes open":
        return pipeline, [rest]
    if view == "8 seconds":
        minimums = Minimums(clean_seconds=4, trials=pipeline.minimums.trials)
        middle_s = max(0.0, rest.duration_s / 2 - 4)
        return replace(pipeline, minimums=minimums), [_crop(rest, middle_s, 8.02)]
    rest = _with_montage(rest, MONTAGE_8)
    if view == "60 seconds":
        return pipeline, [_crop(rest, 0, 60.02)]
    signal, rate_hz = rest.to_array(), rest.sample_rate_hz
    if view == "6 uV of noise":
        signal = signal + _NOISE_UV * augmentation.coloured_noise(signal.shape, rate_hz, rng)
    elif view == "interference":
        frequency_hz, height_db = rng.uniform(4, 6), rng.uniform(15, 30)
        signal = signal + augmentation.interference(
            signal, rate_hz, rng, frequency_hz=frequency_hz, height_db=height_db
        )
    else:  # swapped leads
        scalp = [index for index, channel in enumerate(rest.channels) if channel.electrode]
        if len(scalp) > 1:
            pair = rng.choice(scalp, 2, replace=False)
            signal[:, pair] = signal[:, pair[::-1]]
    return pipeline, [replace(rest, source=array_source(signal))]


def augmented_copies(
    count: int, pipeline: Pipeline, runs: Sequence[Recording], rng: np.random.Generator
) -> list[PipelineInput]:
    """Return random crops of the rest with a poor headset's artefacts, every other on 8 channels."""
    rest = _longest_rest(runs, pipeline.labels, eyes_open=False) if count else None
    if rest is None:
        return []
    electrodes = [str(channel.electrode) for channel in rest.channels]
    pipeline, copies = replace(pipeline, labels=EventLabels(assume_rest=True)), []
    for number in range(count):
        part = _crop(rest, rng.uniform(0, max(0, rest.duration_s - _COPY_S)), _COPY_S)
        signal = augmentation.with_headset_artefacts(
            part.to_array(), electrodes, part.sample_rate_hz, rng
        )
        copy = replace(part, source=array_source(signal))
        if number % 2 and set(MONTAGE_8) <= set(electrodes):
            copy = _with_montage(copy, MONTAGE_8)
        copies.append(copy)
    return [(pipeline, [copy]) for copy in copies]


def _with_montage(run: Recording, montage: Sequence[str]) -> Recording:
    """Return the run with no electrode assigned to the channels outside the montage."""
    channels = (c if c.electrode in montage else replace(c, electrode=None) for c in run.channels)
    return replace(run, channels=tuple(channels))


def _longest_rest(
    runs: Sequence[Recording], labels: EventLabels, *, eyes_open: bool
) -> Recording | None:
    """Return the scalp channels of the visit's longest rest, in memory, or None if it has none."""
    spans = []
    for run in runs:
        timeline = interpret(run, labels)
        intervals_s = timeline.open_s if eyes_open else timeline.rest_s
        spans += [(end - start, start, run) for start, end in intervals_s]
    if not spans:
        return None
    length_s, start_s, run = max(spans, key=lambda span: span[0])
    if length_s < 2 or not any(c.electrode and not c.auxiliary for c in run.channels):
        return None
    return _crop(run, start_s, min(length_s, _LONGEST_S))


def _crop(run: Recording, start_s: float, length_s: float) -> Recording:
    """Return a stretch of the run's scalp channels, as a recording in memory without events."""
    scalp = {i: c for i, c in enumerate(run.channels) if c.electrode and not c.auxiliary}
    first, end = (round(t * run.sample_rate_hz) for t in (start_s, start_s + length_s))
    pieces: list[Float64] = []
    position = 0
    for chunk in run.chunks_uv(list(scalp)):
        pieces.append(chunk[max(0, first - position) : end - position])
        position += len(chunk)
        if position >= end:
            break
    signal = np.concatenate(pieces)
    channels = (Channel(c.label, "uV", c.electrode, c.against, c.rails_uv) for c in scalp.values())
    return replace(
        run, channels=tuple(channels), samples=len(signal), source=array_source(signal), events=()
    )
