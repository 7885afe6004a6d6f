"""The worklists, and the draw of people who were not referred."""

import random
from collections import Counter
from contextlib import closing
from datetime import datetime

import pytest

from erpscreen.appliance.records.cognition import CognitiveScore, add_score, record_memory
from erpscreen.appliance.records.corrections import Correction, correct
from erpscreen.appliance.records.follow_up import draw, record_follow_up, set_recall
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.records.worklist import worklists
from erpscreen.decision.person import MemoryAnswers
from erpscreen.errors import DeviceError, InputError
from erpscreen.findings import Code
from support.records import TODAY, add_visit, ago, decide


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path)) as opened:
        opened.database.rows("PRAGMA synchronous=OFF")
        yield opened


def waiting(store):
    lists = worklists(store.visits.finished(), TODAY)
    return {
        str(stage): [visit.code for visit in visits] for stage, visits in lists.items() if visits
    }


def test_a_referral_is_on_a_list_from_its_visit_to_its_diagnosis(store):
    visit = add_visit(store, "A", "refer", days_ago=40)
    assert waiting(store) == {"to_review": ["A"]}
    decide(store, visit, "refer")
    assert waiting(store) == {"not_yet_seen": ["A"]}
    record_follow_up(store, visit, "seen", ago(3), "nurse")
    assert waiting(store) == {"awaiting_diagnosis": ["A"]}
    record_follow_up(store, visit, "waiting", None, "nurse")
    assert waiting(store) == {"not_yet_seen": ["A"]}
    store.patients.set_diagnosis("A", "mci")
    assert waiting(store) == {}


def test_neither_a_later_visit_nor_an_earlier_diagnosis_loses_a_referral(store):
    add_visit(store, "A", days_ago=500, decision="no_referral")
    store.patients.set_diagnosis("A", "control", on=ago(450))
    add_visit(store, "A", "refer", days_ago=30, decision="refer")
    add_visit(store, "A", days_ago=1, decision="no_referral")
    assert waiting(store) == {"not_yet_seen": ["A"]}


def test_being_seen_in_an_emergency_does_not_stand_for_a_later_referral(store):
    visit = add_visit(store, "A", "no_result", days_ago=2, sudden_onset=True)
    store.patients.set_diagnosis("A", "control")
    assert waiting(store) == {"same_day": ["A"]}
    store.patients.set_diagnosis("A", None)
    record_follow_up(store, visit, "seen", None, "nurse")
    assert waiting(store) == {"to_review": ["A"]}
    decide(store, visit, "refer")
    assert waiting(store) == {"not_yet_seen": ["A"]}


def test_having_been_seen_earlier_does_not_answer_an_emergency_and_nor_does_being_lost(store):
    visit = add_visit(store, "A", "refer", days_ago=60, decision="refer")
    record_follow_up(store, visit, "seen", ago(50), "nurse")
    record_memory(store, visit, MemoryAnswers(sudden_onset=True), "nurse")
    assert waiting(store) == {"same_day": ["A"]}
    with pytest.raises(DeviceError, match="needs care today"):
        record_follow_up(store, visit, "lost", None, "nurse")
    record_follow_up(store, visit, "seen", None, "nurse")
    decide(store, visit, "same_day")
    assert waiting(store) == {"awaiting_diagnosis": ["A"]}


def test_a_new_decision_reopens_what_was_closed_but_the_same_one_again_does_not(store):
    visit = add_visit(store, "A", days_ago=60, decision="assess")
    store.patients.set_diagnosis("A", "mci")
    decide(store, visit, "assess")
    assert waiting(store) == {}
    decide(store, visit, "refer")  # on to a specialist
    assert waiting(store) == {"not_yet_seen": ["A"]}
    record_follow_up(store, visit, "lost", None, "nurse")
    decide(store, visit, "refer")  # they now agree
    assert waiting(store) == {"not_yet_seen": ["A"]}
    store.patients.set_diagnosis("A", "alzheimers")
    assert waiting(store) == {}
    set_recall(store, visit, False, "nurse")
    decide(store, visit, "repeat")
    assert waiting(store) == {"due_again": ["A"]}


