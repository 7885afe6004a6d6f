"""What makers' programs, and people, do to files."""

import os

import edfio
import mne
import numpy as np
import pytest

import erpscreen
from erpscreen import Event, InputError, Options
from erpscreen.analysis.events import interpret
from erpscreen.appliance.web.upload_options import Corrections
from erpscreen.findings import Code
from erpscreen.formats.bids.visits import survey_folder
from erpscreen.formats.edf.annotations import annotation_lists
from erpscreen.formats.tables import reader as tables
from erpscreen.recording.electrodes import MONTAGE_8, MONTAGE_19, identify_electrodes
from erpscreen.report import render_report
from support import codes, figures
from support.signals import recording, scalp_eeg, write_edf

X = scalp_eeg(10)


def raw_of(x, marks=()):
    raw = mne.io.RawArray(x.T * 1e-6, mne.create_info([*MONTAGE_8], 256, "eeg"), verbose="error")
    onsets, labels = [at for at, _ in marks], [label for _, label in marks]
    return raw.set_annotations(mne.Annotations(onsets, 0, labels))


@pytest.mark.parametrize(
    ("header", "plain", "marked", "label"),
    [
        ("MarkerIndex,MarkerType,MarkerValueInt,EEG.MarkerHardware", ",,,0", "4,1,11,0", "11"),
        ("", "0", "11", "11"),
        ("Unnamed: 3", "", "tone", "tone"),
        ("event_marker", "0", "11", "11"),
        ("block,Trigger", "1,0", "1b,11", "11"),
        ("condition", "", "eyes open", "eyes open"),
    ],
)
def test_marker_columns(tmp_path, header, plain, marked, label):
    rows = (
        f"{i / 256},{a},{b},{marked if i == 512 else plain}\n" for i, (a, b) in enumerate(X[:, :2])
    )
    (tmp_path / "a.csv").write_text(f"time,EEG.Fz,EEG.Cz,{header}\n" + "".join(rows))
    run = erpscreen.read_recording(tmp_path / "a.csv")
    assert run.events == (Event(2, label),)
    np.testing.assert_array_equal(run.to_array()[:, :2], X[:, :2])


@pytest.mark.parametrize("row", [0, 512])
def test_mind_monitors_marks_take_no_samples_place(tmp_path, row):
    rows = [f"2024-01-31 10:00:{i / 256:06.3f},{a},{b}" for i, (a, b) in enumerate(X[:, :2])]
    rows.insert(row + 1, rows[row][:23] + ",,,/Marker/1")
    (tmp_path / "a.csv").write_text("\n".join(["TimeStamp,RAW_TP9,RAW_AF7,Elements", *rows]))
    run = erpscreen.read_recording(tmp_path / "a.csv")
    assert (run.events, run.started_at.hour) == ((Event(row / 256, "/Marker/1"),), 10)
    np.testing.assert_array_equal(run.to_array(), X[:, :2])


@pytest.mark.parametrize(
    ("record", "lists"),
    [
        (b"+1.0\x14\x14+10.5\x14EC\x14\0", [(1, 0, []), (10.5, 0, ["EC"])]),
        (b"+1\x14\x14+9\x14A\x14+12\x152\x14B\x14\0", [(1, 0, []), (9, 0, ["A"]), (12, 2, ["B"])]),
        (b"+1\x14\x14\0+2\x14+3\x14dB\x14\0", [(1, 0, []), (2, 0, ["+3", "dB"])]),
        (b"+2\x14D\xe9tente\x14D\xc3\xa9tente\x14\0", [(2, 0, ["Détente", "Détente"])]),
    ],
)
def test_annotation_lists(record, lists):
    assert list(annotation_lists(record)) == lists


@pytest.mark.parametrize(
    "spelling", ["T5/P7", "T5-P7", "P7 (T5)", "EEG T5/P7-A1", "EEG T5-AA", "T5\u2212Ref", "P7-Gnd"]
)
def test_spellings_of_one_electrode(spelling):
    assert identify_electrodes([spelling]) == [("P7", None)]


def test_a_suffix_that_all_share_is_their_reference_and_any_other_is_named(bundle):
    assert identify_electrodes([f"{name}-Nose" for name in MONTAGE_8]) == [
        (name, None) for name in MONTAGE_8
    ]
    result = erpscreen.screen(recording(X, labels=[*MONTAGE_8[:7], "P8-X1"]), model=bundle)
    assert figures(result, Code.CHANNELS_UNUSED)["labels"] == ["P8-X1"]


