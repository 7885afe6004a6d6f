"""Feature sets of the oddball task."""

from dataclasses import dataclass

import numpy as np

from erpscreen.analysis.erp.wavelets import WaveletSet, coefficients
from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.features.base import Label, Modality, UnavailableError, require_electrodes
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.recipe import RATE_ERP_HZ, AnalysisRecipe
from erpscreen.findings import Code
from erpscreen.recording.types import Float64

PUBLISHED_TARGETS = 200


@dataclass(frozen=True)
class Wavelets:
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
        require_electrodes(measures, self.electrodes)
        erp, named, recipe = measures.erp, self.named, measures.recipe.erp
        if erp is None or named.electrode not in erp.trials.electrodes:
            raise UnavailableError(Code.EXPERT_LACKS_TASK)
        if measures.quality[named.electrode].problem:
            raise UnavailableError(Code.EXPERT_BAD_ELECTRODES, electrodes=[named.electrode])
        column, average = erp.trials.electrodes.index(named.electrode), erp.averages[named.kind]
        if average.count[column] < max(1, measures.minimums.trials):
            raise UnavailableError(
                Code.EXPERT_FEW_TRIALS,
                count=int(average.count[column]),
                kind=STIMULI[named.kind],
                needed=measures.minimums.trials,
            )
        centre = recipe.baseline + 0.3 * RATE_ERP_HZ
        return coefficients(average.mean[:, column], recipe.wavelet, named.band, centre=centre)


@dataclass(frozen=True)
class HitRate:
    electrodes: tuple[str, ...] = ()
    modality: Modality = "behaviour"

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        return [Label("targets answered", scale="share")]

    def values(self, measures: Measures) -> Float64:
        behaviour = measures.behaviour
        if behaviour is None:
            raise UnavailableError(Code.EXPERT_LACKS_TASK)
        if behaviour.hit_rate is None:
            raise UnavailableError(Code.EXPERT_BUTTON_FAILED, state=behaviour.button)
        if behaviour.targets < measures.minimums.trials:
            raise UnavailableError(
                Code.EXPERT_FEW_TARGETS, targets=behaviour.targets, needed=measures.minimums.trials
            )
        return np.array([generous_hit_rate(behaviour.hit_rate, behaviour.targets)])


def generous_hit_rate(rate: float, targets: int) -> float:
    """The highest rate over the published 200 targets that a shorter task leaves likely.

    A short task is noisier, which would cost a threshold its specificity. This is Wilson's
    one-sided 90% bound for a finite population, and the rate itself at 200 targets.
    """
    z2 = 1.2816**2 * max(0.0, 1 - targets / PUBLISHED_TARGETS) / targets
    return float((rate + z2 / 2 + np.sqrt(z2 * rate * (1 - rate) + z2**2 / 4)) / (1 + z2))
