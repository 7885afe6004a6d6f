"""What stopping early saves and costs, on 100 SIMULATED patients who each hear all 1000 sounds."""

from dataclasses import replace

import numpy as np
from scipy.stats import norm

from benchmarks.harness import Figure
from erpscreen.analysis.erp.averages import Erp, epoch_times_ms
from erpscreen.analysis.erp.components import P300
from erpscreen.analysis.erp.summary import summarise_erp
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.simulation.offline import simulated_visit
from erpscreen.appliance.simulation.patient import JITTER_MS
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.simulation.responses import response
from erpscreen.appliance.visit.steps.erp_monitor import P300_ELECTRODES, progress_of
from erpscreen.pipeline.screening import Pipeline

RECIPE, PZ = AnalysisRecipe(), 3
ADAPTIVE, PUBLISHED = load_protocol("adaptive").task, load_protocol("published").task


def truth(profile):
    """The peak of the average that endless trials would give."""
    times_s, delays = np.arange(0.25, 0.6, 0.001), JITTER_MS * norm.ppf((np.arange(21) + 0.5) / 21)
    target = np.mean([response(profile, "target", times_s, late) for late in delays], axis=0)
    wave = (target - response(profile, "standard", times_s))[:, PZ]
    return 1000 * times_s[wave.argmax()], wave.max()


def minutes(task, sounds):
    playing_s = sounds * np.mean(task.interval_s)
    return (playing_s + playing_s // task.block_s * task.break_s) / 60


def first(trials, count):
    return replace(
        trials,
        kinds=trials.kinds[:count],
        epochs=trials.epochs[:count],
        faults=trials.faults[:count],
    )


def run():
    stops, errors = [], []
    for seed in range(100):
        profile = Profile.draw(("healthy", "impaired")[seed % 2], np.random.default_rng(seed))
        visit = simulated_visit(profile, stimuli=1000, rest_s=0, seed=seed)
        trials = Pipeline().measure([visit], RECIPE, None).erp.trials
        watched = [trials.electrodes.index(name) for name in P300_ELECTRODES]
        clean = trials.faults[:, watched] == 0
        p300_uv = trials.epochs[:, P300.of(epoch_times_ms(RECIPE.erp))].mean(axis=1)[:, watched]
        shares = (
            (n, progress_of(trials.kinds[:n], clean[:n], p300_uv[:n]).share_of(ADAPTIVE.stop))
            for n in range(200, 1000, 10)
        )
        stops.append(next((n for n, share in shares if share >= 1), 1000))
        peaks = [
            summarise_erp(Erp.of(first(trials, n), RECIPE.erp), 20)["Pz"].difference
            for n in (stops[-1], 1000)
        ]
        errors.append(
            np.abs(np.subtract([(p.latency_ms, p.amplitude_uv) for p in peaks], truth(profile)))
        )
    taken, full = np.array([minutes(ADAPTIVE, n) for n in stops]), minutes(PUBLISHED, 1000)
    detail = f"{taken.mean():.1f} against {full:.1f}; {min(stops)} to {max(stops)} sounds"
    yield Figure("Adaptive protocol: task time saved", full - taken.mean(), "min", detail)
    for name, unit, (early, late) in zip(
        ("latency", "amplitude"), ("ms", "uV"), np.median(errors, axis=0).T, strict=True
    ):
        yield Figure(
            f"  median error of the P300's {name}", early, unit, f"{late:.2g} with all 1000"
        )
