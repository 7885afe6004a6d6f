"""Feature sets by name: the inputs of experts.

NPz12                 wavelet coefficients: stimulus, electrode, band
target:Pz,P3,P4       the shape of a sound's average, over whichever of these are good
rhythm:centre_hz      one measure of the rhythms, over whichever electrodes are good
power:P3,P7           log relative band power within a group of electrodes
correlation:Fz,Cz,Pz  correlation per band within a group
published:P3,O1       the published resting measures of one derivation
hit_rate              the share of targets answered
doubts                which confounds were found in the rest; no expert's input
mri:REGION, pet:REGION   one normalised imaging value
"""

from collections.abc import Iterable
from functools import lru_cache

from erpscreen.analysis.erp.wavelets import WaveletSet
from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.features.base import FeatureSet, UnavailableError
from erpscreen.analysis.features.regions import Region
from erpscreen.analysis.features.rest import RHYTHM_LABELS, Bands, Confounds, Rhythm
from erpscreen.analysis.features.task import HitRate, Shape, Wavelets
from erpscreen.analysis.measures import Measures
from erpscreen.findings import Finding
from erpscreen.recording.electrodes import electrode_name
from erpscreen.recording.types import Float64

CONFOUNDS = "doubts"


@lru_cache(maxsize=4096)
def feature_set(name: str) -> FeatureSet:
    kind, _, argument = name.partition(":")
    if kind in ("power", "correlation", "published"):
        electrodes = tuple(electrode_name(text) or "" for text in argument.split(","))
        sizes = {"power": range(2, 65), "correlation": range(3, 65), "published": (2,)}[kind]
        if _are_known_and_distinct(electrodes) and len(electrodes) in sizes:
            return Bands(kind, electrodes)
    elif kind in STIMULI:
        electrodes = tuple(electrode_name(text) or "" for text in argument.split(","))
        if _are_known_and_distinct(electrodes):
            return Shape(STIMULI.index(kind), electrodes)
    elif kind == "rhythm" and argument in RHYTHM_LABELS:
        return Rhythm(argument)
    elif kind == "rhythm":
        raise ValueError(f"{name!r} is not a feature set; rhythm takes {', '.join(RHYTHM_LABELS)}")
    elif name == CONFOUNDS:
        return Confounds()
    elif kind in ("mri", "pet") and argument:
        return Region("mri" if kind == "mri" else "pet", argument)
    elif name == "hit_rate":
        return HitRate()
    elif wavelets := WaveletSet.parse(name):
        return Wavelets(wavelets)
    raise ValueError(f"{name!r} is not a feature set such as NPz12, power:P3,P7 or hit_rate")


def _are_known_and_distinct(electrodes: tuple[str, ...]) -> bool:
    return all(electrodes) and len(set(electrodes)) == len(electrodes)


def make_features(
    names: Iterable[str], measures: Measures
) -> tuple[dict[str, Float64], dict[str, Finding]]:
    """Return the feature sets that the visit has, and why it lacks each of the others."""
    features, lacking = {}, {}
    for name in dict.fromkeys(names):
        try:
            features[name] = feature_set(name).values(measures)
        except UnavailableError as error:
            lacking[name] = error.finding
    return features, lacking
