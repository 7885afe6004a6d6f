from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import metrics

from erpscreen.errors import InputError
from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.cohorts.cohort import Cohort
from erpscreen_train.cohorts.leakage import without_duplicates
from erpscreen_train.ensemble.fit import fit_recipe
from erpscreen_train.evaluation import validation
from erpscreen_train.evaluation.figures import evaluate
from erpscreen_train.evaluation.report import render
from erpscreen_train.evaluation.validation import Plan
from erpscreen_train.folds import assign_folds
from erpscreen_train.metrics import figures, predictive_values
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Recipe
from erpscreen_train.release.card import make_card
from support.cases import SETS, made_up, recipe

QUICK = Plan(folds=4, repeats=2, shuffles=0)


def evaluated(chosen, cohort, plan=QUICK, workers=None, held_out=None):
    return evaluate(chosen, cohort, plan, workers or Workers(), held_out)[0]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 30), min_size=2, max_size=80), st.integers(0, 8), st.integers(0, 99))
def test_a_person_is_never_split_and_classes_are_spread_evenly(people, count, seed):
    people = np.array(people)
    folds = assign_folds(people, people % 2, count, seed)
    assert all(len(set(folds[people == person])) == 1 for person in people)
    for label in (0, 1):
        sizes = [len(set(people[(folds == k) & (people % 2 == label)])) for k in set(folds)]
        assert max(sizes) - min(sizes) <= 1


def test_figures_match_scikit_learn_and_intervals_are_over_people():
    rng = np.random.default_rng(0)
    patient = rng.random(80) < 0.4
    scores = (rng.normal(patient, 1) / 4 + 0.4).round(1)[None]
    found = figures(scores, scores > 0.5, patient, np.arange(80))
    for name, expected in (
        ("auc", metrics.roc_auc_score(patient, scores[0])),
        ("accuracy", metrics.accuracy_score(patient, scores[0] > 0.5)),
        ("sensitivity", metrics.recall_score(patient, scores[0] > 0.5)),
        ("ppv", metrics.precision_score(patient, scores[0] > 0.5)),
        ("specificity", metrics.recall_score(~patient, scores[0] <= 0.5)),
        ("npv", metrics.precision_score(~patient, scores[0] <= 0.5)),
    ):
        assert found[name] == pytest.approx(expected, abs=1e-4)
    thrice = np.tile(scores, (5, 3))
    assert figures(thrice, thrice > 0.5, np.tile(patient, 3), np.tile(np.arange(80), 3)) == found
    assert predictive_values(0.85, 0.85, 0.1)["ppv"] == pytest.approx(0.39, abs=0.005)


def test_a_perfect_score_on_few_people_still_has_an_interval():
    patient = np.arange(20) < 10
    found = figures(patient[None] * 1.0, patient[None], patient, np.arange(20))
    assert found["intervals"]["sensitivity"] == [pytest.approx(0.69, abs=0.01), 1]


def test_selection_and_repeat_visits_cannot_make_something_of_nothing():
    chosen = recipe("mlp", select=1, learner={"error_goal": 0.01})
    found = evaluated(chosen, made_up(60, effect=0, visits=3))
    assert found["overall"]["people"] == 60
    assert found["overall"]["intervals"]["auc"][0] < 0.5


def test_shuffled_labels_give_chance():
    found = evaluated(recipe(), made_up(), replace(QUICK, shuffles=6))
    assert found["overall"]["auc"] > 0.85
    assert found["shuffled"]["auc"] == pytest.approx(0.5, abs=0.1)
    assert not found["shuffled"]["leak_suspected"]


def test_a_planted_leak_is_caught_by_the_shuffles(monkeypatch):
    def leaky(chosen, train, test, seed):
        return validation.predict(fit_recipe(chosen, [*train, *test], seed), test)

    monkeypatch.setattr(validation, "fit_and_predict", leaky)
    assert evaluated(recipe("mlp"), made_up(), replace(QUICK, shuffles=6))["shuffled"][
        "leak_suspected"
    ]


def test_a_split_by_visit_is_caught_before_anything_is_trained(monkeypatch):
    monkeypatch.setattr(validation, "assign_folds", lambda people, *_: np.arange(len(people)) % 4)
    with pytest.raises(AssertionError, match="both sides"):
        evaluated(recipe(), made_up(visits=2))


