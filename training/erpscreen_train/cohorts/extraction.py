"""One visit's features, from the device's own analysis code, with a cache on disk."""

import hashlib
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import zip_longest
from pathlib import Path

import joblib
import numpy as np

import erpscreen
import erpscreen_core
from erpscreen.analysis.erp.summary import normed_erp
from erpscreen.analysis.features.registry import feature_set, make_features
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.analysis.rest.summary import normed_measures, summarise_rest
from erpscreen.formats.bids.sidecars import read_run
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.model.ensemble import Features
from erpscreen.screening.pipeline import Pipeline
from erpscreen_train.cohorts.augmentation import varied_erp
from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.cohorts.views import Presented, cheap_copies, presented
from erpscreen_train.recipe import View

_ANALYSIS = ("recording", "formats", "analysis", "screening")


@dataclass(frozen=True)
class Wanted:
    """What to compute for each visit."""

    pipeline: Pipeline
    analysis: AnalysisRecipe
    names: tuple[str, ...]
    views: tuple[View, ...]
    copies: int


@dataclass(frozen=True)
class Extracted:
    views: dict[str, Features]
    copies: tuple[Features, ...]
    normed: dict[str, list[float]]
    electrodes: tuple[str, ...]
    simulated: bool
    protocol: str | None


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
    sources = [path for part in _ANALYSIS for path in (device / part).rglob("*.py")]
    sources += [Path(__file__).with_stem(name) for name in ("extraction", "augmentation", "views")]
    sources += [*core.glob("*.py"), *core.glob("*.so")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()


def _extract(visit: VisitFiles, wanted: Wanted, _cache_key: object) -> Extracted:
    runs = [read_run(path, wanted.pipeline.reading) for path in visit.paths]

    def rng(purpose: str) -> np.random.Generator:
        return np.random.default_rng(zlib.crc32(f"{visit.participant} {purpose}".encode()))

    def measured(shown: Presented) -> Measures:
        return shown[0].measure(shown[1], wanted.analysis, visit.participant)

    measures, is_epoched = measured((wanted.pipeline, runs)), any(run.epoching for run in runs)
    views = {AS_RECORDED: _features(wanted.names, measures)}
    for view in wanted.views if measures.rest or not is_epoched else ():
        if shown := presented(view, wanted.pipeline, runs, rng(view)):
            views[view] = _features(wanted.names, measured(shown))
    resting = [name for name in wanted.names if feature_set(name).modality == "rest"]
    of_erp = [name for name in wanted.names if feature_set(name).modality == "erp"]
    others = {n: values for n, values in views[AS_RECORDED].items() if n not in (*resting, *of_erp)}
    cheap = cheap_copies(wanted.copies, wanted.pipeline, runs, rng("copies"))
    rests = [_features(resting, measured(copy)) for copy in cheap]
    erps, drawn = [], rng("erp")
    if measures.erp:
        varied = (varied_erp(measures.erp, drawn) for _ in range(wanted.copies))
        erps = [_features(of_erp, replace(measures, erp=each)) for each in varied]
    none: Features = {}
    copies = zip_longest(rests, erps, fillvalue=none)
    summary = None if measures.resting.objection else summarise_rest(measures.resting)
    normed = normed_measures(summary) if summary else {}
    if (
        (erp := measures.erp)
        and measures.protocol
        and erp.has_response
        and not measures.erp_objection
    ):
        of_task = normed_erp(erp, measures.minimums.trials)
        normed |= {f"{measures.protocol}/{name}": values for name, values in of_task.items()}
    return Extracted(
        views,
        tuple({**others, **rest, **task} for rest, task in copies),
        normed,
        tuple(measures.quality),
        measures.simulated,
        measures.protocol,
    )


def _features(names: Sequence[str], measures: Measures) -> Features:
    regions = [f"{kind}:{name}" for kind, table in measures.regions.items() for name in table]
    found = make_features([*names, *regions], measures)[0]
    return {name: values for name, values in found.items() if np.isfinite(values).all()}