@pytest.mark.parametrize("ears", [("A1", "A2"), ("M2", "M1")])
def test_what_lies_between_two_ears_does_not_reach_the_score(bundle, ears):
    x, is_right = scalp_eeg(electrodes=MONTAGE_19), [name[-1] in "2468" for name in MONTAGE_19]
    slow = scalp_eeg(alpha_hz=6, seed=1)[:, :1] * is_right
    labels = [f"{name}-{ears[right]}" for name, right in zip(MONTAGE_19, is_right, strict=True)]
    apart = erpscreen.screen(recording(x + slow, labels=labels), model=bundle)
    twin, unsaid = (
        erpscreen.screen(recording(y, labels=MONTAGE_19), model=bundle) for y in (x, x + slow)
    )
    assert apart.has(Code.SEVERAL_REFERENCES)
    assert abs(apart.score - twin.score) < 0.05 < abs(unsaid.score - twin.score)


def test_emotivs_version_field_and_512_channels_with_annotations(tmp_path):
    labels = [f"X{i}" for i in range(512)]
    path = write_edf(
        tmp_path / "a.edf", np.tile(X[:256], 64), labels=labels, events=[Event(0, "a")]
    )
    path.write_bytes(b"20160817" + path.read_bytes()[8:])
    assert len(erpscreen.read_recording(path).channels) == 512


@pytest.mark.parametrize("step", [0.1, 0.001])
def test_a_trigger_with_the_eegs_scale_keeps_its_codes(tmp_path, step):
    trigger = np.bincount([256, 512, 768], [11, 12, 11], 1024) * step
    limits = (round(-32768 * step, 3), round(32767 * step, 3))
    signal = edfio.EdfSignal(trigger, 256, label="Trigger", physical_range=limits)
    edfio.Edf([signal]).write(tmp_path / "a.edf")
    assert erpscreen.inspect(tmp_path / "a.edf").events == {"11": 2, "12": 1}


def test_a_latin_1_name_reaches_json_and_the_report(tmp_path, bundle):
    path = write_edf(tmp_path / os.fsdecode(b"M\xfcller.edf"), X)
    result = erpscreen.screen(path, model=bundle)
    assert result.files == ["Müller.edf"]
    assert "Müller".encode() in render_report(result).encode()
    assert "Müller" in result.model_dump_json()


@pytest.mark.parametrize("naming", ["bids", "neuromag"])
def test_the_parts_of_a_split_fif_count_once(tmp_path, bundle, naming):
    raw = raw_of(scalp_eeg(60))
    raw.save(tmp_path / "a_eeg.fif", split_size="1.2MB", split_naming=naming, verbose="error")
    parts = sorted(tmp_path.iterdir())
    assert len(parts) > 2
    assert erpscreen.screen(*parts, model=bundle).rest.recorded_s == 60
    assert [r.rest.recorded_s for r in erpscreen.screen_folder(tmp_path, model=bundle)] == [60]
    (first,) = survey_folder(tmp_path).visits[0].paths
    parts[1].unlink()
    with pytest.raises(InputError, match=f"part {parts[1].name} is missing"):
        erpscreen.inspect(first)


@pytest.fixture
def brainvision(tmp_path):
    raw_of(X, [(1, "EC"), (9, "EO")]).export(tmp_path / "a.vhdr", verbose="error")
    return tmp_path / "a.vhdr"


def test_brainvision_renamed(brainvision, tmp_path):
    for path in list(tmp_path.iterdir()):
        path.rename(tmp_path / f"new name{path.suffix.upper()}")
    run = erpscreen.read_recording(tmp_path / "new name.VHDR")
    assert (interpret(run, Options()).rest_s, run.findings) == ([(1, 9)], ())
    np.testing.assert_allclose(run.to_array(), X, atol=1e-4)


def test_brainvision_without_its_marks(brainvision, bundle):
    brainvision.with_suffix(".vmrk").unlink()
    result = erpscreen.screen(brainvision, model=bundle)
    assert codes(result)[:2] == [Code.MARKS_UNKNOWABLE, Code.MARKER_FILE_MISSING]


