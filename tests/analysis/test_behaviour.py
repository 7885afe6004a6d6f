import numpy as np
import pytest

from erpscreen.analysis.behaviour import measure_behaviour
from erpscreen.analysis.events import Timeline
from erpscreen.analysis.features.task import hit_rate_upper_bound

ONSETS = 1.2 * np.arange(500)
TARGETS = ONSETS[::5]


def score(presses):
    kinds = [int(i % 5 == 0) for i in range(500)]
    answers = measure_behaviour([Timeline(ONSETS, kinds, np.sort(presses), [])])
    return answers.behaviour, answers.missed


def test_hits_false_alarms_and_reaction_time():
    answered = np.delete(TARGETS, [3, 40, 77]) + 0.45
    bounce, wrong, in_a_break = answered[:5] + 0.02, ONSETS[[2, 7]] + 0.4, [ONSETS[-1] + 9]
    found, missed = score(np.concatenate([answered, bounce, wrong, in_a_break]))
    assert (found.button, found.hits, found.targets, found.false_alarms) == ("working", 97, 100, 2)
    assert found.reaction_time_ms == pytest.approx(450)
    assert np.flatnonzero(missed).tolist() == [15, 200, 385]


def test_a_slow_press_after_the_next_tone_is_still_a_hit():
    assert score(TARGETS + 1.4)[0].hit_rate == 1


@pytest.mark.parametrize("presses", [np.array([]), TARGETS[::4] + 0.4])
def test_a_dead_button_gives_no_hit_rate_and_no_misses(presses):
    found, missed = score(presses)
    assert (found.button, found.hit_rate, missed.any()) == ("dead", None, False)


def test_a_button_that_dies_midway_is_not_read_as_misses():
    found, missed = score(TARGETS[:60] + 0.4)
    assert (found.button, found.hit_rate, found.targets) == ("partly dead", 1, 60)
    assert not missed.any()


def test_scattered_misses_are_the_patients():
    found, _ = score(TARGETS[np.random.default_rng(0).random(100) < 0.7] + 0.6)
    assert found.button == "working"
    assert found.hit_rate == pytest.approx(0.7, abs=0.1)


def test_a_chattering_button_is_erratic():
    assert score(np.arange(0, 600, 0.5))[0].button == "erratic"


def test_a_short_task_gets_the_benefit_of_the_doubt():
    assert hit_rate_upper_bound(0.8, 200) == pytest.approx(0.8)
    assert 0.8 < hit_rate_upper_bound(0.8, 100) < hit_rate_upper_bound(0.8, 30) < 0.9
