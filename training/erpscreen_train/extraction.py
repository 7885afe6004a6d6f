"""One visit's features, from the device's own analysis code, with a cache on disk."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import joblib
import numpy as np

import erpscreen
import erpscreen_core
from erpscreen.analysis.measures import Minimums
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.analysis.rest_summary import summarise_rest
from erpscreen.api import Reader
from erpscreen.model.ensemble import Features
from erpscreen.model.phrases import normed_measures
from erpscreen.model.screening import compute_features
from erpscreen.recording.bids import VisitFiles, read_run
from erpscreen.recording.electrodes import MONTAGE_8, MONTAGE_16, MONTAGE_19
from erpscreen.recording.types import Event, Recording
from erpscreen_train.cases import AS_RECORDED

_MONTAGES = {
    "8 channels": MONTAGE_8,
    "16 channels": MONTAGE_16,
    "no midline": tuple(name for name in MONTAGE_19 if not name.endswith("z")),
}


@dataclass(frozen=True)
class Wanted:
    """What to compute for each visit."""

    reader: Reader
    analysis: AnalysisRecipe
    names: tuple[str, ...]
    views: tuple[str, ...]


@dataclass(frozen=True)
class Extracted:
    views: dict[str, Features]
    normed: dict[str, list[float]]
    simulated: bool


def extract(visit: VisitFiles, wanted: Wanted, cache_dir: Path | None) -> Extracted:
    """The cache is keyed on the files, their sidecars, the options and the analysis code."""
    stamps = [(str(p), p.stat().st_size, p.stat().st_mtime_ns) for p in _related(visit)]
    cached = joblib.Memory(cache_dir, verbose=0).cache(_extract)
    extracted: Extracted = cached(visit, wanted, (_code_digest(), stamps))
    return extracted


def _related(visit: VisitFiles) -> Iterator[Path]:
    for folder in sorted({folder for path in visit.paths for folder in path.resolve().parents[:4]}):
        is_own = any(folder == path.resolve().parent for path in visit.paths)
        patterns = ("*",) if is_own else ("*eeg.json", "*events.tsv", "*channels.tsv")
        yield from sorted(p for pattern in patterns for p in folder.glob(pattern) if p.is_file())


@cache
def _code_digest() -> str:
    device, core = (Path(str(package.__file__)).parent for package in (erpscreen, erpscreen_core))
    sources = [*device.glob("analysis/*.py"), *device.glob("recording/*.py"), Path(__file__)]
    sources += [*core.glob("*.py"), *core.glob("*.so")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()


def _extract(visit: VisitFiles, wanted: Wanted, _cache_key: object) -> Extracted:
    recordings = [read_run(path, wanted.reader.reading) for path in visit.paths]
    views: dict[str, Features] = {}
    for view in (*wanted.views, AS_RECORDED):
        reader, runs = _presented(view, wanted.reader, recordings)
        measures = reader.measure(runs, wanted.analysis, visit.participant)
        regions = [f"{kind}:{name}" for kind, table in measures.regions.items() for name in table]
        found = compute_features([*wanted.names, *regions], measures)[0]
        views[view] = {name: values for name, values in found.items() if np.isfinite(values).all()}
    summary = summarise_rest(measures.rest) if measures.rest and not measures.why_no_rest else None
    return Extracted(views, normed_measures(summary) if summary else {}, measures.simulated)


def _presented(
    view: str, reader: Reader, recordings: Sequence[Recording]
) -> tuple[Reader, Sequence[Recording]]:
    """The visit as a smaller device, or a shorter recording, would have given it."""
    if view == "8 seconds":
        short = replace(reader, minimums=Minimums(clean_seconds=4, trials=reader.minimums.trials))
        return short, [_eight_seconds(run) for run in recordings[:1]]
    if view in _MONTAGES:
        recordings = [
            replace(
                run,
                channels=tuple(
                    c if c.electrode in _MONTAGES[view] else replace(c, electrode=None)
                    for c in run.channels
                ),
            )
            for run in recordings
        ]
    return reader, recordings


def _eight_seconds(run: Recording) -> Recording:
    """Mark only eight seconds as rest, from the middle of what was rest."""
    marks = [event for event in run.events if event.label == "eyes_closed"]
    middle_s = marks[0].onset_s + marks[0].duration_s / 2 if marks else run.duration_s / 2
    return replace(run, events=(Event(max(0.0, middle_s - 4), "eyes_closed", 8.0),))