@pytest.mark.parametrize("size", [32 * 256 * 7, 32 * 2500 + 10], ids=["before a mark", "ragged"])
def test_brainvision_cut_short(brainvision, size):
    os.truncate(brainvision.with_suffix(".eeg"), size)
    run = erpscreen.read_recording(brainvision)
    assert (run.samples, codes(run)) == (size // 32, [Code.DATA_CUT_SHORT])


def test_all_the_files_of_a_set_may_be_given(brainvision, tmp_path, bundle):
    assert erpscreen.screen(*tmp_path.iterdir(), model=bundle).files == ["a.vhdr"]


def bids_run(tmp_path, events):
    (tmp_path / "sub-1_task-rest_events.tsv").write_text(events.replace(",", "\t"))
    return erpscreen.read_recording(write_edf(tmp_path / "sub-1_task-rest_eeg.edf", X))


@pytest.mark.parametrize(
    "events",
    [
        "onset,trial_type,value\n1,stimulus,11\n2,stimulus,12.0\n",
        "onset,trial_type,value\n1,low,11\n2,high,12\n",
        "onset,duration,value\n1,0,11\n2,0,12\n",
        "onset,duration,my code\n1,0,11\n2,0,12\n",
    ],
)
def test_bids_codes_can_be_named(tmp_path, events):
    options = Options(standard=["11"], target=["12"])
    options.check_against([run := bids_run(tmp_path, events)])
    assert interpret(run, options).kinds == [0, 1]


@pytest.mark.parametrize(
    ("events", "rest_s"),
    [
        ("onset,duration\n0,0\n", [(0, 10)]),
        ("onset,duration,note\n0,0,recording starts\n", [(0, 10)]),
        ("onset,duration,state\n0,4,eyes open\n4,5,eyes closed\n", [(4, 9)]),
    ],
)
def test_bids_events_need_no_trial_type(tmp_path, events, rest_s):
    assert interpret(bids_run(tmp_path, events), Options()).rest_s == rest_s


def test_too_many_events_are_refused_before_any_is_held(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_table", None)
    with pytest.raises(InputError, match="1,000,000 rows"):
        bids_run(tmp_path, "onset\n" + "1\n" * 1_000_001)


def test_a_folder_accounts_for_every_file(tmp_path, brainvision, bundle):
    write_edf(tmp_path / "b.edf", X).rename(tmp_path / "b.rec")
    for name in ("c.trc", "d.eeg", "e.odd", "README"):
        (tmp_path / name).write_bytes(bytes(range(256)))
    (tmp_path / "more").mkdir()
    found = survey_folder(tmp_path)
    assert [visit.paths[0].name for visit in found.visits] == ["a.vhdr", "b.rec"]
    assert [text.split()[0] for text in found.skipped] == ["c.trc", "d.eeg", "e.odd:", "more:"]
    results = erpscreen.screen_folder(tmp_path, model=bundle)
    assert [isinstance(result, InputError) for result in results] == [False, False, True, True]


def test_a_bids_run_in_two_formats_counts_once(tmp_path):
    first = write_edf(tmp_path / "sub-1_task-rest_eeg.edf", X)
    (tmp_path / "sub-1_task-rest_eeg.csv").write_text("time,Fz\n")
    (tmp_path / "sub-2" / "eeg").mkdir(parents=True)
    found = survey_folder(tmp_path)
    assert [visit.paths for visit in found.visits] == [(first,)]
    assert [text.split(":")[0] for text in found.skipped] == ["sub-1_task-rest_eeg.csv", "sub-2"]


def test_averages_with_a_row_of_totals_and_a_sound_spelt_in_two_ways(tmp_path):
    rows = [f"{'Target.' if t else 'target'},{t},{t / 8}" for t in range(-200, 808, 8)]
    (tmp_path / "a.csv").write_text("\n".join(["condition,time,Pz", *rows, "Total,37800,4725"]))
    run = erpscreen.read_recording(tmp_path / "a.csv")
    assert (run.event_counts(), run.sample_rate_hz) == ({"target": 1}, 125)
    assert run.to_array()[:, 0].tolist() == list(range(-25, 101))


def test_spoilt_first_rows_are_refused_by_their_line(tmp_path):
    rows = [f"{i / 256},(1.5),(2.5)" if i < 5 else f"{i / 256},1.5,2.5" for i in range(99)]
    (tmp_path / "a.csv").write_text("\n".join(["time,Fz,Pz", *rows]))
    with pytest.raises(InputError, match="line 2"):
        erpscreen.read_recording(tmp_path / "a.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_brainvision_marks_in_any_encoding(brainvision, encoding):
    path = brainvision.with_suffix(".vmrk")
    path.write_bytes(path.read_text().replace(",EC,", ",Yeux fermés,").encode(encoding))
    assert erpscreen.read_recording(brainvision).events[0].label == "Comment/Yeux fermés"


def test_swapped_leads_can_be_renamed_at_the_terminal_and_on_the_page(tmp_path):
    path = write_edf(tmp_path / "rest.edf", scalp_eeg(5))
    names = [channel.electrode for channel in erpscreen.read_recording(path).channels]
    swapped = [names[1], names[0], *names[2:]]

    def read(channels):
        found = erpscreen.read_recording(path, options=erpscreen.Options(channels=channels))
        return [channel.electrode for channel in found.channels]

    assert read(swapped) == names
    assert read([*swapped, "-"]) == swapped
    assert (
        read(Corrections(channel=swapped, understood=",".join(names)).reading().channels) == swapped
    )
