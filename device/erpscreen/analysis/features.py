"""Feature sets by name: the inputs of experts.

NPz12                 wavelet coefficients: stimulus, electrode, band
rhythm:centre_hz      one measure of the rhythms, over whichever electrodes are good
power:P3,P7           log relative band power within a group of electrodes
correlation:Fz,Cz,Pz  correlation per band within a group
published:P3,O1       the published resting measures of one derivation
hit_rate              the share of targets answered
doubts                which doubts the guards have of the rest; no expert's input
mri:REGION, pet:REGION   one normalised imaging value
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise
from typing import Literal, Protocol

import numpy as np

from erpscreen.analysis import rest_features
from erpscreen.analysis.doubts import Doubt
from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.recipe import RATE_ERP_HZ, AnalysisRecipe
from erpscreen.analysis.wavelets import WaveletSet, coefficients
from erpscreen.errors import listed
from erpscreen.recording.electrodes import electrode_name, is_posterior
from erpscreen.recording.tables import key
from erpscreen.recording.types import Float64

Modality = Literal["rest", "erp", "behaviour", "mri", "pet"]
PUBLISHED_TARGETS = 200
DOUBTS = "doubts"
LEAST_POSTERIOR = 2
_RHYTHM_LABELS = {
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


class UnavailableError(Exception):
    """A visit lacks what a feature set needs. The message is a clause that says what."""


@dataclass(frozen=True)
class Label:
    """What one feature is, in words."""

    measure: str
    site: str = ""
    scale: Literal["plain", "share", "log share", "fisher z"] = "plain"


class FeatureSet(Protocol):
    @property
    def modality(self) -> Modality: ...

    @property
    def electrodes(self) -> tuple[str, ...]: ...

    def labels(self, recipe: AnalysisRecipe) -> list[Label]: ...

    def values(self, measures: Measures) -> Float64: ...


@lru_cache(maxsize=4096)
def feature_set(name: str) -> FeatureSet:
    kind, _, argument = name.partition(":")
    if kind in ("power", "correlation", "published"):
        electrodes = tuple(electrode_name(text) or "" for text in argument.split(","))
        sizes = {"power": range(2, 65), "correlation": range(3, 65), "published": (2,)}[kind]
        if all(electrodes) and len(set(electrodes)) == len(electrodes) in sizes:
            return _Resting(kind, electrodes)
    elif kind == "rhythm" and argument in _RHYTHM_LABELS:
        return _Rhythm(argument)
    elif name == DOUBTS:
        return _Doubts()
    elif kind in ("mri", "pet") and argument:
        return _Region("mri" if kind == "mri" else "pet", argument)
    elif name == "hit_rate":
        return _HitRate()
    elif wavelets := WaveletSet.parse(name):
        return _Wavelets(wavelets)
    raise ValueError(f"{name!r} is not a feature set such as NPz12, power:P3,P7 or hit_rate")


def _require_electrodes(measures: Measures, electrodes: tuple[str, ...]) -> None:
    if absent := [name for name in electrodes if name not in measures.quality]:
        raise UnavailableError(f"the recording lacks {listed(absent)}")


def _require_clean(measures: Measures, clean_s: int) -> None:
    if clean_s < max(2, needed_s := measures.minimums.clean_seconds):
        raise UnavailableError(f"it has {clean_s} s of clean rest and needs {needed_s:g}")


@dataclass(frozen=True)
class _Rhythm:
    measure: str
    electrodes: tuple[str, ...] = ()
    modality: Modality = "rest"

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        return [Label(_RHYTHM_LABELS[self.measure])]

    def values(self, measures: Measures) -> Float64:
        if (rest := measures.rest) is None:
            raise UnavailableError("there is no eyes-closed rest")
        if sum(map(is_posterior, rest.good)) < LEAST_POSTERIOR:
            raise UnavailableError("too few electrodes at the back of the head are good")
        if measures.why_no_rest or measures.rhythms is None:
            raise UnavailableError("the resting signal cannot be judged")
        _require_clean(measures, rest.clean_s)
        return np.array([getattr(measures.rhythms, self.measure)])


@dataclass(frozen=True)
class _Doubts:
    electrodes: tuple[str, ...] = ()
    modality: Modality = "rest"

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        return [Label(doubt.value) for doubt in Doubt]

    def values(self, measures: Measures) -> Float64:
        if not measures.doubts:
            raise UnavailableError("the guards have no doubt")
        return np.array([float(doubt in measures.doubts) for doubt in Doubt])


@dataclass(frozen=True)
class _Resting:
    kind: str
    electrodes: tuple[str, ...]
    modality: Modality = "rest"

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        bands = [f"{low:g}-{high:g} Hz" for low, high in pairwise(recipe.rest.band_edges_hz)]
        pairs = ["-".join(pair) for pair in combinations(self.electrodes, 2)]
        if self.kind == "published":
            return [Label(measure, pairs[0]) for measure in rest_features.PUBLISHED_MEASURES]
        if self.kind == "power":
            sites = self.electrodes if len(self.electrodes) > 2 else pairs
            return [Label(f"{b} power", site, "log share") for b in bands for site in sites]
        return [Label(f"{b} correlation", pair, "fisher z") for b in bands for pair in pairs]

    def values(self, measures: Measures) -> Float64:
        _require_electrodes(measures, self.electrodes)
        rest = measures.rest
        if rest is None or not set(self.electrodes) <= set(rest.electrodes):
            raise UnavailableError("there is no eyes-closed rest")
        if bad := [name for name in self.electrodes if name in rest.problems]:
            raise UnavailableError(f"the signal is bad at {listed(bad)}")
        if measures.why_no_rest:
            raise UnavailableError("the resting signal cannot be judged")
        if len({rest.chains[column] for column in rest.columns(self.electrodes)}) > 1:
            raise UnavailableError("the bipolar montage does not join its electrodes")
        _require_clean(measures, rest.covered_s(rest.clean(self.electrodes)))
        with np.errstate(all="ignore"):
            if self.kind == "published":
                return rest_features.published(rest, self.electrodes)
            covariance = rest.covariances.get(self.electrodes)
            if covariance is None:
                covariance = rest_features.band_covariance(
                    rest, self.electrodes, measures.recipe.rest
                )
                rest.covariances[self.electrodes] = covariance
            if self.kind == "power":
                return rest_features.log_relative_power(covariance).reshape(-1)
            return rest_features.correlation(covariance).reshape(-1)


@dataclass(frozen=True)
class _Wavelets:
    named: WaveletSet
    modality: Modality = "erp"

    @property
    def electrodes(self) -> tuple[str, ...]:
        return (self.named.electrode,)

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        band = self.named.band
        measure = f"{band[0]}-{band[1:]} Hz response to {STIMULI[self.named.kind]}s"
        return [Label(measure, self.named.electrode)] * self.named.size

    def values(self, measures: Measures) -> Float64:
        _require_electrodes(measures, self.electrodes)
        erp, named, recipe = measures.erp, self.named, measures.recipe.erp
        if erp is None or named.electrode not in erp.trials.electrodes:
            raise UnavailableError("there is no oddball task")
        if measures.quality[named.electrode].problem:
            raise UnavailableError(f"the signal is bad at {named.electrode}")
        column, average = erp.trials.electrodes.index(named.electrode), erp.averages[named.kind]
        if average.count[column] < max(1, measures.minimums.trials):
            raise UnavailableError(
                f"it has {average.count[column]} clean {STIMULI[named.kind]} trials and needs "
                f"{measures.minimums.trials}"
            )
        centre = recipe.baseline + 0.3 * RATE_ERP_HZ
        return coefficients(average.mean[:, column], recipe.wavelet, named.band, centre=centre)


@dataclass(frozen=True)
class _HitRate:
    electrodes: tuple[str, ...] = ()
    modality: Modality = "behaviour"

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        return [Label("targets answered", scale="share")]

    def values(self, measures: Measures) -> Float64:
        behaviour = measures.behaviour
        if behaviour is None:
            raise UnavailableError("there is no oddball task")
        if behaviour.hit_rate is None:
            raise UnavailableError(f"the button was {behaviour.button}")
        if behaviour.targets < measures.minimums.trials:
            raise UnavailableError(
                f"it has {behaviour.targets} targets and needs {measures.minimums.trials}"
            )
        return np.array([generous_hit_rate(behaviour.hit_rate, behaviour.targets)])


def generous_hit_rate(rate: float, targets: int) -> float:
    """The highest rate over the published 200 targets that a shorter task leaves likely.

    A short task is noisier, which would cost a threshold its specificity. This is Wilson's
    one-sided 90% bound for a finite population, and the rate itself at 200 targets.
    """
    z2 = 1.2816**2 * max(0.0, 1 - targets / PUBLISHED_TARGETS) / targets
    return float((rate + z2 / 2 + np.sqrt(z2 * rate * (1 - rate) + z2**2 / 4)) / (1 + z2))


@dataclass(frozen=True)
class _Region:
    modality: Modality
    region: str
    electrodes: tuple[str, ...] = ()

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        return [Label(f"{self.modality.upper()} {self.region}")]

    def values(self, measures: Measures) -> Float64:
        if self.modality not in measures.regions:
            raise UnavailableError(f"no {self.modality.upper()} table was given")
        value = measures.regions[self.modality].get(key(self.region), np.nan)
        if np.isnan(value):
            raise UnavailableError(f"the {self.modality.upper()} table lacks {self.region}")
        return np.array([value])
