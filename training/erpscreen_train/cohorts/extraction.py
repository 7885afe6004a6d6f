"""One visit's features, from the device's own analysis code, with a cache on disk."""

import hashlib
import zlib
from collections.abc import Sequence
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
from erpscreen.formats.bids.sidecars import input_files
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.model.ensemble import Features
from erpscreen.pipeline.screening import Pipeline
from erpscreen.recording.types import Recording
from erpscreen_train.cohorts.augmentation import augmented_erp
from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.cohorts.views import augmented_copies, make_view
from erpscreen_train.recipe import View

_ANALYSIS_PACKAGES = ("recording", "formats", "analysis", "pipeline")


@dataclass(frozen=True)
class ExtractionSpec:
    """What to compute for each visit."""

    pipeline: Pipeline
    analysis: AnalysisRecipe
    names: tuple[str, ...]
    views: tuple[View, ...]
    copies: int


@dataclass(frozen=True)
class Extracted:
    """What was computed for one visit. The fields are those of `Case`."""

    views: dict[str, Features]
    copies: tuple[Features, ...]
    normed: dict[str, list[float]]
    electrodes: tuple[str, ...]
    simulated: bool
    protocol: str | None


def extract(visit: VisitFiles, spec: ExtractionSpec, cache_dir: Path | None) -> Extracted:
    """Return a visit's features, cached by its files and sidecars, the options and the code."""
    if not visit.paths:  # a row of a table is quicker to read than the cache
        return _extract(visit, spec, None)
    stamps = [(str(p), p.stat().st_size, p.stat().st_mtime_ns) for p in input_files(visit.paths)]
    cached = joblib.Memory(cache_dir, verbose=0).cache(_extract)
    extracted: Extracted = cached(visit, spec, (_code_digest(), stamps))
    return extracted


@cache
def _code_digest() -> str:
    """Return a hash of the code that computes features, so that a change voids the cache."""
    device, core = (Path(str(package.__file__)).parent for package in (erpscreen, erpscreen_core))
    sources = [path for part in _ANALYSIS_PACKAGES for path in (device / part).rglob("*.py")]
    sources += [Path(__file__).with_stem(name) for name in ("extraction", "augmentation", "views")]
    sources += [*core.glob("*.py"), *core.glob("*.so")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()


def _extract(visit: VisitFiles, spec: ExtractionSpec, _cache_key: object) -> Extracted:
    runs = spec.pipeline.read(visit)

    def rng(purpose: str) -> np.random.Generator:
        return np.random.default_rng(zlib.crc32(f"{visit.participant} {purpose}".encode()))

    def measure(pipeline: Pipeline, recordings: Sequence[Recording]) -> Measures:
        return pipeline.measure(recordings, spec.analysis, visit.participant)

    measures = measure(spec.pipeline, runs)
    views = {AS_RECORDED: _features(spec.names, measures)}
    is_epoched = any(run.epoching for run in runs)
    if runs and (measures.rest or not is_epoched):
        for view in spec.views:
            if view_input := make_view(view, spec.pipeline, runs, rng(view)):
                views[view] = _features(spec.names, measure(*view_input))

    rest_names = [name for name in spec.names if feature_set(name).modality == "rest"]
    erp_names = [name for name in spec.names if feature_set(name).modality == "erp"]
    rest_inputs = augmented_copies(spec.copies, spec.pipeline, runs, rng("copies"))
    rest_copies = [_features(rest_names, measure(*rest_input)) for rest_input in rest_inputs]
    erp_copies = []
    if measures.erp:
        erp_rng = rng("erp")
        for _ in range(spec.copies):
            augmented = replace(measures, erp=augmented_erp(measures.erp, erp_rng))
            erp_copies.append(_features(erp_names, augmented))
    unaugmented = {
        name: values
        for name, values in views[AS_RECORDED].items()
        if name not in rest_names and name not in erp_names
    }
    no_features: Features = {}
    copies = zip_longest(rest_copies, erp_copies, fillvalue=no_features)
    return Extracted(
        views,
        tuple({**unaugmented, **rest, **erp} for rest, erp in copies),
        _normed(measures),
        tuple(measures.quality),
        measures.simulated,
        measures.protocol,
    )


def _normed(measures: Measures) -> dict[str, list[float]]:
    """Return the measures that get reference ranges. An ERP's names start with `protocol/`."""
    summary = None if measures.resting.objection else summarise_rest(measures.resting)
    normed = normed_measures(summary) if summary else {}
    erp = measures.erp
    if erp and measures.protocol and erp.has_response and not measures.erp_objection:
        for name, values in normed_erp(erp, measures.minimums.trials).items():
            normed[f"{measures.protocol}/{name}"] = values
    return normed


def _features(names: Sequence[str], measures: Measures) -> Features:
    regions = [f"{kind}:{name}" for kind, table in measures.regions.items() for name in table]
    features = make_features([*names, *regions], measures)[0]
    return {name: values for name, values in features.items() if np.isfinite(values).all()}
