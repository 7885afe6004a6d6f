"""The filters and the reference that a file states."""

import json
from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

import erpscreen
from erpscreen.formats.bids.filters import described_passband, passband_from_cutoffs
from erpscreen.formats.edf.writer import write_bdf
from erpscreen.formats.header_conditions import passband_in, reference_in
from erpscreen.recording.conditions import Passband, Reference
from erpscreen.recording.types import Recording
from support import run_json, writers

NAMES = ["Fz", "Cz", "Pz"]
NOISE = np.random.default_rng(0).normal(0, 10, (1000, 3))
LINKED, ONE_EAR, AVERAGE, SCALP = Reference


def corners(passband):
    return tuple(hz and round(hz, 2) for hz in (passband.high_pass_hz, passband.low_pass_hz))


def conditions(path):
    recording = erpscreen.read_recording(path)
    return corners(recording.passband), recording.reference


def edf(path, prefiltering):
    signals = [
        edfio.EdfSignal(NOISE[:, 0], 250, label=label, physical_dimension="uV", prefiltering=text)
        for label, text in prefiltering.items()
    ]
    edfio.Edf(signals).write(path)
    return path


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("HP:0.1Hz LP:75Hz N:50Hz", (0.1, 75)),
        ("HP: DC; LP: 417 Hz", (None, 417)),
        ("HP:0,5Hz LP:35,0Hz", (0.5, 35)),
        ("HP:0.3s LP:1kHz", (0.53, 1000)),
        ("TC 0.1 HF 60", (1.59, 60)),
        ("LFF=1.6, HFF=15", (1.6, 15)),
        ("LP:30Hz HP:3Hz", (3, 30)),
        ("HP:70Hz LP:0.5Hz", (0.5, 70)),
        ("HP:0.5Hz LP:100Hz [enhanced cassette BW]", (0.5, 100)),
        ("3 Hz high-pass, 40 Hz low-pass", (3, 40)),
        ("Band-pass filtered at 1-40 Hz", (1, 40)),
        ("0.5 - 70 Hz", (0.5, 70)),
        ("Notch 48-52 Hz", (None, None)),
        ("high-pass 4th order", (None, None)),
        ("lowpass 24 dB/octave", (None, None)),
        ("HP:NaN Hz LP:NaN Hz", (None, None)),
        ("HP:-1.000 LP:0", (None, None)),
        ("No filtering", (None, None)),
        ("", (None, None)),
    ],
)
def test_filters_in_words(text, expected):
    assert corners(passband_in(text)) == expected


@pytest.mark.parametrize(
    ("expected", "texts"),
    [
        (LINKED, ["A1 A2", "A1A2", "(M1+M2)/2", "linked ears", "mean of left and right mastoid"]),
        (LINKED, ["Mastoids", "average of TP9 and TP10", "linked mastoid, ground at AFz"]),
        (ONE_EAR, ["M2", "Left earlobe", "right mastoid (A2)", "ipsilateral ear"]),
        (AVERAGE, ["averef", "Common Average Reference", "CAR"]),
        (SCALP, ["Cz", "placed on FCz", "CMS/DRL", "between Cz and CPz", "tip of the nose"]),
        (None, ["", "n/a", "common", "mastoid", "A1 or A2", "REF", "ground at Fpz", "E129"]),
        (None, ["Cz, re-referenced to the average", "FCz online, linked mastoids offline"]),
        (None, ["average without the mastoids", "left mastoid, then average", "not linked ears"]),
    ],
)
def test_references_in_words(expected, texts):
    assert {text: reference_in(text) for text in texts} == dict.fromkeys(texts, expected)


def test_an_edf_has_the_filters_that_most_of_its_eeg_channels_have(tmp_path):
    stated = {"Fz": "HP:1Hz LP:35Hz", "Cz": "HP:1Hz LP:70Hz", "Pz": "HP:5Hz LP:70Hz"}
    stated |= dict.fromkeys(("EMG", "Chin", "Leg L", "Leg R"), "HP:10Hz LP:15Hz")
    (found,) = run_json("inspect", edf(tmp_path / "a.edf", stated))
    assert found["passband"] == {"high_pass_hz": 1, "low_pass_hz": 70}
    assert found["reference"] is None


@pytest.mark.parametrize("reference", [*Reference, None])
@pytest.mark.parametrize("passband", [Passband(), Passband(high_pass_hz=0.05, low_pass_hz=65.5)])
def test_a_written_bdf_gives_them_back(tmp_path, reference, passband):
    plain = Recording.from_array(NOISE, labels=NAMES, sample_rate_hz=250)
    write_bdf(
        tmp_path / "a.bdf", replace(plain, passband=passband, reference=reference), range_uv=99
    )
    read = erpscreen.read_recording(tmp_path / "a.bdf")
    assert (read.passband, read.reference) == (passband, reference)
    assert [channel.label for channel in read.channels] == NAMES


def test_a_fif_has_its_filters_and_an_average_only_once_it_is_applied(tmp_path):
    def saved(held, name):
        held.save(tmp_path / name, verbose="error")
        return conditions(tmp_path / name)

    with mne.use_log_level("error"):
        raw = mne.io.RawArray(NOISE.T / 1e6, mne.create_info(NAMES, 250, "eeg"))
        assert saved(raw.copy().set_eeg_reference(["Cz"]), "a_raw.fif") == ((None, None), None)
        raw.filter(3, 40).set_eeg_reference(projection=True)
        assert saved(raw, "b_raw.fif") == ((3, 40), None)
        assert saved(raw.apply_proj(), "c_raw.fif") == ((3, 40), AVERAGE)
        epochs = mne.make_fixed_length_epochs(raw, 1, preload=True)
        assert saved(epochs, "a_epo.fif") == ((3, 40), AVERAGE)
        assert saved(epochs.average(), "a_ave.fif") == ((3, 40), AVERAGE)


