"""Which stretches are rest, whatever the marks' language, and what is said when that is unknown."""

from dataclasses import replace

import numpy as np
import pytest

import erpscreen
from erpscreen import Event, Options
from erpscreen.analysis.events import interpret
from erpscreen.findings import Code, Severity
from erpscreen.recording.annotations import Meaning, meaning_of
from support import codes, figures
from support.signals import oddball, recording, scalp_eeg

BLANK = recording(np.zeros((1200, 8)), rate_hz=1)
PAIRS = [
    ("Eyes\xa0closed", "Eyes\u202fopen"),
    ("EyesClosed", "EYESOPEN"),
    ("Comment/EC", "Comment/EO"),
    ("rest_EC_1", "rest_EO_1"),
    ("close your eyes", "open your eyes"),
    ("Augen zu", "Augen auf"),
    ("Augen geschlossen", "Augen geöffnet"),
    ("Yeux ferme\u0301s", "Yeux ouverts"),
    ("Fermeture des yeux", "Ouverture des yeux"),
    ("Ojos cerrados", "Ojos abiertos"),
    ("Occhi chiusi", "Occhi aperti"),
    ("Olhos fechados", "Olhos abertos"),
    ("Ogen dicht", "Ogen open"),
    ("Oczy zamknięte", "Oczy otwarte"),
    ("Глаза закрыты", "Глаза открыты"),
    ("閉眼", "開眼"),
]


def timeline(*marks, run=BLANK, **options):
    events = tuple(sorted(Event(*mark) for mark in marks))
    return interpret(replace(run, events=events), Options(**options))


@pytest.mark.parametrize(("closed", "opened"), PAIRS)
def test_rest_runs_from_the_closed_mark_to_the_open_one(closed, opened):
    found = timeline((5, closed), (60, opened))
    assert (found.rest_s, found.open_s, found.warnings) == ([(5, 60)], [(60, 120)], ())


@pytest.mark.parametrize(
    "label",
    ["ECG", "Video", "OpenBCI", "eyes not closed", "EC end", "eyes open/closed", "REC START"],
)
def test_what_only_resembles_a_mark_of_the_eyes_is_none(label):
    assert meaning_of(label) not in (Meaning.CLOSED, Meaning.OPEN)


@pytest.mark.parametrize(
    ("marks", "options", "rest_s", "said"),
    [
        ([(0, "A"), (60, "B"), (90, "A")], {"rest": ["A"]}, [(0, 60), (90, 1200)], "ended"),
        ([(0, "A"), (60, "B")], {"rest": ["A"], "ignore": ["b"]}, [(0, 1200)], None),
        ([(0, "Stimulus/S  1"), (60, "Augen auf")], {"rest": ["S1"]}, [(0, 60)], None),
        ([(0, "EC"), (60, "Kopfrechnen")], {}, [(0, 60)], "ended"),
        ([(0, "EC"), (30, "Dr X"), (60, "EO")], {}, [(0, 60)], "passed"),
        ([(0, "EC", 60), (30, "Dr X")], {}, [(0, 60)], "passed"),
        ([(0, "EC"), (30, "patient coughs"), (60, "EC end")], {}, [(0, 60)], None),
        ([(0, "EC"), (60, "Drowsy")], {}, [(0, 60)], None),
        ([(0, "T0")], {}, [(0, 1200)], "passed"),
        ([(0, "REC START"), (400, "Impedance check")], {}, [(0, 1200)], "assumed"),
        ([(0, "EC"), (60, "Photic stimulation", 60), (65, "EC")], {}, [(0, 60)], None),
        ([(0, "EC"), (60, "HV start"), (65, "EC"), (240, "HV end")], {}, [(0, 60)], None),
        ([(0, "Hyperventilation"), (65, "EC"), (400, "EC")], {}, [(400, 1200)], None),
        ([(0, "Photic 9Hz"), (9, "EC"), (20, "Photic off"), (25, "EC")], {}, [(25, 1200)], None),
    ],
)
def test_where_rest_ends(marks, options, rest_s, said):
    found = timeline(*marks, **options)
    wanted = {"ended": [Code.REST_ENDED_BY_MARK], "passed": [Code.MARKS_PASSED_OVER]}
    wanted["assumed"] = [Code.REST_ASSUMED]
    assert (found.rest_s, [w.code for w in found.warnings]) == (rest_s, wanted.get(said, []))


@pytest.mark.parametrize(
    ("marks", "about", "why"),
    [
        ([(0, "macho yamefungwa"), (60, "macho wazi")], {}, Code.MARKS_NOT_UNDERSTOOD),
        ([(0, "phase 1", 60)], {"task": "rest"}, Code.MARKS_NOT_UNDERSTOOD),
        ([(2 + i, f"picture{i % 9}") for i in range(108)], {}, Code.LOOKS_LIKE_A_TASK),
        ([(0, "Photic", 90), (9, "EC")], {}, Code.REST_ONLY_IN_ACTIVATION),
        ([], {"name": "sub-1_task-rest_acq-eo_eeg.edf", "task": "rest"}, Code.NAMED_EYES_OPEN),
        ([(0, "rest")], {"name": "sub-1_run-open_eeg.edf", "task": "x"}, Code.NAMED_EYES_OPEN),
        ([], {"name": "P07 eyes open.edf"}, Code.NAMED_EYES_OPEN),
        ([], {"descriptions": ("Rest with eyes open",)}, Code.NAMED_EYES_OPEN),
        ([], {"descriptions": ("Eyes open, then closed",)}, Code.NAMED_BOTH_STATES),
    ],
)
def test_rest_is_not_assumed_against_a_sign(marks, about, why):
    run = replace(BLANK, **about)
    found = timeline(*marks, run=run)
    assert (list(found.rest_s), found.why_no_rest.code) == ([], why)
    assert timeline(*marks, run=run, assume_rest=True).rest_s == [(0, 1200)]


def test_a_result_says_what_it_took_from_each_run(bundle):
    x, events = oddball(noise=1, trials=30)
    marks = [Event(5, "Augen zu"), Event(45, "Augen auf")]
    runs = {
        "a": recording(scalp_eeg(), events=marks),
        "b": recording(x, events=events),
        "c": recording(scalp_eeg(10), events=[Event(5, "what")]),
        "d": recording(scalp_eeg(10)),
    }
    result = erpscreen.screen(*(replace(r, name=n) for n, r in runs.items()), model=bundle)
    task_s = [round(events[0].onset_s, 3), round(events[-1].onset_s + 1, 3)]
    assert [list(s.values()) for s in result.to_dict()["stretches"]] == [
        ["a", "rest", [[5, 45]], "marked", ["Augen zu"]],
        ["a", "eyes_open", [[45, 60]], "marked", []],
        ["b", "task", [task_s], "marked", ["standard", "target"]],
        ["d", "rest", [[0, 10]], "unmarked", []],
    ]
    assert codes(result, Severity.NOTE) == [
        Code.REST_AS_MARKED,
        Code.OPEN_EYES_COMPARED,
        Code.TASK_AS_MARKED,
        Code.RUN_LEFT_OUT,
        Code.REST_AS_UNMARKED,
    ]
    assert figures(result, Code.RUN_LEFT_OUT)["cause"]["figures"]["labels"] == [["what", 1]]
    assert erpscreen.Result.model_validate_json(result.model_dump_json()) == result