def test_one_recording_under_two_people_is_refused_and_under_one_is_used_once():
    cases = made_up(visits=2).cases
    kept, notes = without_duplicates([*cases, replace(cases[4], visit="again")])
    assert len(kept) == len(cases)
    assert [note.split()[0] for note in notes] == ["1", "40"]
    with pytest.raises(InputError, match="same recording under two people"):
        without_duplicates([*cases, replace(cases[4], person="made-up/99")])


def test_leave_one_out_and_testing_on_another_cohort():
    cohort = made_up(24, effect=1)
    assert "leave-one-out" in evaluated(recipe(), cohort, Plan(0, shuffles=0))["method"]
    found = evaluated(recipe(), cohort, held_out=made_up(30, effect=-1, seed=5, name="other"))
    assert (found["overall"]["people"], found["overall"]["auc"] < 0.2) == (30, True)
    with pytest.raises(InputError, match="in both"):
        evaluated(recipe(), cohort, held_out=made_up(30, seed=5))


def test_auxiliary_people_train_but_count_in_no_figure():
    extra = [
        replace(c, auxiliary=True, diagnosis="F")
        for c in made_up(seed=3, name="x").cases
        if c.label
    ]
    found = evaluated(recipe(), Cohort(made_up().cases + extra))
    assert found["overall"]["people"] == 40
    assert sum(found["other_diagnoses"]["F"].values()) == pytest.approx(20)


@pytest.mark.parametrize(("effect", "joins"), [(0.0, False), (1.0, True)])
def test_a_panel_joins_only_when_its_figures_earn_it(effect, joins):
    cases = made_up(60).cases
    for case, other in zip(cases, made_up(60, effect, seed=9).cases, strict=True):
        case.features["NCz12"] = other.features["NPz12"]
    fields = recipe().model_dump()
    fields["panels"].append(
        fields["panels"][0]
        | {"name": "new", "experts": ["NCz12"], "optional": True, "min_auc": 0.65}
    )
    fitted = fit_recipe(Recipe.model_validate(fields), cases, 0)
    assert (len(fitted.design.panels) == 2, not fitted.notes) == (joins, joins)


def test_panels_that_were_never_tried_on_the_same_people_are_not_averaged():
    halves = [
        replace(case, views={AS_RECORDED: {name: case.features[name]}})
        for name, site in zip(SETS, "ab", strict=False)
        for case in made_up(name=site).cases
    ]
    fields = recipe(experts=SETS[:1]).model_dump()
    fields["panels"].append(fields["panels"][0] | {"name": "apart", "experts": SETS[1:2]})
    with pytest.raises(InputError, match="too few people have both"):
        fit_recipe(Recipe.model_validate(fields), halves, 0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_one_process_two_processes_and_a_dask_cluster_agree_exactly():
    from distributed import LocalCluster

    chosen, cohort = recipe("asg", learner={"steps": 15, "folds": 3}), made_up(24)
    alone = evaluated(chosen, cohort)
    assert evaluated(chosen, cohort, workers=Workers(2)) == alone
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        assert (
            evaluated(chosen, cohort, workers=Workers(scheduler=cluster.scheduler_address)) == alone
        )
    assert evaluated(chosen, cohort, replace(QUICK, seed=1)) != alone


def test_the_report_is_self_contained_stamped_and_keeps_text_as_text():
    chosen = recipe("lvq").model_copy(update={"description": "<script>alert(1)</script>"})
    found, fitted, *_ = evaluate(chosen, made_up(), replace(QUICK, shuffles=1), Workers())
    page = render(found, make_card(chosen, found, fitted.ensemble))
    assert page.count("<svg") == 4
    assert "<script" not in page
    assert "src=" not in page
    for words in ("SIMULATED", "Age and sex alone", "Shuffled labels", "female", "training order"):
        assert words in page


def test_fusion_beats_the_mean_expert():
    found = evaluated(recipe(), made_up(80, effect=0.4))
    experts = [expert["accuracy"] for expert in found["experts"].values()]
    assert found["panels"]["erp"]["accuracy"] > sum(experts) / len(experts)
