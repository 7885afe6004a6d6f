import mne
import numpy as np
import pytest
import pywt

import erpscreen
from erpscreen import Event
from erpscreen.analysis.erp import permutation
from erpscreen.analysis.erp.summary import summarise_erp
from erpscreen.analysis.erp.wavelets import WaveletSet
from erpscreen.analysis.features.registry import feature_set
from erpscreen.analysis.recipe import AnalysisRecipe, ErpRecipe
from erpscreen.findings import Code
from erpscreen.report import render_report
from support import codes
from support.signals import bump, measure, oddball, recording


def erp_of(x, events, rate_hz=256):
    return measure(recording(x, rate_hz, events=events))


@pytest.mark.parametrize("rate_hz", [125, 250.47, 256, 1000])
def test_filters_do_not_move_or_shrink_a_p300(rate_hz):
    x, events = oddball(rate_hz)
    t = np.arange(len(x))[:, None] / rate_hz
    x += 1e5 + 30 * t + 50 * np.sin(2 * np.pi * 50 * t)
    pz = summarise_erp(erp_of(x, events, rate_hz).erp, 20)["Pz"]
    assert pz.difference.latency_ms == pytest.approx(350, abs=2.5)
    assert pz.difference.amplitude_uv == pytest.approx(10, rel=0.04)
    assert pz.difference.area_latency_ms == pytest.approx(352, abs=6)
    assert pz.components["N100"].latency_ms == pytest.approx(100, abs=2)
    assert pz.components["N100"].amplitude_uv == pytest.approx(-5, rel=0.1)
    assert pz.difference.p_value == pz.response_p_value == 1 / 2000


def test_measurement_error_matches_the_spread_between_visits():
    found = [
        summarise_erp(erp_of(*oddball(noise=0.5, seed=seed)).erp, 20)["Pz"].difference
        for seed in range(16)
    ]
    spread = np.std([d.mean_amplitude_uv for d in found], ddof=1)
    assert np.mean([d.mean_amplitude_error_uv for d in found]) == pytest.approx(spread, rel=0.35)


def test_without_a_response_p_is_small_only_as_often_as_chance_allows():
    rng = np.random.default_rng(0)
    epochs = rng.normal(size=(100, 40, 300)).cumsum(axis=1).astype(np.float32)
    keep = rng.random((100, 300)) > 0.2
    for p in (
        permutation.difference_p(epochs, keep, np.arange(100) % 5 == 0),
        permutation.response_p(epochs, keep),
    ):
        assert 0.02 < np.mean(p < 0.05) < 0.09


def test_every_dropped_epoch_has_a_counted_reason():
    x, events = oddball(noise=0.3)
    t = np.arange(len(x)) / 256
    at = [int((events[i].onset_s + 0.1) * 256) for i in range(len(events))]
    x[at[1] : at[1] + 40] = np.nan
    x[at[11] : at[11] + 140, 3] = x[at[11], 3]
    x[:, 3] += 200 * bump(t, events[21].onset_s + 0.3, 0.03)
    x += bump(t, events[31].onset_s + 0.3, 0.06)[:, None] * [200, 60, 20, 10, 10, 10, 5, 5]
    quality = erp_of(x, [*events, Event(t[-1] - 0.1, "standard")]).quality
    counts = quality["Pz"].trials["standard"]
    assert counts.dropped == {"movement": 1, "blink": 1, "flat": 1, "gap": 2}
    assert counts.clean + 5 == counts.played == 121
    assert quality["P3"].trials["standard"].dropped == {"blink": 1, "gap": 2}


def test_one_bad_channel_does_not_cost_the_others_their_trials():
    x, events = oddball(noise=0.3)
    x[:, 0] *= 60  # the electrode that watches for blinks
    measured = summarise_erp(erp_of(x, events).erp, 20)
    assert "Fp2" not in measured
    assert measured["Pz"].trials == {"standard": 120, "target": 30, "novel": 0}


def test_missed_targets_are_dropped_only_when_the_button_works():
    x, events = oddball()
    presses = [Event(e.onset_s + 0.4, "button") for e in events if e.label == "target"]
    answered = erp_of(x, events + presses[:10] + presses[13:]).quality["Pz"].trials["target"]
    assert answered.dropped == {"missed_target": 3}
    assert erp_of(x, events).quality["Pz"].trials["target"].clean == 30


def test_too_few_trials_give_no_measures():
    assert summarise_erp(erp_of(*oddball(trials=95)).erp, 20) == {}


