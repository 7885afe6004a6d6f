"""Averages and epochs that a file holds already cut."""

import json

import mne
import numpy as np
import openpyxl
import pytest

import erpscreen
from erpscreen import InputError, Options
from erpscreen.analysis.erp.components import COMPONENTS
from erpscreen.analysis.events import STIMULI
from erpscreen.findings import Code, Severity
from support import codes, run_json
from support.signals import oddball, recording

OUTPATIENT = Options(protocol="outpatient")
QUIET = {"verbose": "error"}


def file_of(data, number):
    return next(data.glob(f"erp-alzheimers/sub-erp{number:03}/eeg/*.fif"))


@pytest.fixture(scope="module")
def averages(data):
    return mne.read_evokeds(file_of(data, 0), **QUIET)


@pytest.fixture(scope="module")
def expected(data, bundle):
    return erpscreen.screen(file_of(data, 0), model=bundle)


def rows(average, time_factor=1000):
    return np.column_stack((average.times * time_factor, 1e6 * average.data.T)).round(6).tolist()


def test_everyone_gets_a_score_and_peaks_that_agree_with_mne(data, bundle):
    results = list(erpscreen.screen_folder(data / "erp-alzheimers", model=bundle))
    assert len(results) == 141
    assert all(r.score is not None and r.caused_by == ["erp"] for r in results)
    amplitudes, latencies = [], []
    for number, result in enumerate(results):
        theirs = {a.comment: a for a in mne.read_evokeds(file_of(data, number), **QUIET)}
        for name, window in COMPONENTS.items():
            ours, sound = result.erp["Cz"].components.get(name), STIMULI[window.kind]
            assert (ours is None) == (sound not in theirs)
            assert result.has(Code.SOUND_MISSING) == (len(theirs) < 3)
            if ours and not ours.at_edge:
                wave = theirs[sound].copy().pick("Cz").apply_baseline((-0.2, -0.001), **QUIET)
                span = {"tmin": window.start_ms / 1000, "tmax": window.end_ms / 1000}
                mode = "pos" if window.sign > 0 else "neg"
                _, at_s, volts = wave.get_peak(
                    **span, mode=mode, return_amplitude=True, strict=False
                )
                amplitudes.append(abs(ours.amplitude_uv - 1e6 * volts))
                latencies.append(abs(ours.latency_ms - 1000 * at_s))
    assert np.quantile(amplitudes, 0.98) < 0.35
    assert np.quantile(latencies, 0.95) < 6  # MNE's lie on a grid of 8 ms


def test_what_needs_trials_is_null(data):
    (result,) = run_json("screen", file_of(data, 0))
    at_pz = result["erp"]["Pz"]
    assert at_pz["trials"] == dict.fromkeys(STIMULI)
    assert (at_pz["difference"]["p_value"], at_pz["response_p_value"]) == (None, None)
    assert at_pz["components"]["P3b"]["amplitude_error_uv"] is None
    assert 250 <= at_pz["difference"]["latency_ms"] <= 600
    assert result["behaviour"] is None
    (found,) = run_json("inspect", file_of(data, 0))
    assert (found["events"], found["sample_rate_hz"]) == (dict.fromkeys(STIMULI, 1), 125)
    assert "NaN" not in json.dumps(result)


