"""Everything that is measured in a visit. Live visits, files and training all come through here."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from erpscreen.analysis.behaviour import Behaviour, measure_behaviour
from erpscreen.analysis.doubts import Doubt, find_doubts
from erpscreen.analysis.erp import Erp
from erpscreen.analysis.events import EventLabels, interpret
from erpscreen.analysis.faults import Fault, count_faults
from erpscreen.analysis.quality import (
    ElectrodeQuality,
    describe_problems,
    implausible,
    unnamed_quality,
)
from erpscreen.analysis.reactivity import alpha_reactivity
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.analysis.rest import LEAST_RATE_HZ, Rest, judge_rest
from erpscreen.analysis.rhythms import MOST_FAST_DB, Rhythms, measure_rhythms
from erpscreen.analysis.run import Run, analyse_run
from erpscreen.analysis.spatial import LEAST_ELECTRODES, LEAST_SCALP_LIKENESS
from erpscreen.analysis.trials import Trials
from erpscreen.errors import InputError, listed
from erpscreen.recording.scalp import scalp_of
from erpscreen.recording.summary import no_electrodes
from erpscreen.recording.types import Recording


@dataclass(frozen=True, kw_only=True)
class Minimums:
    """How much clean signal a measure needs."""

    clean_seconds: float = 30
    trials: int = 20

    def __post_init__(self) -> None:
        if not self.clean_seconds >= 0 or self.trials < 0:
            raise InputError("--min-clean-seconds and --min-trials must not be negative.")


@dataclass
class Measures:
    recipe: AnalysisRecipe
    minimums: Minimums
    simulated: bool = False
    quality: dict[str, ElectrodeQuality] = field(default_factory=dict)
    rest: Rest | None = None
    rhythms: Rhythms | None = None
    doubts: tuple[Doubt, ...] = ()
    alpha_reactivity: float | None = None
    erp: Erp | None = None
    behaviour: Behaviour | None = None
    why_no_rest: list[str] = field(default_factory=list)
    """Set whenever rest must not be scored, even if `rest` holds what could be measured."""
    refusals: list[str] = field(default_factory=list)
    """Why whole runs were left out."""
    warnings: list[str] = field(default_factory=list)
    regions: dict[str, dict[str, float]] = field(default_factory=dict)
    """Imaging tables by modality."""


def measure_visit(
    recordings: Sequence[Recording],
    recipe: AnalysisRecipe,
    labels: EventLabels,
    minimums: Minimums,
) -> Measures:
    labels.check_against(recordings)
    measures = Measures(recipe, minimums, any(run.simulated for run in recordings))
    runs = [run for r in recordings if (run := _usable_run(r, labels, measures))]
    measures.behaviour, missed = measure_behaviour([run.timeline for run in runs])
    if measures.behaviour and not any(len(run.timeline.presses_s) for run in runs):
        measures.behaviour.note = (
            "No button presses were recorded; test the button, if one was used."
        )
    _measure_rest(runs, measures)

    with_trials = [run.trials for run in runs if run.trials]
    trials = Trials.joined(with_trials) if with_trials else None
    if trials and trials.electrodes:
        if recipe.erp.drop_missed_targets and len(missed) == len(trials.kinds):
            trials.drop_missed(missed)
        measures.erp = Erp.of(trials, recipe.erp)
        for name in trials.electrodes:
            measures.quality[name].trials = measures.erp.counts(name)
    measures.warnings = list(dict.fromkeys(measures.warnings))
    return measures


def _usable_run(recording: Recording, labels: EventLabels, measures: Measures) -> Run | None:
    scalp, timeline = scalp_of(recording), interpret(recording, labels)
    measures.warnings += recording.warnings
    if not scalp.electrodes:
        measures.refusals += [
            *describe_problems(unnamed_quality(recording)),
            no_electrodes(recording),
        ]
        return None
    if recording.sample_rate_hz < LEAST_RATE_HZ:
        measures.refusals.append(
            f"{recording.name} is sampled at {recording.sample_rate_hz:g} Hz and at least "
            f"{LEAST_RATE_HZ} Hz is needed; export it at a higher rate, or correct it with --rate."
        )
        return None
    measures.warnings += timeline.warnings
    if timeline.kinds and scalp.bipolar:
        measures.warnings.append(f"{recording.name} is bipolar, and an ERP needs one reference.")
    run = analyse_run(scalp, timeline, measures.recipe)
    for name, quality in run.quality.items():
        if name not in measures.quality or (measures.quality[name].problem and not quality.problem):
            measures.quality[name] = quality
    if refusal := implausible(recording.name, run.quality):
        measures.refusals.append(refusal)
        return None
    return run


def _measure_rest(runs: Sequence[Run], measures: Measures) -> None:
    resting = [run for run in runs if run.stretches]
    if not resting:
        reasons = [run.timeline.why_no_rest for run in runs if run.timeline.why_no_rest]
        too_short = "There is less than 2 s of eyes-closed rest; record at least a minute."
        measures.why_no_rest = reasons[:1] or [too_short] * bool(runs)
        return
    first = resting[0].scalp
    shared = [e for e in first.electrodes if all(e in run.scalp.electrodes for run in resting)]
    if not shared:
        measures.why_no_rest = ["The resting runs share no electrode; screen them one at a time."]
        return
    stretches = []
    chains: list[tuple[int, ...]] = [()] * len(shared)
    for run in resting:
        at = [run.scalp.electrodes.index(name) for name in shared]
        stretches += [stretch.at(at) for stretch in run.stretches]
        chains = [(*chain, run.scalp.chains[i]) for chain, i in zip(chains, at, strict=True)]
    known = {name: q.problem for name, q in measures.quality.items() if q.problem}
    rest = judge_rest(
        stretches, shared, [chains.index(chain) for chain in chains], measures.recipe.rest, known
    )
    measures.rest, measures.rhythms = rest, measure_rhythms(rest)
    if measures.rhythms and measures.recipe.rest.guards:
        measures.doubts = find_doubts(rest, measures.rhythms, measures.recipe.rest)
    opened = [
        stretch.at([run.scalp.electrodes.index(name) for name in shared])
        for run in runs
        if set(shared) <= set(run.scalp.electrodes)
        for stretch in run.open_stretches
    ]
    if opened:
        measures.alpha_reactivity = alpha_reactivity(
            rest, judge_rest(opened, shared, rest.chains, measures.recipe.rest, rest.problems)
        )
    for column, name in enumerate(shared):
        quality = measures.quality[name]
        quality.problem = rest.problems.get(name)
        quality.rest_clean_s = rest.covered_s(rest.faults[:, column] == Fault.CLEAN)
        quality.rest_dropped = count_faults(rest.faults[:, column])
    if rest.reference:
        measures.warnings.append(f"{rest.reference} is silent and was taken as the reference.")
    if not all(line.removed for line in rest.lines):
        measures.why_no_rest.append(
            "The signal has more lines of electrical interference than can be subtracted; switch "
            "off or move nearby equipment, check the ear clips, and record again."
        )
    elif (
        measures.recipe.rest.guards and measures.rhythms and measures.rhythms.fast_db > MOST_FAST_DB
    ):
        measures.why_no_rest.append(
            "The spectrum above 14 Hz is far outside that of any brain; check for interference, "
            "and the file's sample rate and filters."
        )
    elif np.isnan(rest.scalp_likeness):
        measures.why_no_rest.append(
            f"Rest needs {LEAST_ELECTRODES} good electrodes that can be compared with each other, "
            f"and has {listed(rest.good) or 'none'}; record again with more."
        )
    elif rest.scalp_likeness < LEAST_SCALP_LIKENESS:
        measures.why_no_rest.append(
            "Neighbouring electrodes are no more alike than distant ones, so this is noise or the "
            "channels are misnamed; check that the cap is on, and the order of its leads."
        )
