"""Check the quality of a rest while it is recorded and can be put right. Nothing is scored here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from erpscreen.analysis.events import EventLabels
from erpscreen.analysis.measures import Measures, Minimums, measure_visit
from erpscreen.analysis.quality.electrodes import describe_problems
from erpscreen.analysis.quality.faults import Fault
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.analysis.rest.confounds import Confound
from erpscreen.analysis.rest.rhythms import rhythm_errors
from erpscreen.appliance.acquisition.event_log import Header
from erpscreen.appliance.protocols.protocol import RestStop
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.types import Float32, Recording

_RECENT_S = 30


@dataclass(frozen=True)
class RestMonitor:
    whole: Measures
    recent: Measures
    """The measures of the last 30 s alone, so that advice which has been followed goes away."""

    @classmethod
    def of(cls, chunks: Sequence[Float32], header: Header, recipe: AnalysisRecipe) -> Self:
        """Measure the rest so far, with the guards on whether or not the model has them."""
        guarded = recipe.model_copy(
            update={"rest": recipe.rest.model_copy(update={"guards": True})}
        )
        seconds_back = (
            np.cumsum([len(chunk) for chunk in reversed(chunks)]) / header.nominal_rate_hz
        )
        recent_count = int(np.searchsorted(seconds_back, _RECENT_S)) + 1
        recent = chunks[-recent_count:]
        return cls(_measure(chunks, header, guarded), _measure(recent, header, guarded))

    def is_precise(self, stop: RestStop) -> bool:
        rest = self.whole.rest
        if rest is None or self.whole.resting.rhythms is None or rest.clean_s < stop.least_clean_s:
            return False
        return stop.is_met(rhythm_errors(rest))

    def advice(self) -> list[Finding]:
        """Return what the nurse can put right while the rest goes on."""
        whole, recent = self.whole, self.recent
        if faults := _faults(recent):
            return faults
        findings = []
        if recent.rest and recent.rest.lines:
            findings.append(warning(Code.NURSE_INTERFERENCE))
        is_dozing = whole.rest and (whole.rest.faults[-5:] == Fault.DROWSY).any()
        if is_dozing or Confound.ROLLING_EYES in recent.resting.confounds:
            findings.append(warning(Code.NURSE_DROWSY))
        elif Confound.NO_RHYTHM in recent.resting.confounds:
            findings.append(warning(Code.NURSE_NO_RHYTHM))
        return findings

    def problems(self) -> list[Finding]:
        """Return the reasons to record the rest again, if any."""
        whole, rest = self.whole, self.whole.rest
        faults = _faults(whole)
        if faults or rest is None:
            return faults
        is_short = rest.clean_s < 1.2 * whole.minimums.clean_seconds
        if Confound.ROLLING_EYES in whole.resting.confounds or (
            is_short and rest.drowsy_share > 0.25
        ):
            return [warning(Code.NURSE_DROWSY)]
        if is_short:
            return [warning(Code.NURSE_LITTLE_CLEAN, clean_s=rest.clean_s)]
        if Confound.NO_RHYTHM in whole.resting.confounds:
            return [warning(Code.NURSE_NO_RHYTHM)]
        return []


def _faults(measures: Measures) -> list[Finding]:
    faults = [*describe_problems(measures.quality), *measures.refusals]
    if not faults and measures.resting.objection:
        return [measures.resting.objection]
    return faults


def _measure(chunks: Sequence[Float32], header: Header, recipe: AnalysisRecipe) -> Measures:
    recording = replace(
        Recording.from_array(
            np.empty((0, len(header.electrodes))),
            labels=header.electrodes,
            sample_rate_hz=header.nominal_rate_hz,
            name="The recording",
        ),
        samples=sum(map(len, chunks)),
        source=lambda indices: (
            np.concatenate(chunks[i : i + 100], dtype=np.float64)[:, indices]
            for i in range(0, len(chunks), 100)
        ),
        mains_hz=header.mains_hz,
    )
    return measure_visit([recording], recipe, EventLabels(), Minimums())
