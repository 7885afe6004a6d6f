"""Judge a rest while it can still be put right. Nothing is scored here."""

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

_LATELY_S = 30


@dataclass(frozen=True)
class RestMonitor:
    whole: Measures
    lately: Measures
    """So that advice which has been followed goes away."""

    @classmethod
    def of(cls, parts: Sequence[Float32], header: Header, recipe: AnalysisRecipe) -> Self:
        """The guards are on, whether or not the model has them."""
        guarded = recipe.model_copy(
            update={"rest": recipe.rest.model_copy(update={"guards": True})}
        )
        seconds_back = np.cumsum([len(part) for part in reversed(parts)]) / header.nominal_rate_hz
        recent = parts[max(0, len(parts) - 1 - int(np.searchsorted(seconds_back, _LATELY_S))) :]
        return cls(_measured(parts, header, guarded), _measured(recent, header, guarded))

    def is_precise(self, stop: RestStop) -> bool:
        rest = self.whole.rest
        if rest is None or self.whole.resting.rhythms is None or rest.clean_s < stop.least_clean_s:
            return False
        return stop.is_met(rhythm_errors(rest))

    def advice(self) -> list[Finding]:
        """What the nurse can do now."""
        whole, lately = self.whole, self.lately
        if faults := _faults(lately):
            return faults
        said = [warning(Code.NURSE_INTERFERENCE)] if lately.rest and lately.rest.lines else []
        is_dozing = whole.rest and (whole.rest.faults[-5:] == Fault.DROWSY).any()
        if is_dozing or Confound.ROLLING_EYES in lately.resting.confounds:
            said.append(warning(Code.NURSE_DROWSY))
        elif Confound.NO_RHYTHM in lately.resting.confounds:
            said.append(warning(Code.NURSE_NO_RHYTHM))
        return said

    def problems(self) -> list[Finding]:
        """Why the rest had better be recorded again."""
        whole, rest = self.whole, self.whole.rest
        if (faults := _faults(whole)) or rest is None:
            return faults
        is_short = rest.clean_s < 1.2 * whole.minimums.clean_seconds
        if Confound.ROLLING_EYES in whole.resting.confounds or (
            is_short and rest.drowsy_share > 0.25
        ):
            return [warning(Code.NURSE_DROWSY)]
        if is_short:
            return [warning(Code.NURSE_LITTLE_CLEAN, clean_s=rest.clean_s)]
        return (
            [warning(Code.NURSE_NO_RHYTHM)] if Confound.NO_RHYTHM in whole.resting.confounds else []
        )


def _faults(measures: Measures) -> list[Finding]:
    faults, objection = (
        [*describe_problems(measures.quality), *measures.refusals],
        measures.resting.objection,
    )
    return faults or ([objection] if objection else [])


def _measured(parts: Sequence[Float32], header: Header, recipe: AnalysisRecipe) -> Measures:
    recording = replace(
        Recording.from_array(
            np.empty((0, len(header.electrodes))),
            labels=header.electrodes,
            sample_rate_hz=header.nominal_rate_hz,
            name="The recording",
        ),
        samples=sum(map(len, parts)),
        source=lambda indices: (
            np.concatenate(parts[i : i + 100], dtype=np.float64)[:, indices]
            for i in range(0, len(parts), 100)
        ),
        mains_hz=header.mains_hz,
    )
    return measure_visit([recording], recipe, EventLabels(), Minimums())
