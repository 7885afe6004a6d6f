import runpy

import numpy as np
import pytest

from erpscreen.analysis.erp import permutation
from erpscreen.analysis.erp.averages import measure_erp
from erpscreen.analysis.erp.components import P300
from erpscreen.analysis.erp.epochs import Trials
from erpscreen.analysis.events import STANDARD, TARGET
from erpscreen.analysis.recipe import AnalysisRecipe, ErpRecipe
from erpscreen.recording.electrodes import MONTAGE_8
from support import ROOT
from support.signals import bump, measure, oddball, recording

REJECTING = AnalysisRecipe(erp=ErpRecipe(step_smoothing=26, step_lag=52))
CORRECTING = AnalysisRecipe(erp=REJECTING.erp.model_copy(update={"correct_blinks": True}))
BLINK = np.array([1, 0.45, 0.2, 0.1, 0.1, 0.1, 0.05, 0.05])
FZ, PZ = MONTAGE_8.index("Fz"), MONTAGE_8.index("Pz")


def add_blinks(x, times_s, size_uv=180, spread=BLINK):
    for at_s in times_s:
        near = np.arange(int((at_s - 0.3) * 256), int((at_s + 0.3) * 256))
        x[near] += size_uv * np.outer(bump(near / 256, at_s, 0.06), spread)


def at_random(events, count, seed=0):
    rng = np.random.default_rng(seed)
    return [events[i].onset_s + rng.uniform(0, 0.7) for i in rng.permutation(len(events))[:count]]


def after_targets(events):
    return [event.onset_s + 0.35 for event in events if event.label == "target"]


def erp_of(x, events, recipe=CORRECTING):
    return measure(recording(x, events=events), recipe=recipe).erp


def difference_uv(erp):
    waves = erp.averages[TARGET].mean - erp.averages[STANDARD].mean
    return waves[np.abs(erp.times_ms - 350) < 20].mean(axis=0)


def test_blinks_at_random_cost_no_trial_and_are_counted():
    x, events = oddball(noise=0.4)
    unblinking = erp_of(x, events)
    add_blinks(x, at_random(events, 40))
    rejecting, correcting = erp_of(x, events, REJECTING), erp_of(x, events)
    for name, before in rejecting.counts("Fz").items():
        after = correcting.counts("Fz")[name]
        assert (before.corrected, after.clean) == (0, after.played)
        assert after.corrected == before.dropped["blink"]
    assert correcting.counts("Fp2") == rejecting.counts("Fp2")
    np.testing.assert_allclose(
        difference_uv(correcting)[2:], difference_uv(unblinking)[2:], atol=0.7
    )
    untouched = ~correcting.trials.corrected.any(axis=1)
    assert (correcting.trials.epochs[untouched] == rejecting.trials.epochs[untouched]).all()


@pytest.mark.parametrize("size_uv", [0, 10])
def test_blinks_after_half_of_the_targets_neither_make_nor_hide_a_p300(size_uv):
    x, events = oddball(noise=0.1, size_uv=size_uv)
    truth_uv = difference_uv(erp_of(x, events))
    add_blinks(x, after_targets(events)[::2])
    erp = erp_of(x, events)
    assert 2 <= erp.counts("Pz")["target"].corrected < 8
    # This P300 is as large at Fp2 as at Pz, which is the worst case.
    np.testing.assert_allclose(difference_uv(erp)[1:], truth_uv[1:], atol=0.3, rtol=0.08)


def test_blinks_after_every_target_leave_no_targets():
    x, events = oddball(noise=0.4, size_uv=0)
    add_blinks(x, after_targets(events))
    assert erp_of(x, events).counts("Pz")["target"].dropped == {"blink": 30}


def test_small_blinks_after_every_target_gain_no_weight_from_corrected_ones():
    x, events = oddball(noise=0.2, size_uv=0)
    add_blinks(x, after_targets(events), size_uv=50)
    add_blinks(x, at_random(events, 40))
    rejecting, correcting = erp_of(x, events, REJECTING), erp_of(x, events)
    assert correcting.counts("Pz")["standard"].corrected > 20
    assert correcting.counts("Pz")["target"] == rejecting.counts("Pz")["target"]
    assert difference_uv(correcting)[PZ] <= difference_uv(rejecting)[PZ]


def test_too_few_blinks_or_a_bad_eye_electrode_correct_nothing():
    x, events = oddball(noise=0.4)
    add_blinks(x, at_random(events, 6))
    assert erp_of(x, events).trials.corrected is None
    add_blinks(x, at_random(events, 40, seed=1))
    x[: len(x) // 2, 0] = 0
    assert erp_of(x, events).trials.corrected is None


def test_a_jump_that_spreads_unlike_the_blinks_stays_rejected():
    x, events = oddball(noise=0.3)
    add_blinks(x, at_random(events[:100], 30))
    add_blinks(x, [events[121].onset_s + 0.3], spread=[1, 0.1, -0.2, -0.3, 0.4, 0.4, -0.3, 0.4])
    trials = erp_of(x, events).trials
    assert trials.corrected[:, PZ].sum() >= 28
    assert trials.faults[121].all()


def test_with_corrected_trials_p_is_small_only_as_often_as_chance_allows():
    x, events = oddball(noise=0.8, size_uv=0)
    add_blinks(x, at_random(events, 60))
    cut, rng, p_values = erp_of(x, events, REJECTING).trials, np.random.default_rng(0), []
    for _ in range(200):
        is_target = rng.permutation(150) < 30
        trials = Trials(MONTAGE_8, is_target.astype(np.intp), cut.epochs.copy(), cut.faults)
        erp = measure_erp([trials], np.zeros(150, bool), CORRECTING.erp)
        at_fz = erp.trials.of(("Fz",))
        epochs = at_fz.epochs[:, P300.of(erp.times_ms)]
        p_values.append(permutation.difference_p(epochs, at_fz.faults == 0, is_target)[0])
    assert erp.trials.corrected[:, FZ].sum() > 40
    assert np.mean(np.less(p_values, 0.05)) <= 0.07


def test_real_blinks_after_targets_do_not_pass_for_a_p300(data):
    benchmark = runpy.run_path(str(ROOT / "benchmarks" / "blinks.py"))
    tasks = []
    for number in (28, 59, 63, 69, 76):  # those with eight blinks or more, on usable electrodes
        runs = benchmark["read_runs"](data / "healthy" / "bissau" / f"sub-bissau{number}")
        tasks += [[benchmark["measured"](runs, uv, seed) for uv in (0, 10)] for seed in range(3)]

    def mean(method, field, added=False):
        found = [each for task in tasks for each in task[added][method]]
        return np.mean([getattr(f, field) for f in found if f.electrode in ("F3", "F4")])

    assert mean("corrected", "corrected_targets") > 3
    assert mean("kept", "size_uv") > mean("rejected", "size_uv") + 3  # there is a blink to remove
    assert mean("corrected", "size_uv") < mean("rejected", "size_uv") + 1
    rejected_uv, corrected_uv = (
        mean(method, "size_uv", added=True) - mean(method, "size_uv")
        for method in ("rejected", "corrected")
    )
    assert corrected_uv == pytest.approx(rejected_uv, rel=0.15)
