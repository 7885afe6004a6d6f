"""A trigger line gives one event for each sound and each press, in every format that has one."""

import edfio
import mne
import numpy as np
import pytest

import erpscreen
from erpscreen.formats.trigger_lines import Line, decode
from erpscreen.recording.roles import EventLabels, Role, find_roles
from support import writers

RATE = 250
SOUNDS = [(500 + 300 * i, int(code)) for i, code in enumerate("1112113121" * 4)]
PRESSES = [(at + 110, 8) for at, code in SOUNDS if code == 2]
SAMPLES = np.arange(52 * RATE)
EEG = np.random.default_rng(0).normal(0, 10, len(SAMPLES))


def pulses(marks, length=5):
    line = np.zeros(len(SAMPLES))
    for at, code in marks:
        line[at : at + length] += code
    return line


def marks_of(line, rate_hz=RATE):
    found = decode(Line.from_chunks("a", np.array_split(np.asarray(line, float), 3)), rate_hz)
    return [(at, int(label)) for at, label in found.marks]


def saved(folder, name, line):
    path, table = folder / name, np.c_[EEG, line]
    if path.suffix == ".bdf":
        whole = (-(1 << 23), (1 << 23) - 1)
        status = edfio.BdfSignal(line + 0x1C0000, RATE, label="Status", physical_range=whole)
        edfio.Bdf([edfio.BdfSignal(EEG, RATE, label="Cz"), status]).write(path)
    elif path.suffix == ".fif":
        info = mne.create_info(["Cz", "STI 014"], RATE, ["eeg", "stim"])
        mne.io.RawArray(table.T, info, verbose="error").save(path, verbose="error")
    elif path.suffix == ".xdf":
        writers.write_xdf(path, table, RATE, ["Cz", "Trigger"])
    else:
        rows = np.c_[SAMPLES / RATE, table]
        np.savetxt(path, rows, "%g", ",", header="time,Cz,Trigger", comments="")
    return path


@pytest.mark.parametrize("name", ["a.bdf", "a_raw.fif", "a.xdf", "a.csv"])
def test_all_three_faults_at_once_in_each_format(tmp_path, name):
    line = pulses(SOUNDS, 200) + pulses(PRESSES, 30)
    line[[at for at, code in SOUNDS if code == 3]] = 2
    line[6450:] += 256
    run = erpscreen.read_recording(saved(tmp_path, name, line))
    found = [(round(event.onset_s * RATE), int(event.label)) for event in run.events]
    assert found == sorted([*SOUNDS, *PRESSES, (6450, 256)])
    roles, _ = find_roles(run, EventLabels(target=["258"], button=["10"]))
    assert (roles["2"], roles["8"], roles["1"]) == (Role.TARGET, Role.BUTTON, Role.UNKNOWN)


@pytest.mark.parametrize(
    ("passage", "rate_hz", "expected"),
    [
        ([2, 3, 3, 3], 250, [(2, 3)]),
        ([3, 3, 3, 1], 250, [(2, 3)]),
        ([4, 6, 7, 7, 7, 3], 250, [(2, 7)]),
        ([2, 3], 250, [(2, 3)]),
        ([2, 2, 2, *[3] * 20], 2048, [(2, 3)]),
        ([1, 1, 3, 2, 2], 250, [(2, 1), (4, 2)]),
        ([1], 250, [(2, 1)]),
        ([1, 8], 250, [(2, 1), (3, 8)]),
        ([1, 0, 1], 250, [(2, 1), (4, 1)]),
        ([1, 1, 1, 3, 3, 3], 250, [(2, 1), (5, 3)]),
    ],
)
def test_a_value_on_the_way_to_another_is_no_event(passage, rate_hz, expected):
    assert marks_of([0, 0, *passage, 0, 0], rate_hz) == expected


@pytest.mark.parametrize("held", [200, 120])
@pytest.mark.parametrize("pressed", [1, 30, 250])
def test_a_press_may_end_before_its_sound_or_outlast_it(held, pressed):
    line = pulses(SOUNDS, held) + pulses(PRESSES, pressed)
    assert marks_of(line) == sorted(SOUNDS + PRESSES)


@pytest.mark.parametrize("code", [3, 8, 101])
def test_a_press_that_replaces_the_code_makes_no_second_sound(code):
    sounds = [(at, kind) for at, kind in SOUNDS if kind != 3]
    line = np.where(pulses(PRESSES, 30), code, pulses(sounds, 200))
    assert marks_of(line) == sorted(sounds + [(at, code) for at, _ in PRESSES])


@pytest.mark.parametrize(
    "other",
    [
        64 * (SAMPLES > 4000),
        4096 * (SAMPLES < 4102),
        256 * (SAMPLES // 177 % 2),
        256 * (SAMPLES // 3011),
        0xFF00 - 512 * (SAMPLES > 4000),
        0xFF00 + 0 * SAMPLES,
    ],
)
def test_another_input_changes_no_code(other):
    found = marks_of(pulses(SOUNDS + PRESSES) + other)
    starts, found_codes = np.transpose([mark for mark in found if mark[1] < 64])
    expected = np.transpose(sorted(SOUNDS + PRESSES))
    np.testing.assert_array_equal(found_codes, expected[1])
    np.testing.assert_allclose(starts, expected[0], atol=1)


@pytest.mark.parametrize(
    ("codes", "length"),
    [([1, 3] * 5, 2500), ([11, 99, 12, 99] * 5, 100), ([257, 0, 258, 0, 513, 0] * 5, 50)],
    ids=["states", "no zero between", "codes of two bytes"],
)
def test_codes_that_are_meant_stay_whole(codes, length):
    expected = [(length * (i + 1), code) for i, code in enumerate(codes) if code]
    assert marks_of(np.repeat([0, *codes], length)) == expected
