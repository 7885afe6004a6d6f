"""Text recordings and tables, as people and spreadsheets save them."""

import json

import numpy as np
import openpyxl
import pytest

import erpscreen
from erpscreen import Event, InputError, Options
from erpscreen.findings import Code
from erpscreen.formats.bids.visits import find_visits
from erpscreen.formats.tables.reader import read_table
from erpscreen.formats.tables.regions import read_regions
from erpscreen_train.cohorts.labels import read_participants
from erpscreen_train.recipe import Labels
from support import codes
from support.signals import oddball, scalp_eeg, write_edf

SAVED = {
    "clean": lambda t: t.encode(),
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda t: t.encode("utf-16-be"),
    "Windows-1252": lambda t: t.encode("cp1252"),
    "semicolons": lambda t: t.replace(",", ";").replace(".", ",").encode(),
    "tabs and decimal commas": lambda t: t.replace(",", "\t").replace(".", ",").encode(),
    "separator hint": lambda t: ("sep=;\n" + t.replace(",", ";")).encode(),
    "title rows": lambda t: ("Export from the clinic,,,\n\n" + t).encode(),
    "empty rows": lambda t: (t.replace("\n", "\n,,,\n", 2) + "\n\n").encode(),
    "upper case": lambda t: t.upper().encode(),
    "quoted and padded": lambda t: "\n".join(
        '"' + r.replace(",", '", "') + '"' for r in t.splitlines()
    ).encode(),
    "old Mac lines": lambda t: t.replace("\n", "\r").encode(),
}
VALUES = np.random.default_rng(0).normal(0, 20, (300, 2)).round(2)
RECORDING = "time (s),Fz,Pz,marker\n" + "".join(
    f"{i / 250:.3f},{a:.2f},{b:.2f},{'réponse' if i == 50 else 'n/a'}\n"
    for i, (a, b) in enumerate(VALUES)
)
PARTICIPANTS = """participant_id,group,age,sex
sub-01,AD,71.5,F
sub-02,contrôle,n/a,M
sub-03,control,89+,n/a
"""
REGIONS = """participant_id,ICV,Left-Hippocampus,Précuneus
sub-01,1500000.5,3000.25,n/a
sub-02,1400000.5,2900.5,8000.5
"""


@pytest.fixture(params=SAVED)
def save(request, tmp_path):
    def saved(name, text):
        (tmp_path / name).write_bytes(SAVED[request.param](text))
        return tmp_path / name

    return saved


def test_a_recording(save):
    run = erpscreen.read_recording(save("x.csv", RECORDING))
    assert ([c.electrode for c in run.channels], run.sample_rate_hz) == (["Fz", "Pz"], 250)
    np.testing.assert_array_equal(run.to_array(), VALUES)
    assert [(e.onset_s, e.label.lower()) for e in run.events] == [(0.2, "réponse")]


def test_participants(save):
    people = read_participants(save("participants.tsv", PARTICIPANTS).parent, Labels())
    assert [(key, p.label, p.sex) for key, p in people.items()] == [
        ("1", 1, "female"),
        ("2", None, "male"),
        ("3", 0, None),
    ]
    np.testing.assert_array_equal([p.age for p in people.values()], [71.5, np.nan, 89])


def test_imaging(save):
    expected = {"icv": 1400000.5, "lefthippocampus": 2900.5, "précuneus": 8000.5}
    assert read_regions(save("mri.csv", REGIONS)).of("sub-02") == expected


def test_events(save, tmp_path):
    save(
        "sub-1_task-x_events.tsv", "onset,duration,trial_type\n1.5,n/a,target\n2.25,0.5,standard\n"
    )
    run = erpscreen.read_recording(write_edf(tmp_path / "sub-1_task-x_eeg.edf", scalp_eeg(4)))
    assert [(e.onset_s, e.label.lower(), e.duration_s) for e in run.events] == [
        (1.5, "target", 0),
        (2.25, "standard", 0.5),
    ]


def test_imaging_as_a_workbook_a_long_table_and_freesurfer_stats(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Volumes"], [], ["Subject", "ICV", "Left-Hippocampus"], [1, 1.5e6, 3000.5]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    (tmp_path / "b.tsv").write_text("region\tvolume\nICV\t1500000\nLeft Hippocampus\t3000.5\n")
    (tmp_path / "aseg.stats").write_text(
        "# Measure EstimatedTotalIntraCranialVol, eTIV, Intracranial Volume, 1500000.0, mm^3\n"
        "# ColHeaders Index SegId NVoxels Volume_mm3 StructName normMean\n"
        " 12  17  3100  3000.5  Left-Hippocampus  70.1\n"
    )
    for name in ("a.xlsx", "b.tsv", "aseg.stats"):
        assert read_regions(tmp_path / name).of("sub-001") == {
            "icv": 1.5e6,
            "lefthippocampus": 3000.5,
        }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('id,ICV,A\n1,"1,500,000",3.5\n', "line 2: '1,500,000' under 'ICV'"),
        ("id;ICV;A;B\n1;1.500;3,5;4,5\n", "line 2: '1.500'"),
        ('id,ICV,A\n1,1500000,"3,500"\n', "line 2: '3,500'"),
        ("id,ICV,A\n1,1500000,3,5\n", "more cells than the header"),
        ("id,ICV,A\n1,15,3\n01,16,4\n", "twice for one person"),
    ],
)
def test_an_ambiguous_table_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_regions(tmp_path / "t.csv")


