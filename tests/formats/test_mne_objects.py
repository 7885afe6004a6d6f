"""MNE's objects give the result of the file that they were read from."""

import shutil

import mne
import numpy as np
import pytest

import erpscreen
from erpscreen import InputError, Options
from erpscreen.formats.edf.writer import write_bdf
from erpscreen.recording.electrodes import MONTAGE_8
from support import person
from support.signals import scalp_eeg

QUIET = {"verbose": "error"}


def leaves(value, path=""):
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, f"{path}/{name}")
    else:
        yield path, value


def assert_same(ours, theirs):
    expected = {
        path: pytest.approx(value, rel=1e-4, abs=1e-6) if isinstance(value, float) else value
        for path, value in leaves(theirs.to_dict())
    }
    assert dict(leaves(ours.to_dict())) == expected


@pytest.fixture
def raw(data):
    return mne.io.read_raw(person(data, 1), preload=True, **QUIET)


@pytest.mark.parametrize(
    "pattern",
    ["ds004504/sub-040/eeg/*.edf", "healthy/bissau/sub-*/eeg/*.edf", "florida/sub-*/eeg/*.edf"],
)
def test_a_raw_of_a_bids_run_gives_the_files_result(data, bundle, pattern):
    """bissau's first two are a person's runs with closed and with open eyes."""
    paths = sorted(data.glob(pattern))[: 2 if "bissau" in pattern else 1]
    asked = {"model": bundle, "options": Options(min_clean_seconds=3)}
    result = erpscreen.screen([mne.io.read_raw(path, **QUIET) for path in paths], **asked)
    assert result.score is not None
    assert_same(result, erpscreen.screen(*paths, **asked))


@pytest.mark.parametrize(
    "name",
    [
        "eeglab/eeglab_data.set",
        "eeglab/testbva.vhdr",
        "mne_edf_bdf/test_bdf_stim_channel.bdf",
        "edfio/short_psg.edf",
    ],
)
def test_other_programs_own_files_too(data, bundle, name):
    path = data / "formats" / name
    raw = mne.io.read_raw(path, **QUIET)
    assert erpscreen.inspect(raw).events == erpscreen.inspect(path).events
    assert_same(erpscreen.screen(raw, model=bundle), erpscreen.screen(path, model=bundle))


def test_the_manuals_example_keeps_its_caveat_and_claims_no_date_or_better_figure(
    data, bundle, tmp_path
):
    raw = mne.io.read_raw(shutil.copy(person(data, 1), tmp_path / "rest.edf"), **QUIET)
    assert raw.info["meas_date"].year == 1985
    raw.info["bads"] = ["Fp2"]
    raw.annotations.append(onset=0, duration=5, description="BAD_movement")
    result = erpscreen.screen(raw, model=bundle)
    erpscreen.write_report(result, tmp_path / "report.html", raw)
    page = " ".join((tmp_path / "report.html").read_text().split())
    assert result.has("rest_assumed")
    assert "1985-01-01" not in page
    worst = min(each["sensitivity"] for each in result.model.reliability["montages"])
    assert f"it referred {worst:.0%} of patients" in page


@pytest.mark.parametrize("name", ["a.vhdr", "a.set", "a_raw.fif"])
def test_bad_channels_and_annotations_count_as_they_do_in_a_file(raw, bundle, tmp_path, name):
    whole = erpscreen.screen(raw, model=bundle)
    raw.annotations.append(20, 100, "BAD_movement")
    if name.endswith(".fif"):
        raw.info["bads"] = ["O1"]
        raw.save(tmp_path / name, **QUIET)
    else:
        raw.export(tmp_path / name, **QUIET)
    result = erpscreen.screen(mne.io.read_raw(tmp_path / name, **QUIET), model=bundle)
    assert_same(result, erpscreen.screen(tmp_path / name, model=bundle))
    if not name.endswith(".vhdr"):  # which is exported with other labels
        assert result.rest.clean_s < whole.rest.clean_s - 80
        assert erpscreen.screen(raw, model=bundle).score == pytest.approx(result.score, abs=1e-3)
    assert ("O1" in result.quality) == (not name.endswith(".fif"))