@pytest.mark.parametrize(
    ("name", "parts", "size"),
    [
        ("NPz12", (2, "Pz", "12"), 6),
        ("TFp212", (1, "Fp2", "12"), 6),
        ("TP301", (1, "P3", "01"), 7),
        ("NP824", (2, "P8", "24"), 7),
        ("ST448", (0, "T8", "48"), 11),
        ("TP8816", (1, "P8", "816"), 16),
        ("TCz04", (1, "Cz", "04"), 20),
    ],
)
def test_feature_set_names(name, parts, size):
    assert WaveletSet.parse(name) == WaveletSet(*parts)
    assert WaveletSet.parse(name).size == size


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("wavelet", ["db4", "db8", "sym5", "spline"])
def test_a_feature_set_is_a_run_of_pywavelets_coefficients_that_holds_the_largest(wavelet):
    x, events = oddball()
    recipe = AnalysisRecipe(erp=ErpRecipe(wavelet=wavelet))
    measures = measure(recording(x, events=events), recipe=recipe)
    average = measures.erp.averages[1].mean[:, 3]
    levels = pywt.wavedec(average, wavelet.replace("spline", "bior3.3"), level=7)
    values = feature_set("TPz48").values(measures)
    runs = np.lib.stride_tricks.sliding_window_view(levels[3], 11)
    assert np.abs(runs - values).max(axis=1).min() < 1e-9
    assert np.abs(values).max() == pytest.approx(np.abs(levels[3]).max())


def test_the_six_muse_runs_agree_with_mne(data, bundle):
    paths = sorted((data / "oddball" / "muse_auditory").glob("*.csv"))
    runs = []
    for path in paths:
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        info = mne.create_info(["TP9", "AF7", "AF8", "TP10"], 256, "eeg")
        raw = mne.io.RawArray(table[:, 1:5].T * 1e-6, info, verbose="error")
        at = np.flatnonzero(table[:, -1])
        events = np.c_[at, 0 * at, table[at, -1]].astype(int)
        raw.filter(0.5, 20, verbose="error")
        runs.append(
            mne.Epochs(raw, events, None, -0.2, 0.8, reject={"eeg": 150e-6}, verbose="error")
        )
    epochs = mne.concatenate_epochs(runs, verbose="error")
    wave = mne.combine_evoked([epochs["2"].average(), epochs["1"].average()], [1, -1])
    wave.crop(0.25, 0.6)

    result = erpscreen.screen(*paths, model=bundle)
    assert result.outcome == "no_result"
    assert codes(result)[0] is Code.MONTAGE_LACKS_POSTERIOR
    for name, published_ms in (("TP9", 395), ("TP10", 383)):
        peak = result.erp[name].difference
        mne_ms = 1000 * wave.times[wave.get_data(name).argmax()]
        assert peak.latency_ms == pytest.approx(mne_ms, abs=12)
        assert peak.latency_ms == pytest.approx(published_ms, abs=12)
        assert peak.p_value < 0.01


def test_an_extreme_at_the_windows_edge_is_flagged_and_has_no_latency(bundle):
    x, events = oddball(latency_s=0.68)
    found = erpscreen.screen(recording(x, events=events), model=bundle).erp["Pz"]
    assert (found.components["P3b"].at_edge, found.components["P3b"].latency_ms) == (True, None)
    assert (found.difference.at_edge, round(found.difference.latency_ms, -1)) == (True, 600)
    assert not found.components["N100"].at_edge


def test_targets_without_standards_have_a_p3b_and_the_right_advice(bundle):
    x, events = oddball()
    targets = [event for event in events if event.label == "target"]
    result = erpscreen.screen(recording(x, events=targets), model=bundle)
    assert result.erp["Pz"].components["P3b"].latency_ms == pytest.approx(350, abs=5)
    assert result.erp["Pz"].difference is None
    assert result.has(Code.NO_STANDARDS)
    assert not result.has(Code.TOO_FEW_TRIALS)
    assert "P3b amplitude" in render_report(result)


def test_strong_alpha_costs_no_trial_but_a_blink_and_a_jump_still_do(bundle):
    x, events = oddball()
    t = np.arange(len(x)) / 256
    x[:, 3:] += 65 * np.sin(2 * np.pi * 9.3 * t)[:, None]
    x += bump(t, events[3].onset_s + 0.3, 0.06)[:, None] * [140, 45, 15, 5, 5, 5, 3, 3]
    x[:, 2] += 100 * ((t > events[6].onset_s + 0.4) & (t < events[6].onset_s + 0.85))
    published, ours = (
        measure(recording(x, events=events), recipe=recipe).quality
        for recipe in (AnalysisRecipe(), bundle.manifest.design.analysis)
    )
    assert published["Pz"].trials["standard"].clean == 0
    assert ours["Pz"].trials["standard"].dropped == {"blink": 1}
    assert ours["Cz"].trials["standard"].dropped == {"blink": 1, "movement": 1}
