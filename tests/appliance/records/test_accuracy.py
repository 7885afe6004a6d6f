"""The clinic's results, against a calculation that shares no code with them."""

from contextlib import closing

import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import recall_score

from erpscreen.appliance.records.accuracy import accuracy
from erpscreen.appliance.records.cognition import CognitiveScore, add_score
from erpscreen.appliance.records.estimates import Cell, corrected_for_verification
from erpscreen.appliance.records.follow_up import record_follow_up
from erpscreen.appliance.records.store import Store
from support.records import TODAY, add_visit, ago, decide


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path)) as opened:
        opened.database.rows("PRAGMA synchronous=OFF")
        yield opened


def figures(store):
    return accuracy(store.visits.finished())


def test_every_figure_agrees_with_an_independent_calculation(store):
    rng, count = np.random.default_rng(0), 240
    ill = rng.random(count) < 0.3
    sign = rng.random(count) < np.where(ill, 0.6, 0.1)
    few_animals = rng.random(count) < np.where(ill, 0.5, 0.15)
    worried = rng.random(count) < np.where(ill, 0.4, 0.1)
    advised = sign | few_animals | worried
    referred = advised ^ (rng.random(count) < 0.15)  # clinicians do not always agree
    drawn = ~referred & (rng.random(count) < 0.4)
    came_back_ill = ~referred & ~drawn & ill & (rng.random(count) < 0.5)
    in_sample = (referred & (rng.random(count) < 0.8)) | drawn
    diagnosed = in_sample | came_back_ill
    for n in range(count):
        visit = add_visit(
            store, f"P{n}", "refer" if sign[n] else "no_referral", days_ago=100,
            animals=5 if few_animals[n] else 20, concern=bool(worried[n]),
            decision="refer" if referred[n] else "no_referral",
        )  # fmt: skip
        if not referred[n]:
            store.visits.add_details(visit, {"drawn": bool(drawn[n])})
        if diagnosed[n]:
            store.patients.set_diagnosis(
                f"P{n}", "mci" if ill[n] else "control", mmse=20 if ill[n] else 30
            )
        elif referred[n] and n % 2:
            record_follow_up(store, visit, "lost", None, "nurse")
    for n in range(20):  # simulated people, who would flatter every figure
        add_visit(store, f"SIM{n}", "refer", simulated=True, decision="refer")
        store.patients.set_diagnosis(f"SIM{n}", "alzheimers")

    found = figures(store)
    assert (found.simulated, found.people, found.not_counted) == (False, count, 0)
    never_followed = referred & ~diagnosed
    assert (found.referred.people, found.drawn.diagnosed) == (referred.sum(), drawn.sum())
    assert found.referred.lost == never_followed[1::2].sum() > 0
    assert found.referred.no_diagnosis == never_followed[::2].sum() > 0
    flags = {"eeg": sign, "memory_test": few_animals, "advice": advised}
    for name, flagged in (flags | {"advice_without_eeg": few_animals | worried}).items():
        test = found.tests[name]
        wilson = binomtest((flagged & diagnosed & ill).sum(), (flagged & diagnosed).sum())
        ours = test.predictive_value.estimate
        expected = (wilson.statistic, *wilson.proportion_ci(method="wilson"))
        assert (ours.value, ours.low, ours.high) == pytest.approx(expected, abs=1e-6)
        assert test.answers["clear"].unknown == (~flagged & ~diagnosed).sum()
        # Inverse-probability weights: each sampled person stands for those like them.
        kind = 2 * referred + flagged
        weights = np.bincount(kind)[kind] / np.bincount(kind, in_sample)[kind]
        sample = {
            "y_true": ill[in_sample],
            "y_pred": flagged[in_sample],
            "sample_weight": weights[in_sample],
        }
        assert test.sensitivity.value == pytest.approx(recall_score(**sample))
        assert test.specificity.value == pytest.approx(recall_score(**sample, pos_label=False))
    eeg_only = sign & ~few_animals & ~worried & diagnosed
    for share, people in (
        (found.impaired_flagged_by_eeg_only, ill),
        (found.unimpaired_flagged_by_eeg_only, ~ill),
    ):
        assert (share.count, share.of) == ((eeg_only & people).sum(), (diagnosed & people).sum())


def test_the_sensitivitys_interval_holds_the_truth_about_95_times_in_100():
    """Everyone flagged is followed up, and a fifth of the others."""
    rng, held, tries = np.random.default_rng(1), 0, 200
    for _ in range(tries):
        ill = rng.random(300) < 0.2
        flagged = rng.random(300) < np.where(ill, 0.7, 0.1)
        known = flagged | (rng.random(300) < 0.2)
        cells = []
        for answer in (True, False):
            sample = ill[known & (flagged == answer)]
            people = (flagged == answer).sum()
            cells.append(Cell(answer, people, sample.sum(), (~sample).sum(), sample.mean()))
        sensitivity, _ = corrected_for_verification(cells)
        held += sensitivity.low <= 0.7 <= sensitivity.high
    assert 0.91 <= held / tries <= 0.99


def test_sensitivity_is_unknown_while_only_the_referred_or_those_who_came_back_have_a_diagnosis(
    store,
):
    add_visit(store, "A", "refer", decision="refer")
    add_visit(store, "B", decision="no_referral")
    add_visit(store, "C", decision="no_referral")
    for code in "AB":
        store.patients.set_diagnosis(code, "alzheimers")
    assert [test.sensitivity for test in figures(store).tests.values()] == [None] * 4
    store.patients.set_diagnosis("C", "control")  # now everyone has one
    assert figures(store).tests["eeg"].sensitivity.value == 0.5


def test_what_was_learned_afterwards_does_not_flatter_the_screening(store):
    missed = add_visit(store, "MISSED", days_ago=60, decision="no_referral")
    add_score(store, "MISSED", CognitiveScore(test="MoCA", score=10, taken_on=TODAY))
    store.patients.set_diagnosis("MISSED", "alzheimers", on=ago(5), mmse=15)
    decide(store, missed, "refer")
    add_visit(store, "MISSED", "refer", days_ago=1, decision="refer")
    add_visit(store, "KNOWN", "refer", decision="refer")
    store.patients.set_diagnosis("KNOWN", "alzheimers", on=ago(30))
    add_visit(store, "LATE", "refer", days_ago=400, decision="refer")
    store.patients.set_diagnosis("LATE", "alzheimers")
    found = figures(store)
    assert (found.people, found.not_counted, found.others.diagnosed) == (2, 1, 1)
    assert (found.referred.people, found.referred.late, found.referred.no_diagnosis) == (1, 1, 0)
    assert [test.answers["clear"].impaired for test in found.tests.values()] == [1] * 4


def test_a_later_visit_does_not_hide_a_lost_referral(store):
    record_follow_up(
        store, add_visit(store, "A", "refer", days_ago=90, decision="refer"), "lost", None, "nurse"
    )
    add_visit(store, "A", decision="no_referral")
    assert (figures(store).people, figures(store).referred.lost) == (1, 1)


def test_simulated_visits_count_only_while_there_is_no_real_one(store):
    assert (figures(store).people, figures(store).simulated) == (0, False)
    add_visit(store, "SIM", simulated=True)
    assert (figures(store).people, figures(store).simulated) == (1, True)
    add_visit(store, "REAL", "no_result", status="aborted")
    assert (figures(store).people, figures(store).simulated) == (0, False)