def test_a_patients_evoked_give_the_files_result(data, bundle):
    path = next(data.glob("erp-alzheimers/sub-erp002/eeg/*.fif"))
    evokeds = mne.read_evokeds(path, **QUIET)
    result = erpscreen.screen(evokeds, model=bundle)
    assert result.score is not None
    assert_same(result, erpscreen.screen(path, model=bundle))
    assert_same(erpscreen.screen(*evokeds, model=bundle), result)
    with pytest.raises(InputError, match="same channels and times"):
        erpscreen.screen(evokeds[0], evokeds[1].copy().crop(0, 0.3), model=bundle)


def oddball(rate_hz=250, sounds=150):
    rng = np.random.default_rng(0)
    volts = rng.normal(0, 3e-6, (3, rate_hz * (2 * sounds + 4)))
    events = [[rate_hz * (2 * n + 2), 0, 2 if n % 4 == 3 else 1] for n in range(sounds)]
    wave = 8e-6 * np.exp(-(((np.arange(rate_hz) / rate_hz - 0.4) / 0.06) ** 2))
    for sample, _, code in events:
        volts[:, sample : sample + rate_hz] += wave * (code == 2)
    info = mne.create_info(["Fz", "Cz", "Pz"], rate_hz, "eeg")
    return mne.io.RawArray(volts, info, **QUIET), np.array(events)


def test_epochs_give_the_files_result_answer_to_their_codes_and_are_not_changed(bundle, tmp_path):
    epochs = mne.Epochs(
        *oddball(), {"low": 1, "high": 2}, -0.2, 0.9, reject={"eeg": 2.4e-5}, **QUIET
    )
    asked = {"model": bundle, "options": Options(standard=1, target=[np.int64(2)])}
    result = erpscreen.screen(epochs, **asked)
    assert len(epochs.events) == 150
    assert result.erp["Pz"].difference.latency_ms == pytest.approx(400, abs=20)
    epochs.save(tmp_path / "a-epo.fif", fmt="double", **QUIET)
    assert len(epochs.events) < 150
    from_file = erpscreen.screen(tmp_path / "a-epo.fif", **asked)
    assert result.erp["Pz"].trials == from_file.erp["Pz"].trials
    assert result.erp["Pz"].difference.amplitude_uv == pytest.approx(
        from_file.erp["Pz"].difference.amplitude_uv
    )


def test_a_cropped_raw_keeps_the_events_of_its_sidecar_in_their_places(bundle, tmp_path):
    raw, events = oddball()
    path = tmp_path / "sub-01_task-oddball_eeg.fif"
    raw.save(path, **QUIET)
    rows = (f"{at / 250}\t0\t{['standard', 'target'][code - 1]}\n" for at, _, code in events)
    path.with_name("sub-01_task-oddball_events.tsv").write_text(
        "onset\tduration\ttrial_type\n" + "".join(rows)
    )
    result = erpscreen.screen(mne.io.read_raw(path, **QUIET).crop(20.5), model=bundle)
    assert result.erp["Pz"].difference.latency_ms == pytest.approx(400, abs=20)
    assert result.erp["Pz"].trials["target"] == 35


def test_open_eyes_are_not_taken_for_rest_because_mne_forgot_the_task(data, bundle):
    closed, opened = (
        mne.io.read_raw(path, **QUIET)
        for path in sorted(data.glob("healthy/bissau/sub-*/eeg/*.edf"))[:2]
    )
    assert erpscreen.screen(opened, model=bundle).outcome == "no_result"
    with pytest.raises(InputError, match="different tasks"):
        erpscreen.screen(mne.concatenate_raws([closed, opened], **QUIET), model=bundle)


