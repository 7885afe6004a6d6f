"""Feature sets of rest."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from erpscreen.analysis.features.base import Label, Modality, UnavailableError, require_electrodes
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.analysis.rest import bands
from erpscreen.analysis.rest.confounds import Confound
from erpscreen.findings import Code
from erpscreen.recording.electrodes import is_posterior
from erpscreen.recording.types import Float64

LEAST_POSTERIOR = 2
RHYTHM_LABELS = {
    "exponent": "slope of the background",
    "slow_db": "5-8 Hz rhythm, in dB",
    "alpha_db": "8-13 Hz rhythm, in dB",
    "beta_db": "13-20 Hz rhythm, in dB",
    "trough_db": "least 4-7.5 Hz activity, in dB",
    "peak_db": "highest rhythm, in dB",
    "fast_db": "highest fast rhythm, in dB",
    "rise_db": "alpha peak's rise, in dB",
    "centre_hz": "rhythm's frequency, in Hz",
}


def _require_clean(measures: Measures, clean_s: int) -> None:
    needed_s = measures.minimums.clean_seconds
    if clean_s < max(2, needed_s):
        raise UnavailableError(Code.EXPERT_SHORT_REST, clean_s=clean_s, needed_s=needed_s)


@dataclass(frozen=True)
class Rhythm:
    measure: str
    electrodes: tuple[str, ...] = ()
    modality: Modality = "rest"

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        return [Label(RHYTHM_LABELS[self.measure])]

    def values(self, measures: Measures) -> Float64:
        if (rest := measures.rest) is None:
            raise UnavailableError(Code.EXPERT_LACKS_REST)
        if sum(map(is_posterior, rest.good)) < LEAST_POSTERIOR:
            raise UnavailableError(Code.EXPERT_LACKS_POSTERIOR)
        if measures.resting.objection or measures.resting.rhythms is None:
            raise UnavailableError(Code.EXPERT_REST_UNJUDGED)
        _require_clean(measures, rest.clean_s)
        return np.array([getattr(measures.resting.rhythms, self.measure)])


@dataclass(frozen=True)
class Confounds:
    electrodes: tuple[str, ...] = ()
    modality: Modality = "rest"

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        return [Label(confound.name) for confound in Confound]

    def values(self, measures: Measures) -> Float64:
        return np.array([float(confound in measures.resting.confounds) for confound in Confound])


@dataclass(frozen=True)
class Bands:
    kind: str
    electrodes: tuple[str, ...]
    modality: Modality = "rest"

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        names = [f"{low:g}-{high:g} Hz" for low, high in pairwise(recipe.rest.band_edges_hz)]
        pairs = ["-".join(pair) for pair in combinations(self.electrodes, 2)]
        if self.kind == "published":
            return [Label(measure, pairs[0]) for measure in bands.PUBLISHED_MEASURES]
        if self.kind == "power":
            sites = self.electrodes if len(self.electrodes) > 2 else pairs
            return [Label(f"{band} power", site, "log share") for band in names for site in sites]
        return [Label(f"{band} correlation", pair, "fisher z") for band in names for pair in pairs]

    def values(self, measures: Measures) -> Float64:
        require_electrodes(measures, self.electrodes)
        rest = measures.rest
        if rest is None or not set(self.electrodes) <= set(rest.electrodes):
            raise UnavailableError(Code.EXPERT_LACKS_REST)
        if bad := [name for name in self.electrodes if name in rest.problems]:
            raise UnavailableError(Code.EXPERT_BAD_ELECTRODES, electrodes=bad)
        if measures.resting.objection:
            raise UnavailableError(Code.EXPERT_REST_UNJUDGED)
        if len({rest.chains[column] for column in rest.columns(self.electrodes)}) > 1:
            raise UnavailableError(Code.EXPERT_CHAINS_APART)
        _require_clean(measures, rest.covered_s(rest.clean(self.electrodes)))
        with np.errstate(all="ignore"):
            if self.kind == "published":
                return bands.published(rest, self.electrodes)
            if (key := ("covariance", *self.electrodes)) not in rest.cache:
                rest.cache[key] = bands.band_covariance(rest, self.electrodes, measures.recipe.rest)
            covariance = np.asarray(rest.cache[key], np.float64)
            if self.kind == "power":
                return bands.log_relative_power(covariance).reshape(-1)
            return bands.correlation(covariance).reshape(-1)