def test_times_as_dates_lost_rows_and_a_cut_last_line(tmp_path):
    rows = [
        f"2025-03-01 10:00:{i / 250:06.3f},{i % 9}.5,{i % 7}.5"
        for i in range(1000)
        if not 400 <= i < 500
    ]
    (tmp_path / "x.csv").write_text(
        "TimeStamp,RAW_TP9,Cz (mV)\n" + "\n".join(rows) + "\n2025-03-01 10:00:04.0"
    )
    run = erpscreen.read_recording(tmp_path / "x.csv")
    assert (run.sample_rate_hz, run.samples, np.isnan(run.to_array()[:, 0]).sum()) == (
        250,
        1000,
        100,
    )
    assert run.to_array()[0].tolist() == [0.5, 500]
    assert codes(run) == [Code.LINE_CUT_SHORT, Code.SAMPLES_LOST]


def test_without_a_time_column_the_rate_is_asked_for(tmp_path):
    (tmp_path / "x.csv").write_text("Fz,Cz\n" + "1.5,2\n3,4\n" * 9)
    with pytest.raises(InputError, match="--rate"):
        erpscreen.inspect(tmp_path / "x.csv")
    assert erpscreen.inspect(tmp_path / "x.csv", Options(rate_hz=100)).samples == 18


def test_bids_sessions_runs_and_sidecars(tmp_path, bundle):
    (tmp_path / "task-odd_eeg.json").write_text(json.dumps({"PowerLineFrequency": 60}))
    x, events = oddball(noise=1, trials=60)
    for session, run in ((1, 1), (1, 2), (2, 1)):
        stem = tmp_path / f"sub-a/ses-{session}/eeg/sub-a_ses-{session}_task-odd_run-{run}"
        stem.parent.mkdir(parents=True, exist_ok=True)
        path = write_edf(stem.with_name(f"{stem.name}_eeg.edf"), x, events=[Event(1, "ignored")])
        rows = "".join(f"{e.onset_s}\t0\tstimulus/{e.label}\n" for e in events)
        stem.with_name(f"{stem.name}_events.tsv").write_text("onset\tduration\ttrial_type\n" + rows)
        stem.with_name(f"{stem.name}_channels.tsv").write_text(
            "name\ttype\tstatus\nFp2\tEOG\tgood\nP7\tEEG\tbad\n"
        )
    assert [(v.session, len(v.paths)) for v in find_visits(tmp_path)] == [
        ("ses-1", 2),
        ("ses-2", 1),
    ]
    assert erpscreen.read_recording(path).mains_hz == 60
    first, second = erpscreen.screen_folder(tmp_path, model=bundle)
    assert list(first.quality) == ["Fz", "Cz", "Pz", "P3", "P4", "P8"]
    assert [r.quality["Pz"].trials["target"].played for r in (first, second)] == [24, 12]


OPENBCI = "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n" + "".join(
    f"{i % 256}, {a}, {b}, 0.1\n" for i, (a, b) in enumerate(VALUES)
)
JUNK = [
    "",
    ",",
    ";",
    "\n",
    '"',
    "\t",
    " ",
    "\0",
    "-",
    "1e999",
    "nan",
    "9" * 30,
    ":",
    "%",
    "\ufeff",
    "time",
    "0",
]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("text", "read"),
    [
        (RECORDING, lambda path: erpscreen.screen(path).to_dict()),
        (OPENBCI, lambda path: erpscreen.inspect(path)),
        (REGIONS, read_regions),
        (PARTICIPANTS, lambda path: read_participants(path.parent, Labels())),
        (PARTICIPANTS, read_table),
    ],
    ids=["csv", "openbci", "regions", "participants", "table"],
)
def test_fuzzed_text_is_read_or_refused_and_never_crashes(tmp_path, text, read, seed):
    rng, path, done = np.random.default_rng(seed), tmp_path / "participants.csv", 0
    for _ in range(60):
        damaged = text[: rng.choice([len(text), rng.integers(1, 120)], p=[0.8, 0.2])]
        for at in rng.integers(0, rng.choice([100, len(text)]), rng.integers(1, 5)):
            damaged = damaged[:at] + JUNK[rng.integers(len(JUNK))] + damaged[at + rng.integers(4) :]
        path.write_text(damaged)
        try:
            read(path)
        except InputError as error:
            assert "\n" not in str(error)  # noqa: PT017
        else:
            done += 1
    assert done > 0


def test_a_row_of_units_is_used_and_a_missing_time_is_not_fatal(tmp_path):
    lines = RECORDING.replace("0.020,", ",", 1).splitlines()
    (tmp_path / "x.csv").write_text("\n".join([lines[0], "s,mV,uV,-", *lines[1:]]))
    np.testing.assert_array_equal(
        erpscreen.read_recording(tmp_path / "x.csv").to_array(), VALUES * [1000, 1]
    )


def test_an_unknown_code_page_matters_only_in_a_column_that_is_used(tmp_path):
    word = "\u043d\u043e\u0440\u043c\u0430"
    (tmp_path / "participants.tsv").write_bytes(
        f"id\tgroup\tnote\n1\tAD\t{word}\n".encode("cp1251")
    )
    assert read_participants(tmp_path, Labels())["1"].label == 1
    with pytest.raises(InputError, match=r"line 2: .* save the file as UTF-8"):
        read_participants(tmp_path, Labels(column="note"))


def test_a_row_that_names_nobody_is_never_taken_for_somebody(tmp_path):
    (tmp_path / "t.csv").write_text("id,ICV,A\n1,15,3\n***,16,4\n")
    assert read_regions(tmp_path / "t.csv").of("sub-2") is None
