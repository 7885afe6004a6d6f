"""A visit's EEG traces for viewing, with the stretches that the analysis rejected."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from erpscreen.analysis.behaviour import measure_behaviour
from erpscreen.analysis.erp.averages import measure_erp
from erpscreen.analysis.events import STIMULI, interpret
from erpscreen.analysis.preprocessing import rest_filter
from erpscreen.analysis.quality.electrodes import best_of
from erpscreen.analysis.quality.faults import Codes, Fault
from erpscreen.analysis.recipe import RATE_ERP_HZ, RATE_REST_HZ, AnalysisRecipe
from erpscreen.analysis.rest.measures import measure_rest
from erpscreen.analysis.rest.windows import HOP, LEAST_RATE_HZ, Rest, band, window_count
from erpscreen.analysis.run import Run, analyse_run
from erpscreen.pipeline.screening import Pipeline
from erpscreen.recording.electrodes import MONTAGE_19
from erpscreen.recording.montage import Scalp, scalp_of
from erpscreen.recording.types import Float32, Float64, Recording
from erpscreen_core import GapBridge

SHOWN_S = 10
_INDEX = "index.json"
_MOST_EVENTS = 50_000


class Rejection(NamedTuple):
    start_s: float
    end_s: float
    electrode: str
    fault: Fault


class Track(BaseModel):
    """One run. Its samples are in a file beside the index."""

    name: str
    electrodes: list[str]
    seconds: float
    high_pass_hz: float
    events: list[tuple[float, str]]
    """Each event's time and meaning. Those that were not understood keep the file's label."""
    rest_s: list[tuple[float, float]]
    rejected: list[Rejection]


class Traces(BaseModel):
    tracks: list[Track]
    typical: tuple[int, float] = (0, 0.0)
    """The track, and the second, at which ten typical seconds start."""


@dataclass(frozen=True)
class Excerpt:
    track: Track
    start_s: float
    samples_uv: Float32
    """(samples, electrodes) at RATE_REST_HZ. NaN where the recording has none."""

    @property
    def is_rest(self) -> bool:
        end_s = self.start_s + len(self.samples_uv) / RATE_REST_HZ
        return any(a - 0.1 <= self.start_s and end_s <= b + 0.1 for a, b in self.track.rest_s)


def read_traces(folder: Path) -> Traces:
    return Traces.model_validate_json((folder / _INDEX).read_bytes())


def read_excerpt(folder: Path, traces: Traces, number: int, start_s: float) -> Excerpt:
    track = traces.tracks[number]
    start_s, width = max(0.0, min(start_s, track.seconds - SHOWN_S)), len(track.electrodes)
    offset = 4 * width * round(start_s * RATE_REST_HZ)
    samples = np.fromfile(folder / str(number), "<f4", SHOWN_S * HOP * width, offset=offset)
    return Excerpt(track, start_s, samples.reshape(-1, width))


def typical_excerpt(folder: Path) -> Excerpt | None:
    traces = read_traces(folder)
    return read_excerpt(folder, traces, *traces.typical) if traces.tracks else None


def write_traces(
    folder: Path, recordings: Sequence[Recording], pipeline: Pipeline, recipe: AnalysisRecipe
) -> None:
    """Write each continuous run's filtered samples, and an index, into a folder.

    Epochs and averages have no trace. The samples go straight to disk, however many they are.
    """
    scalps = [scalp_of(recording) for recording in recordings]
    scalps = [scalp for scalp in scalps if _is_continuous(scalp)]
    runs = [analyse_run(s, interpret(s.recording, pipeline.labels), recipe) for s in scalps]
    usable = [run.rest for run in runs if not run.refusals]
    rest = measure_rest(usable, best_of([run.quality for run in runs]), recipe).rest
    windows = [(n, at_s) for n, run in enumerate(runs) for at_s in _window_starts_s(run)]
    tracks = []
    for number, (scalp, run) in enumerate(zip(scalps, runs, strict=True)):
        shown = _electrodes_to_show(scalp.electrodes)
        rejected = list(_rejected_trials(run, recipe))
        own_windows = [i for i, (run_number, _) in enumerate(windows) if run_number == number]
        if rest and own_windows:
            starts_s = np.array([windows[i][1] for i in own_windows])
            rejected += _rejected_rest(starts_s, rest.faults[own_windows], rest.electrodes)
        track = Track(
            name=scalp.recording.name.encode(errors="replace").decode(),
            electrodes=shown,
            seconds=_write_samples(folder / str(number), scalp, shown, recipe) / RATE_REST_HZ,
            high_pass_hz=recipe.rest.high_pass_hz,
            events=_events(scalp, run),
            rest_s=list(run.timeline.rest_s),
            rejected=[rejection for rejection in rejected if rejection.electrode in shown],
        )
        tracks.append(track)
    if rest:
        typical = windows[_typical_window(rest)]
    elif tracks:
        typical = (0, tracks[0].seconds // 2)
    else:
        typical = (0, 0)
    (folder / _INDEX).write_text(Traces(tracks=tracks, typical=typical).model_dump_json(), "utf-8")


def _is_continuous(scalp: Scalp) -> bool:
    recording = scalp.recording
    is_readable = recording.sample_rate_hz >= LEAST_RATE_HZ and recording.duration_s >= 1
    return bool(scalp.electrodes) and is_readable and not recording.epoching


def _electrodes_to_show(electrodes: Sequence[str]) -> list[str]:
    """Return the electrodes to draw: all of up to 21, else the 10-20 ones, else the first 21."""
    if len(electrodes) <= 21:
        return list(electrodes)
    return [name for name in electrodes if name in MONTAGE_19] or list(electrodes[:21])


def _write_samples(path: Path, scalp: Scalp, shown: list[str], recipe: AnalysisRecipe) -> int:
    """Write the filtered samples as 32-bit floats, and return how many each electrode has."""
    rate_hz, columns = scalp.recording.sample_rate_hz, [scalp.electrodes.index(e) for e in shown]
    bridge = GapBridge(rate_hz=rate_hz, channels=len(shown))
    preprocessor = rest_filter(
        recipe, rate_hz=rate_hz, mains_hz=scalp.recording.mains_hz, channels=len(shown)
    )
    with path.open("wb") as file:
        for chunk in scalp.chunks_uv():
            preprocessor.process(bridge.process(chunk.take(columns, axis=1))).tofile(file)
        preprocessor.process(bridge.flush()).tofile(file)
        preprocessor.flush().tofile(file)
    return path.stat().st_size // (4 * len(shown))


def _events(scalp: Scalp, run: Run) -> list[tuple[float, str]]:
    timeline = run.timeline
    known = dict.fromkeys(timeline.presses_s.tolist(), "button")
    known |= zip(timeline.onsets_s.tolist(), (STIMULI[k] for k in timeline.kinds), strict=True)
    events = scalp.recording.events[:_MOST_EVENTS]
    labels = (
        known.get(e.onset_s) or e.label[:24].encode(errors="replace").decode() for e in events
    )
    return [(event.onset_s, label) for event, label in zip(events, labels, strict=True)]


def _window_starts_s(run: Run) -> list[float]:
    """Return when each window of rest starts. A stretch too short for a window has none."""
    if run.refusals:
        return []
    spans = [[round(t * RATE_REST_HZ) for t in span] for span in run.timeline.rest_s]
    starts = [start for start, end in spans if window_count(end - start)]
    return [
        start / RATE_REST_HZ + second
        for start, stretch in zip(starts, run.rest.closed, strict=False)
        for second in range(len(stretch.faults))
    ]


def _rejected_rest(
    starts_s: Float64, faults: Codes, electrodes: Sequence[str]
) -> Iterator[Rejection]:
    """Yield the spans that no clean window covers. A second lies in two windows, or one at an
    end."""
    for name, codes in zip(electrodes, faults.T, strict=True):
        seconds: dict[float, int] = {}
        for at_s, code in zip(starts_s.tolist(), codes.tolist(), strict=True):
            for second in (at_s, at_s + 1):
                seconds[second] = min(code, seconds.get(second, code))
        spans: list[Rejection] = []
        for second, code in seconds.items():
            if code and spans and (spans[-1].end_s, spans[-1].fault) == (second, code):
                spans[-1] = spans[-1]._replace(end_s=second + 1)
            elif code:
                spans.append(Rejection(second, second + 1, name, Fault(code)))
        yield from spans


def _rejected_trials(run: Run, recipe: AnalysisRecipe) -> Iterator[Rejection]:
    """Yield the trials that artefacts cost. One whose blink is corrected is not among them."""
    erp = (
        measure_erp([run.trials], measure_behaviour([run.timeline]).missed, recipe.erp)
        if run.trials
        else None
    )
    if erp is None:
        return
    faults = erp.trials.faults
    for trial, column in np.argwhere(
        (faults != Fault.CLEAN) & (faults != Fault.MISSED_TARGET)
    ).tolist():
        start_s = run.timeline.onsets_s[trial] - recipe.erp.baseline / RATE_ERP_HZ
        end_s = start_s + recipe.erp.length / RATE_ERP_HZ
        yield Rejection(start_s, end_s, erp.trials.electrodes[column], Fault(faults[trial, column]))


def _typical_window(rest: Rest) -> int:
    """Return the first window of the cleanest ten seconds whose theta/alpha ratio is the median."""
    span = SHOWN_S - 1
    firsts = np.flatnonzero(rest.starts[span - 1 :] - rest.starts[: 1 - span] == span - 1)
    if len(rest.starts) < span or not len(firsts):
        return 0

    def summed(values: np.ndarray) -> Float64:
        return np.asarray(np.convolve(np.nan_to_num(values), np.ones(span), "valid")[firsts])

    good = rest.columns(rest.good or rest.electrodes)
    theta, alpha = (
        summed((np.abs(rest.median_referenced(band(*hz), good)) ** 2).sum(axis=(1, 2)))
        for hz in ((4, 8), (8, 13))
    )
    faults = summed((rest.faults[:, good] > 0).sum(axis=1))
    cleanest = np.flatnonzero(faults <= np.quantile(faults, 0.25))
    ranked = cleanest[np.argsort((theta / np.maximum(alpha, 1e-12))[cleanest])]
    return int(firsts[ranked[len(ranked) // 2]])
