"""What reopens a decision, and what a later visit knows of an earlier one."""

import datetime
from contextlib import closing

import pytest

import erpscreen
from erpscreen.appliance.records.cognition import (
    AnimalNaming,
    CognitiveScore,
    add_score,
    record_memory,
)
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.report_context import result_with_context
from erpscreen.appliance.records.reviews import sign_off
from erpscreen.appliance.records.store import Store
from erpscreen.decision.person import MemoryAnswers
from erpscreen.errors import InputError
from erpscreen.report.summary import summary
from support.signals import recording, scalp_eeg


@pytest.fixture(scope="module")
def no_sign(bundle):
    return erpscreen.screen(recording(scalp_eeg()), model=bundle)


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path)) as opened:
        yield opened


def visit(store, result, day="2026-03-01", **answers):
    """Nobody is worried, and many animals are named."""
    intake = Intake(code="A", age=70, consent=True, concern=False, **answers)
    visit_id = store.visits.begin(
        intake, protocol="p", operator="o", simulated=False, recorded_at=f"{day}T09:00"
    )
    store.finish(visit_id, "completed", result, {})
    record_memory(store, visit_id, AnimalNaming(animals=20), "nurse")
    return visit_id


def decide(store, visit_id, decision, comment=""):
    sign_off(
        store,
        visit_id,
        store.results.of_visit(visit_id)[0].id,
        user="doctor",
        decision=decision,
        comment=comment,
    )


def score(store, test, points, day="2026-03-01"):
    add_score(
        store,
        "A",
        CognitiveScore(test=test, score=points, taken_on=datetime.date.fromisoformat(day)),
    )


def text(store, visit_id):
    return summary(*result_with_context(store, store.visits.get(visit_id), None))


@pytest.mark.parametrize(
    "news", [lambda s: score(s, "MoCA", 8), lambda s: s.patients.set_diagnosis("A", "other")]
)
@pytest.mark.parametrize("decision", ["refer", "no_referral"])
def test_more_of_the_same_evidence_reopens_only_a_decision_against_referral(
    store, no_sign, decision, news
):
    visit_id = visit(store, no_sign)
    score(store, "MMSE", 23)
    decide(store, visit_id, decision)
    score(store, "AD8", 0)
    assert store.visits.get(visit_id).reviewed
    news(store)
    assert store.visits.get(visit_id).needs_another_look == (decision == "no_referral")
    if decision == "refer":
        weighed = text(store, visit_id).split("when this was decided")[1].split("\n\n")[0]
        assert weighed.endswith("dementia range: MMSE 23/30.")


@pytest.mark.parametrize(
    ("outcome", "sudden_onset", "decision", "day", "expected"),
    [
        ("no_referral", False, "refer", "2026-03-01", "assess"),
        ("no_referral", False, "refer", "2027-03-01", "assess"),
        ("no_referral", False, "refer", "2027-03-02", "usual_care"),
        ("no_referral", False, "refer", "2026-02-28", "usual_care"),
        ("no_referral", True, None, "2026-03-02", "assess"),
        ("refer", None, None, "2026-04-01", "assess"),
        ("refer", False, "no_referral", "2026-04-01", "usual_care"),
        ("no_referral", None, None, "2026-04-01", "usual_care"),
    ],
)
def test_a_second_visit_does_not_cancel_a_referral(
    store, no_sign, outcome, sudden_onset, decision, day, expected
):
    first = visit(store, no_sign.model_copy(update={"outcome": outcome}), sudden_onset=sudden_onset)
    if decision:
        decide(store, first, decision)
    second = visit(store, no_sign, day)
    assert store.visits.get(second).advice.code == expected
    store.patients.set_diagnosis("A", "control")
    assert store.visits.get(second).advice.code == "usual_care"


def test_only_a_newer_score_and_not_animal_naming_answers_an_old_low_one(store, no_sign):
    visit_id = visit(store, no_sign)
    score(store, "MoCA", 12, "2024-05-01")
    assert store.visits.get(visit_id).advice.because == ["old_low_score"]
    score(store, "MoCA", 28)
    assert store.visits.get(visit_id).advice.code == "usual_care"


def test_a_worrying_answer_that_is_taken_back_stays_in_view_and_in_the_queue(store, no_sign):
    visit_id = visit(store, no_sign.unscored(), sudden_onset=True)
    with pytest.raises(InputError, match="say in the comment"):
        decide(store, visit_id, "no_referral")
    record_memory(store, visit_id, MemoryAnswers(concern=False, sudden_onset=False), "nurse")
    for animals in (8, 16):
        record_memory(store, visit_id, AnimalNaming(animals=animals), "nurse")
    assert store.visits.get(visit_id).awaits_review
    assert "Sudden confusion was recorded, until nurse changed" in text(store, visit_id)
    assert "A count of 8 animals was recorded" in text(store, visit_id)
    assert "20 animals" not in text(store, visit_id)