@pytest.mark.parametrize(
    ("against", "comment", "expected"),
    [("", "Reference Channel Name = FCz", SCALP), ("M1", "", ONE_EAR), ("", "", None)],
)
def test_brainvision_has_the_amplifiers_filters_and_the_recorders(
    tmp_path, against, comment, expected
):
    NOISE.astype("<f4").tofile(tmp_path / "a.eeg")
    numbered = list(enumerate(NAMES, 1))
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg",
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\nSamplingInterval=4000",
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]",
        *(f"Ch{n}={name},{against},1,uV" for n, name in numbered),
        "[Comment]\n\nChannels\n--------",
        "#   Name   Phys. Chn.   Resolution / Unit   Low Cutoff [s]   High Cutoff [Hz]   Notch [Hz]",
        *(f"{n}   {name}   {n}   1 uV   0.1   1000   Off" for n, name in numbered),
        "\nS o f t w a r e  F i l t e r s\n#   Low Cutoff [s]   High Cutoff [Hz]   Notch [Hz]",
        *(f"{n}   Off   30   50" for n, _ in numbered),
        f"\n{comment}",
    ]
    (tmp_path / "a.vhdr").write_text("\n".join(lines))
    assert conditions(tmp_path / "a.vhdr") == ((1.59, 30), expected)


@pytest.mark.parametrize(
    ("whole", "each", "expected"),
    [("averef", "", AVERAGE), ("common", "M1 M2", LINKED), ("common", "", None)],
)
def test_eeglab_has_its_ref_and_the_filters_of_its_history(tmp_path, whole, each, expected):
    history = (
        "EEG = pop_eegfiltnew(EEG, 'locutoff',2,'plotfreqz',1);\n"
        "EEG = pop_eegfiltnew(EEG, [], 40, 166, 0, [], 1);\n"
        "EEG = pop_eegfiltnew(EEG, 'locutoff',24,'hicutoff',26,'revfilt',1);"
    )
    held = {"nbchan": 3, "pnts": 1000, "trials": 1, "srate": 250.0, "xmin": 0.0, "data": NOISE.T}
    held["chanlocs"] = np.array([(n, each) for n in NAMES], [("labels", "O"), ("ref", "O")])
    savemat(tmp_path / "a.set", held | {"event": [], "ref": whole, "history": history})
    assert conditions(tmp_path / "a.set") == ((2, 40), expected)


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"bandpass": {"low_hz": 0.5, "high_hz": 45, "order": 4}}, (0.5, 45)),
        ({"Highpass RC filter": {"Half amplitude cutoff (Hz)": 2, "Roll-off": "6dB"}}, (2, None)),
        ({"Anti-aliasing filter": {"half-amplitude cutoff (Hz)": 70}}, (None, 70)),
        ({"HighpassFilter": {"CutoffFrequency": "1 Hz"}, "LowPass": 30}, (1, 30)),
        ({"FIR": {"Type": "band-pass", "Frequencies": [3, 20]}}, (3, 20)),
        ({"Online": {"LowCutoff": 40, "HighCutoff": 1}}, (1, 40)),
        ({"Highpass": {"TimeConstant": 0.3}}, (0.53, None)),
        ({"Filter": {"Description": "bandpass 0.1-30 Hz"}}, (0.1, 30)),
        ({"Notch": {"low_cutoff": 48, "high_cutoff": 52}}, (None, None)),
        ({"Filter": {"cutoff": 30}, "Highpass": {"Order": 2, "Applied": True}}, (None, None)),
        ("n/a", (None, None)),
    ],
)
def test_a_sidecars_filters(filters, expected):
    assert corners(described_passband(filters)) == expected


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        ("0.5", "70", (0.5, 70)),
        ("70", "0.5", (0.5, 70)),
        ("100", "0", (None, 100)),
        (None, "3", (3, None)),
        ("3", "0", (3, None)),
        ("DC", None, (None, None)),
    ],
)
def test_swapped_cutoffs(low, high, expected):
    assert corners(passband_from_cutoffs(low, high)) == expected


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("<label>M1</label><label>M2</label>", LINKED),
        ("<label>M1</label><common_average>Yes</common_average>", AVERAGE),
        ("<label>Cz</label><subtracted>No</subtracted>", None),
        ("", None),
    ],
)
def test_an_xdf_stream_names_its_reference(tmp_path, fields, expected):
    about = f"<reference>{fields}</reference>"
    path = writers.write_xdf(tmp_path / "a.xdf", NOISE, 250, NAMES, about=about)
    assert erpscreen.read_recording(path).reference is expected


def test_sidecars_add_to_the_header(tmp_path):
    path = edf(tmp_path / "sub-1_task-rest_eeg.edf", dict.fromkeys(NAMES, "HP:0.1Hz LP:125Hz"))
    about = {"EEGReference": "Cz", "HardwareFilters": {"High-pass": {"cutoff (Hz)": 1}}}
    path.with_suffix(".json").write_text(json.dumps(about))
    assert conditions(path) == ((1, None), SCALP)
    rows = "".join(f"{name}\t30\t0.1\tA2\n" for name in NAMES)
    table = tmp_path / "sub-1_task-rest_channels.tsv"
    table.write_text("name\tlow_cutoff\thigh_cutoff\treference\n" + rows)
    assert conditions(path) == ((1, 30), ONE_EAR)