def test_a_low_score_brings_a_closed_visit_back_for_review(store):
    add_visit(store, "A", decision="no_referral")
    assert waiting(store) == {}
    add_score(store, "A", CognitiveScore(test="MoCA", score=12, taken_on=TODAY))
    assert waiting(store) == {"to_review": ["A"]}


def test_a_visit_without_a_result_is_reviewed_unless_it_was_a_false_start(store):
    add_visit(store, "YOUNG", "no_result", age=50)
    add_visit(store, "CUT", "no_result", status="interrupted")
    add_visit(store, "FALSE", "no_result", status="aborted")
    add_visit(store, "WORRIED", "no_result", status="aborted", concern=True)
    assert waiting(store) == {"to_review": ["YOUNG", "CUT", "WORRIED"]}


def test_who_is_due_again(store):
    add_visit(store, "YEAR", days_ago=365, decision="no_referral")
    add_visit(store, "YEAR", "no_result", status="aborted")
    add_visit(store, "EARLY", days_ago=364, decision="no_referral")
    add_visit(store, "REPEAT", "inconclusive", days_ago=1, decision="repeat")
    add_visit(store, "CAME", days_ago=400, decision="no_referral")
    add_visit(store, "CAME", days_ago=10, decision="no_referral")
    lost = add_visit(store, "LOST", "refer", days_ago=380, decision="refer")
    record_follow_up(store, lost, "lost", ago(300), "nurse")
    for code, diagnosis in (("ILL", "alzheimers"), ("CLEARED", "control")):
        add_visit(store, code, "refer", days_ago=500, decision="refer")
        store.patients.set_diagnosis(code, diagnosis, on=ago(400))
    set_recall(
        store, add_visit(store, "MOVED", days_ago=400, decision="no_referral"), False, "nurse"
    )
    assert waiting(store) == {"due_again": ["CLEARED", "LOST", "YEAR", "REPEAT"]}


def test_a_follow_up_needs_a_referral_and_a_possible_date(store):
    store.clock.confirm(datetime.now().astimezone())
    with pytest.raises(DeviceError, match="no referral"):
        record_follow_up(store, add_visit(store, "A"), "seen", None, "nurse")
    visit = add_visit(store, "B", "refer", days_ago=5, decision="refer")
    for day, message in ((ago(6), "before the visit"), (ago(-2), "future")):
        with pytest.raises(InputError, match=message):
            record_follow_up(store, visit, "seen", day, "nurse")


def test_a_draw_takes_its_share_of_the_unreferred_and_nobody_twice(store):
    eligible = [add_visit(store, f"N{n}", decision="no_referral") for n in range(12)]
    add_visit(store, "REFERRED", "refer", decision="refer")
    add_visit(store, "UNSIGNED")
    add_visit(store, "LONG-AGO", days_ago=365, decision="no_referral")
    add_visit(store, "SIM", simulated=True, decision="no_referral")
    times_drawn = Counter()
    for seed in range(60):
        store.database.change("UPDATE visits SET details = json_remove(details, '$.drawn')")
        drawn = draw(store, 0.2, "doctor", random.Random(seed))
        assert len(drawn) == 3
        times_drawn.update(drawn)
    assert sorted(times_drawn) == eligible
    assert max(times_drawn.values()) < 28  # 15 is expected
    assert len(waiting(store)["not_yet_seen"]) == 1 + 3
    with pytest.raises(DeviceError, match="nobody to draw"):
        draw(store, 1, "doctor")


def test_a_correction_across_the_age_limit_changes_the_answer_and_back(store):
    visit = add_visit(store, "A", age=56)
    assert store.visits.get(visit).advice.code == "usual_care"
    correct(store, visit, Correction(code="A", age=46), "nurse")
    stored, result = store.visits.get(visit), store.results.get(visit)
    assert (stored.outcome, stored.score, stored.advice.code) == ("no_result", None, "assess")
    assert (result.outcome, result.score, result.advice.code) == ("no_result", None, "assess")
    assert result.has(Code.TOO_YOUNG)
    correct(store, visit, Correction(code="A", age=56), "nurse")
    assert store.results.get(visit).advice.code == "usual_care"
