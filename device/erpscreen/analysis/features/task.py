"""Feature sets of the oddball task."""

from dataclasses import dataclass

import numpy as np

from erpscreen.analysis.erp.averages import Erp
from erpscreen.analysis.erp.shape import BUMPS_MS, PEAKS, high_passed, shape_of
from erpscreen.analysis.erp.wavelets import WaveletSet, coefficients
from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.features.base import Label, Modality, UnavailableError, require_electrodes
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.recipe import RATE_ERP_HZ, AnalysisRecipe
from erpscreen.findings import Code
from erpscreen.recording.types import Float64

PUBLISHED_TARGETS = 200
_SPARED_MS = 20  # how much of an epoch's end may be missing, as no feature uses it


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
        named, recipe = self.named, measures.recipe.erp
        wave = _pooled_average(measures, named.kind, self.electrodes)[1]
        centre = recipe.baseline + 0.3 * RATE_ERP_HZ
        return coefficients(wave, recipe.wavelet, named.band, centre=centre)


@dataclass(frozen=True)
class Shape:
    kind: int
    electrodes: tuple[str, ...]
    modality: Modality = "erp"

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        sounds, site = f"{STIMULI[self.kind]}s", "+".join(self.electrodes)
        measures = [f"response to {sounds} near {centre} ms, in uV" for centre, _ in BUMPS_MS]
        for peak in PEAKS:
            measures += [f"{peak} to {sounds}, in uV", f"{peak} latency to {sounds}, in ms"]
        return [Label(measure, site) for measure in measures]

    def values(self, measures: Measures) -> Float64:
        erp, wave = _pooled_average(measures, self.kind, self.electrodes)
        if any(finding.code is Code.TIMING_UNVERIFIED for finding in measures.warnings):
            raise UnavailableError(Code.EXPERT_UNTIMED)
        if not erp.has_response:
            raise UnavailableError(Code.EXPERT_NO_RESPONSE)
        wave = high_passed(wave, erp.times_ms, _missing_high_pass_hz(measures))
        wave = np.interp(erp.times_ms + erp.late_ms, erp.times_ms, wave)
        return shape_of(wave, erp.times_ms)


def _missing_high_pass_hz(measures: Measures) -> float:
    """Return the high-pass that is still needed to match the training averages.

    Low first-order corners nearly add up. An epoched file is taken to be filtered already.
    """
    if any(run.is_epoched for run in measures.selections):
        return 0.0
    recipe, stated_hz = measures.recipe.erp, measures.erp_passband.high_pass_hz or 0
    return max(0.0, recipe.shape_high_pass_hz - recipe.high_pass_hz - stated_hz)


def _pooled_average(
    measures: Measures, kind: int, electrodes: tuple[str, ...]
) -> tuple[Erp, Float64]:
    """Return the ERP, and a sound's average over the good electrodes that have enough trials."""
    if not set(electrodes) & set(measures.quality):
        require_electrodes(measures, electrodes)
    erp = measures.erp
    present = [name for name in electrodes if erp and name in erp.trials.electrodes]
    if erp is None or not present:
        raise UnavailableError(Code.EXPERT_LACKS_TASK)
    if measures.erp_objection:
        raise UnavailableError(Code.EXPERT_OTHER_CONDITIONS)
    good = [erp.trials.electrodes.index(e) for e in present if not measures.quality[e].problem]
    if not good:
        raise UnavailableError(Code.EXPERT_BAD_ELECTRODES, electrodes=present)
    average, needed = erp.averages[kind], measures.minimums.trials
    if not erp.has_trials and not average.count.any():
        raise UnavailableError(Code.EXPERT_LACKS_SOUND, kind=STIMULI[kind])
    enough = [column for column in good if average.has(needed)[column]]
    if not enough:
        count = int(average.count[good].max())
        raise UnavailableError(
            Code.EXPERT_FEW_TRIALS, count=count, kind=STIMULI[kind], needed=needed
        )
    if erp.trials.end_ms < measures.recipe.erp.after_ms - _SPARED_MS:
        raise UnavailableError(Code.EXPERT_SHORT_EPOCHS, end_ms=erp.trials.end_ms)
    return erp, average.mean[:, enough].mean(axis=1)


@dataclass(frozen=True)
class HitRate:
    electrodes: tuple[str, ...] = ()
    modality: Modality = "behaviour"

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        return [Label("targets answered", scale="share")]

    def values(self, measures: Measures) -> Float64:
        behaviour = measures.behaviour
        if behaviour is None:
            raise UnavailableError(
                Code.EXPERT_LACKS_PRESSES if measures.erp else Code.EXPERT_LACKS_TASK
            )
        if behaviour.hit_rate is None:
            raise UnavailableError(Code.EXPERT_BUTTON_FAILED, state=behaviour.button)
        if behaviour.targets < measures.minimums.trials:
            raise UnavailableError(
                Code.EXPERT_FEW_TARGETS, targets=behaviour.targets, needed=measures.minimums.trials
            )
        return np.array([hit_rate_upper_bound(behaviour.hit_rate, behaviour.targets)])


def hit_rate_upper_bound(rate: float, targets: int) -> float:
    """Return the highest rate over the published 200 targets that a shorter task leaves likely.

    A short task is noisier, which would cost a threshold its specificity. This is Wilson's
    one-sided 90% bound for a finite population, and the rate itself at 200 targets.
    """
    z2 = 1.2816**2 * max(0.0, 1 - targets / PUBLISHED_TARGETS) / targets
    return float((rate + z2 / 2 + np.sqrt(z2 * rate * (1 - rate) + z2**2 / 4)) / (1 + z2))
