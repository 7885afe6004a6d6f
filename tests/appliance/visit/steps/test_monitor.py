from dataclasses import replace

import numpy as np
import pytest

from erpscreen.analysis.erp.components import P300
from erpscreen.analysis.events import STIMULI, TARGET
from erpscreen.analysis.recipe import AnalysisRecipe, ErpRecipe
from erpscreen.appliance.acquisition.event_log import Header
from erpscreen.appliance.simulation.offline import RATE_HZ, simulated_visit
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.visit.steps.erp_monitor import P300_ELECTRODES, ErpMonitor, progress_of
from erpscreen.pipeline.screening import Pipeline
from erpscreen.recording.electrodes import MONTAGE_16


def watch(visit, recipe):
    """Return the last live progress and the finished file's ERP, having checked that they agree."""
    measures = Pipeline().measure([visit], recipe, None)
    erp, timeline = measures.erp, measures.selections[0].timeline
    header = Header(
        amplifier="none",
        electrodes=MONTAGE_16,
        nominal_rate_hz=RATE_HZ,
        uv_per_count=0.02,
        delay_s=0,
        mains_hz=50,
        simulated=True,
    )
    monitor, x = ErpMonitor(header, recipe, 120), visit.to_array()
    for second in range(0, len(x) // RATE_HZ + 2, 2):
        monitor.feed(x[second * RATE_HZ :][: 2 * RATE_HZ])
        ripe = slice(len(monitor.onsets_s), np.searchsorted(timeline.onsets_s, second))
        monitor.add(timeline.onsets_s[ripe], timeline.kinds[ripe])
        live = monitor.progress(timeline.presses_s[timeline.presses_s < second + 2])

    watched = [MONTAGE_16.index(name) for name in P300_ELECTRODES]
    sizes_uv = erp.trials.epochs[:, P300.of(erp.times_ms)].mean(axis=1)[:, watched]
    whole = progress_of(erp.trials.kinds, erp.trials.faults[:, watched] == 0, sizes_uv)
    assert (live.clean, live.error_uv) == (whole.clean, pytest.approx(whole.error_uv))
    assert 10 < live.clean["target"] == erp.averages[TARGET].count[watched[0]]
    return live, erp


def test_the_live_counts_include_the_blinks_that_the_finished_file_corrects():
    visit = simulated_visit(
        Profile(hit_rate=0.85, blinks_per_min=16), stimuli=120, rest_s=0, seed=3
    )
    last_rare_s = max(e.onset_s for e in visit.events if e.label in ("target", "novel"))
    visit = replace(visit, events=tuple(e for e in visit.events if e.onset_s < last_rare_s + 1.4))
    recipe = AnalysisRecipe(erp=ErpRecipe(step_smoothing=26, step_lag=52, correct_blinks=True))
    _, erp = watch(visit, recipe)
    assert erp.counts("Pz")["target"].corrected > 0


def test_what_is_averaged_as_it_comes_is_what_the_finished_file_gives():
    visit = simulated_visit(Profile(hit_rate=1), stimuli=120, rest_s=0, seed=3)
    live, erp = watch(visit, AnalysisRecipe())
    assert sum(live.clean.values()) < 120
    for name, average in zip(STIMULI, erp.averages, strict=True):
        drawn = live.curves.waves["Pz"][name].mean_uv
        np.testing.assert_allclose(drawn, average.mean[::2, MONTAGE_16.index("Pz")], atol=0.006)