def test_a_workbook_with_a_sheet_for_each_sound(averages, expected, bundle, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this person"])
    for average, title in zip(averages, ("Standard", "Target ERP", "distractors"), strict=True):
        sheet = book.create_sheet(title)
        for row in (
            ["Grand average"],
            ["Time (ms)", *(f"{n} (uV)" for n in average.ch_names)],
            *rows(average),
        ):
            sheet.append(row)
    book.save(tmp_path / "person.xlsx")
    result = erpscreen.screen(tmp_path / "person.xlsx", model=bundle, options=OUTPATIENT)
    assert result.score == pytest.approx(expected.score, abs=1e-3)
    unnamed = erpscreen.screen(tmp_path / "person.xlsx", model=bundle)
    assert (unnamed.outcome, unnamed.erp_norms_source) == ("no_result", None)
    assert unnamed.has(Code.UNNAMED_PROTOCOL)
    assert unnamed.erp["Pz"].components == result.erp["Pz"].components


@pytest.mark.parametrize("time_factor", [1, 1000])
def test_a_text_file_for_each_sound(averages, expected, bundle, tmp_path, time_factor):
    for average in averages:
        lines = [["time", *average.ch_names], *rows(average, time_factor)]
        text = "\n".join(";".join(str(cell).replace(".", ",") for cell in line) for line in lines)
        (tmp_path / f"p7_{average.comment}.csv").write_text(text)
    result = erpscreen.screen(*tmp_path.iterdir(), model=bundle, options=OUTPATIENT)
    assert result.score == pytest.approx(expected.score, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda a: a.crop(tmax=0.4), Code.EPOCHS_TOO_SHORT),
        (lambda a: a.crop(tmax=0.7), Code.EXPERT_SHORT_EPOCHS),
        (lambda a: setattr(a, "comment", "condition 4"), Code.EPOCHS_UNLABELLED),
        (lambda a: setattr(a, "data", a.data * 1e6), Code.UNIT_IMPLAUSIBLE),
        (lambda a: setattr(a, "data", -a.data), Code.NO_RESPONSE),
        (lambda a: setattr(a, "nave", 8), Code.TOO_FEW_TRIALS),
    ],
)
def test_averages_that_cannot_be_scored_say_why(averages, bundle, tmp_path, change, code):
    changed = [average.copy() for average in averages]
    for average in changed:
        change(average)
    mne.write_evokeds(tmp_path / "x-ave.fif", changed, **QUIET)
    result = erpscreen.screen(tmp_path / "x-ave.fif", model=bundle, options=OUTPATIENT)
    assert result.outcome == "no_result"
    assert result.has(code)


def test_a_missing_sound_leaves_the_other_experts_as_they_were(
    averages, expected, bundle, tmp_path
):
    mne.write_evokeds(tmp_path / "x-ave.fif", averages[:2], **QUIET)
    result = erpscreen.screen(tmp_path / "x-ave.fif", model=bundle, options=OUTPATIENT)
    ran = {expert.name: expert.score for expert in result.experts if expert.ran}
    assert ran == {e.name: e.score for e in expected.experts if e.ran and "novel" not in e.name}
    assert codes(result, Severity.WARNING) == [Code.SOUND_MISSING]


def test_averages_are_not_pooled_with_trials(data, bundle):
    x, events = oddball(noise=1)
    with pytest.raises(InputError, match="cannot be pooled"):
        erpscreen.screen(file_of(data, 0), recording(x, events=events), model=bundle)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["task-epo.fif", "task.set"])
def test_epoched_files_give_the_peaks_of_the_continuous_one(bundle, tmp_path, name):
    x, events = oddball(rate_hz=250, noise=0.3)
    whole = erpscreen.screen(recording(x, 250, events=events), model=bundle).erp["Pz"]
    info = mne.create_info([c.label for c in recording(x).channels], 250, "eeg")
    raw = mne.io.RawArray(x.T / 1e6, info, **QUIET)
    raw.set_annotations(mne.Annotations([e.onset_s for e in events], 0, [e.label for e in events]))
    epochs = mne.Epochs(raw, tmin=-0.3, tmax=0.9, baseline=None, preload=True, **QUIET)
    (epochs.export if name.endswith(".set") else epochs.save)(tmp_path / name, **QUIET)
    cut = erpscreen.screen(tmp_path / name, model=bundle).erp["Pz"]
    assert cut.trials == whole.trials
    assert cut.difference.latency_ms == pytest.approx(whole.difference.latency_ms, abs=5)
    assert cut.difference.amplitude_uv == pytest.approx(whole.difference.amplitude_uv, rel=0.05)
    assert cut.difference.p_value < 0.01
