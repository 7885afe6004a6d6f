"""Everything that is measured in a visit. Live visits, files and training all come through here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

from erpscreen.analysis.behaviour import Behaviour, measure_behaviour
from erpscreen.analysis.erp.averages import Erp, measure_erp
from erpscreen.analysis.events import EventLabels, Timeline, interpret
from erpscreen.analysis.quality.electrodes import Quality, best_of
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.analysis.rest.measures import RestMeasures, measure_rest
from erpscreen.analysis.rest.windows import Rest
from erpscreen.analysis.run import Run, analyse_run
from erpscreen.errors import InputError
from erpscreen.findings import Finding, distinct
from erpscreen.recording.conditions import Passband, Reference
from erpscreen.recording.montage import Scalp, scalp_of
from erpscreen.recording.types import Recording


@dataclass(frozen=True, kw_only=True)
class Minimums:
    """How much clean signal a measure needs."""

    clean_seconds: float = 30
    trials: int = 20

    def __post_init__(self) -> None:
        if not self.clean_seconds >= 0 or self.trials < 0:
            raise InputError("--min-clean-seconds and --min-trials must not be negative.")


@dataclass(frozen=True, kw_only=True)
class RunSelection:
    """What was taken from one run."""

    name: str
    timeline: Timeline
    has_trials: bool
    is_epoched: bool
    is_refused: bool


@dataclass(frozen=True, kw_only=True)
class Measures:
    recipe: AnalysisRecipe
    minimums: Minimums
    simulated: bool
    quality: Quality
    resting: RestMeasures
    erp: Erp | None
    protocol: str | None
    """The task's protocol, if all of its runs name the same one."""
    behaviour: Behaviour | None
    button_trouble: tuple[Finding, ...]
    refusals: tuple[Finding, ...]
    """Why whole runs were left out."""
    warnings: tuple[Finding, ...]
    regions: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Imaging tables by modality."""
    selections: tuple[RunSelection, ...] = ()
    erp_objection: Finding | None = None
    """Why no expert may score the ERP: its filters, its reference or its timing."""
    erp_passband: Passband = field(default_factory=Passband)
    """The passband that the task's files state."""
    is_erp_against_one_ear: bool = False

    @property
    def rest(self) -> Rest | None:
        return self.resting.rest


def measure_visit(
    recordings: Sequence[Recording],
    recipe: AnalysisRecipe,
    labels: EventLabels,
    minimums: Minimums,
) -> Measures:
    labels.check_against(recordings)
    scalps = [scalp_of(recording) for recording in recordings]
    runs = [_analyse_scalp(scalp, labels, recipe) for scalp in scalps]
    usable = [run for run in runs if not run.refusals]
    quality = best_of([run.quality for run in runs])
    resting = measure_rest([run.rest for run in usable], quality, recipe)
    responses = measure_behaviour([run.timeline for run in usable if not run.is_epoched])
    protocols = {run.timeline.protocol for run in usable if run.trials}
    erp = measure_erp([run.trials for run in usable if run.trials], responses.missed, recipe.erp)
    quality = resting.added_to(quality)
    return Measures(
        recipe=recipe,
        minimums=minimums,
        simulated=any(recording.simulated for recording in recordings),
        quality=erp.added_to(quality) if erp else quality,
        resting=resting,
        erp=erp,
        protocol=protocols.pop() if len(protocols) == 1 else None,
        behaviour=responses.behaviour,
        button_trouble=responses.trouble,
        refusals=tuple(finding for run in runs for finding in run.refusals),
        warnings=distinct([*(w for run in runs for w in run.warnings), *resting.warnings]),
        erp_objection=next((run.erp_objection for run in usable if run.erp_objection), None),
        erp_passband=reduce(
            Passband.narrowed_by,
            (
                recording.passband
                for recording, run in zip(recordings, runs, strict=True)
                if run.trials
            ),
            Passband(),
        ),
        is_erp_against_one_ear=any(run.erp_reference is Reference.ONE_EAR for run in usable),
        selections=tuple(
            RunSelection(
                name=recording.name,
                timeline=run.timeline,
                has_trials=run.trials is not None,
                is_epoched=run.is_epoched,
                is_refused=bool(run.refusals),
            )
            for recording, run in zip(recordings, runs, strict=True)
        ),
    )


def _analyse_scalp(scalp: Scalp, labels: EventLabels, recipe: AnalysisRecipe) -> Run:
    run = analyse_run(scalp, interpret(scalp.recording, labels), recipe)
    return replace(run, warnings=(*run.warnings, *scalp.findings))