def test_a_simulated_file_stays_simulated(tmp_path, bundle):
    run = erpscreen.Recording.from_array(
        scalp_eeg(), labels=MONTAGE_8, sample_rate_hz=250, simulated=True
    )
    write_bdf(tmp_path / "a.bdf", run, range_uv=3000)
    assert erpscreen.screen(mne.io.read_raw(tmp_path / "a.bdf", **QUIET), model=bundle).simulated


def test_a_raw_outlives_its_file_and_a_bad_channel_may_be_asked_for(data, bundle, tmp_path):
    raw = mne.io.read_raw(shutil.copy(person(data, 1), tmp_path), preload=True, **QUIET)
    next(tmp_path.iterdir()).unlink()
    raw.info["bads"] = ["Fz"]
    result = erpscreen.screen(raw, model=bundle, options=Options(channels=MONTAGE_8))
    assert set(result.quality) == set(MONTAGE_8) - {"Fz"}


def test_microvolts_in_an_array_that_mne_takes_for_volts_are_cured_by_the_unit(raw, bundle):
    mistaken = mne.io.RawArray(raw.get_data() * 1e6, raw.info, **QUIET)
    assert erpscreen.screen(mistaken, model=bundle).has("unit_implausible")
    cured = erpscreen.screen(mistaken, model=bundle, options=Options(unit="uV"))
    assert cured.score == pytest.approx(erpscreen.screen(raw, model=bundle).score, abs=1e-4)


def test_two_peoples_objects_are_not_one_visit(raw, data):
    with pytest.raises(InputError, match="2 participants"):
        erpscreen.screen(raw, mne.io.read_raw(person(data, 2), **QUIET))
    with pytest.raises(InputError, match="given twice"):
        erpscreen.screen(raw, raw)


@pytest.mark.parametrize(
    ("marks", "has_rest"),
    [
        ([(0, 0, "eyes closed"), (90, 0, "eyes open")], False),
        ([(0, 80, "eyes closed")], False),
        ([(0, 0, "eyes open"), (90, 0, "eyes closed")], True),
    ],
)
def test_a_crop_does_not_lose_the_state_of_the_eyes(raw, bundle, tmp_path, marks, has_rest):
    path = tmp_path / "sub-01_task-rest_eeg.fif"
    raw.set_annotations(mne.Annotations(*zip(*marks, strict=True))).save(path, **QUIET)
    result = erpscreen.screen(mne.io.read_raw(path, **QUIET).crop(92), model=bundle)
    assert (result.score is not None) == has_rest


def test_a_channel_that_the_sidecar_calls_bad_stays_out_and_that_is_said(data, bundle, tmp_path):
    path = shutil.copy(person(data, 1), tmp_path)
    (tmp_path / "sub-001_task-eyesclosed_channels.tsv").write_text("name\tstatus\nO1\tbad\n")
    raw = mne.io.read_raw(path, preload=True, **QUIET).rename_channels({"O1": "EEG O1"})
    result = erpscreen.screen(raw, model=bundle)
    assert "O1" not in result.quality
    assert "O1 are left out" in " ".join(result.warnings)


def test_what_would_mislead_is_refused(raw, data, bundle, tmp_path):
    short = raw.copy().crop(0, 20)
    with pytest.raises(InputError, match="count it twice"):
        erpscreen.screen(short, short.copy(), model=bundle)
    assert erpscreen.screen(short, raw.copy().crop(21, 45), model=bundle).score is not None
    with pytest.raises(InputError, match="give the Raw"):
        erpscreen.screen(mne.make_fixed_length_epochs(raw, 4, **QUIET), model=bundle)
    mine, another = (mne.io.RawArray(x, raw.info, **QUIET) for x in np.split(raw.get_data(), 2, 1))
    with pytest.raises(InputError, match="not made from these runs"):
        erpscreen.write_report(erpscreen.screen(mine), tmp_path / "a.html", another)
    assert erpscreen.screen(raw.apply_function(lambda v: v * 1e6)).has("unit_implausible")
