"""From the runs' stretches of rest to its measures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from erpscreen.analysis.quality.electrodes import ElectrodeQuality, Quality
from erpscreen.analysis.quality.faults import Fault, count_faults
from erpscreen.analysis.quality.spatial import LEAST_ELECTRODES, LEAST_SCALP_LIKENESS
from erpscreen.analysis.recipe import AnalysisRecipe, RestRecipe
from erpscreen.analysis.rest import passband
from erpscreen.analysis.rest.artefact_rejection import reject_artefacts
from erpscreen.analysis.rest.confounds import Confound, find_confounds
from erpscreen.analysis.rest.reactivity import alpha_reactivity
from erpscreen.analysis.rest.rhythms import MOST_FAST_DB, Rhythms, measure_rhythms
from erpscreen.analysis.rest.segments import RestSegments
from erpscreen.analysis.rest.windows import Rest
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.conditions import Passband

_LEAST_DROWSY_SHARE_TO_WARN = 0.05


@dataclass(frozen=True, kw_only=True)
class RestMeasures:
    rest: Rest | None = None
    objection: Finding | None = None
    """Why rest must not be scored. `rest` may still hold what could be measured."""
    guarded: bool = False
    rhythms: Rhythms | None = None
    confounds: tuple[Confound, ...] = ()
    alpha_reactivity: float | None = None

    @property
    def warnings(self) -> list[Finding]:
        if self.rest is None or self.rest.reference is None:
            return []
        return [warning(Code.SILENT_REFERENCE, electrode=self.rest.reference)]

    @property
    def guard_findings(self) -> list[Finding]:
        """Warnings of what was subtracted or left out, and of confounds, whatever the outcome."""
        if (rest := self.rest) is None:
            return []
        findings = [
            warning(Code.INTERFERENCE_SUBTRACTED, **line.model_dump(exclude={"removed"}))
            for line in rest.lines
            if line.removed
        ]
        if rest.heartbeat_uv:
            findings.append(warning(Code.HEARTBEAT, size_uv=rest.heartbeat_uv))
        if rest.episodes(Fault.CALIBRATION):
            seconds = rest.covered_s((rest.faults == Fault.CALIBRATION).any(axis=1))
            findings.append(warning(Code.CALIBRATION_LEFT_OUT, seconds=seconds))
        if rest.drowsy_share >= _LEAST_DROWSY_SHARE_TO_WARN:
            findings.append(warning(Code.DROWSY, share=rest.drowsy_share))
        for confound in self.confounds:
            if confound is not Confound.NO_SLOW_RHYTHM:
                findings.append(warning(confound.value))
        return findings

    def with_drowsy_stretches(self) -> "RestMeasures":
        """Return the rest and its rhythms as if nothing had been left out as drowsy."""
        assert self.rest is not None
        faults = self.rest.faults.copy()
        faults[faults == Fault.DROWSY] = Fault.CLEAN
        rest = replace(self.rest, faults=faults)
        return replace(self, rest=rest, rhythms=measure_rhythms(rest))

    def added_to(self, quality: Quality) -> Quality:
        """Return `quality` with each electrode's problem, clean seconds and rejections in rest."""
        if (rest := self.rest) is None:
            return quality
        updated: dict[str, ElectrodeQuality] = {}
        for name, faults, clean_s in zip(
            rest.electrodes, rest.faults.T, rest.clean_s_each.tolist(), strict=True
        ):
            updated[name] = quality[name].model_copy(
                update={
                    "problem": rest.problems.get(name),
                    "rest_clean_s": clean_s,
                    "rest_dropped": count_faults(faults),
                }
            )
        return {**quality, **updated}


def measure_rest(
    runs: Sequence[RestSegments], quality: Quality, analysis: AnalysisRecipe
) -> RestMeasures:
    """Clean and measure the rest, pooling its runs over the electrodes that they all have."""
    if not runs:
        return RestMeasures()
    recipe = analysis.rest
    resting = [run for run in runs if run.closed]
    if not resting:
        causes = (run.why_none for run in runs if run.why_none)
        return RestMeasures(objection=next(causes, warning(Code.REST_TOO_BRIEF)))
    shared = [e for e in resting[0].electrodes if all(e in run.electrodes for run in resting)]
    if not shared:
        return RestMeasures(objection=warning(Code.RUNS_SHARE_NO_ELECTRODE))
    closed = [stretch.at(run.columns(shared)) for run in resting for stretch in run.closed]
    known_problems = {name: q.problem for name, q in quality.items() if q.problem}
    rest = reject_artefacts(closed, shared, _common_chains(resting, shared), recipe, known_problems)
    if objection := _recording_objection(resting, rest, analysis.conditions.rest_passband_hz):
        return RestMeasures(rest=rest, objection=objection, guarded=recipe.guards)
    rhythms = measure_rhythms(rest)
    return RestMeasures(
        rest=rest,
        objection=_signal_objection(rest, rhythms if recipe.guards else None),
        guarded=recipe.guards,
        rhythms=rhythms,
        confounds=find_confounds(rest, rhythms, recipe) if rhythms and recipe.guards else (),
        alpha_reactivity=_reactivity(rest, runs, recipe),
    )


def _recording_objection(
    runs: Sequence[RestSegments], rest: Rest, needed_hz: tuple[float, float]
) -> Finding | None:
    """Return why the rest's filters or montage rule out scoring it, if they do."""
    sources = [(run.name, run.passband, Passband()) for run in runs]
    sources.append((", ".join(run.name for run in runs), Passband(), passband.detect(rest)))
    for name, stated, detected in sources:
        if objection := passband.objection(Code.REST_FILTERED, stated, detected, needed_hz):
            return warning(objection.code, name=name, **objection.figures)
    return next((run.objection for run in runs if run.objection), None)


def _common_chains(runs: Sequence[RestSegments], electrodes: Sequence[str]) -> list[int]:
    """Return each electrode's chain. Two share a chain only if they do in every run."""
    memberships = [
        tuple(run.chains[run.electrodes.index(name)] for run in runs) for name in electrodes
    ]
    return [memberships.index(chain) for chain in memberships]


def _reactivity(closed: Rest, runs: Sequence[RestSegments], recipe: RestRecipe) -> float | None:
    electrodes = closed.electrodes
    stretches = [
        stretch.at(run.columns(electrodes))
        for run in runs
        if set(electrodes) <= set(run.electrodes)
        for stretch in run.opened
    ]
    if not stretches:
        return None
    opened = reject_artefacts(stretches, electrodes, closed.chains, recipe, closed.problems)
    return alpha_reactivity(closed, opened)


def _signal_objection(rest: Rest, rhythms: Rhythms | None) -> Finding | None:
    if not all(line.removed for line in rest.lines):
        return warning(Code.TOO_MANY_LINES)
    if rhythms and rhythms.fast_db > MOST_FAST_DB:
        return warning(Code.SPECTRUM_IMPLAUSIBLE)
    if np.isnan(rest.scalp_likeness):
        return warning(Code.TOO_FEW_ELECTRODES, least=LEAST_ELECTRODES, electrodes=rest.good)
    if rest.scalp_likeness < LEAST_SCALP_LIKENESS:
        return warning(Code.UNLIKE_A_SCALP)
    return None
