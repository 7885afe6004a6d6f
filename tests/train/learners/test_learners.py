import runpy

import numpy as np
import pytest
import torch
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.cohorts.cohort import LoadOptions, load_cohort
from erpscreen_train.ensemble.fit import fit_recipe
from erpscreen_train.evaluation.summaries import forced_choice_metrics
from erpscreen_train.evaluation.validation import Plan, cross_validate
from erpscreen_train.learners import fit_learner, learnpp, lvq, mlp, stacking
from erpscreen_train.learners.problem import Problem
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Learner, load_recipe
from erpscreen_train.release.export import export
from support import ROOT
from support.cases import made_up, recipe

KINDS = ["logistic", "mlp", "learn++", "stacked", "asg", "lvq"]


def problem(experts=2, cases=40, features=5, effect=1.0, seed=0):
    rng, y = np.random.default_rng(seed), np.arange(cases) % 2
    x = rng.normal(size=(experts, cases, features)) + effect * (y[:, None] - 0.5)
    generator = torch.Generator().manual_seed(seed)
    tensors = torch.tensor(x, dtype=torch.float32), torch.tensor(y), torch.ones(experts, cases)
    return Problem(*tensors, np.arange(cases), 2, generator)


@pytest.mark.parametrize("features", [5, 90])
def test_logistic_matches_scikit_learn(features):
    given = problem(features=features)
    ours = fit_learner(given, Learner(kind="logistic", penalty=4))(given.x.transpose(0, 1))
    for expert, x in enumerate(given.x.numpy()):
        theirs = LogisticRegression(C=1 / 4, tol=1e-9).fit(x.astype(float), given.y)
        np.testing.assert_allclose(ours[:, expert], theirs.predict_proba(x), atol=1e-4)


def test_the_batched_mlp_takes_the_steps_that_autograd_and_adam_take():
    given, learner = problem(), Learner(kind="mlp", steps=25, error_goal=0)
    start = mlp.initial_parameters(given, given.x, 3, 10)
    ours = mlp.train(start, given.x, given.targets, torch.ones(2, 3, 40), learner)
    first, second, bias = weights = [p[1, 2].clone().requires_grad_() for p in start]
    adam = torch.optim.Adam(weights, lr=mlp.LEARNING_RATE, eps=1e-12)
    for _ in range(25):
        adam.zero_grad()
        hidden = torch.tanh(first[:, :-1] @ given.x[1].T + first[:, -1:])
        ((torch.sigmoid(second @ hidden + bias) - given.targets.T) ** 2).mean().backward()
        adam.step()
    for batched, alone in zip(ours, weights, strict=True):
        np.testing.assert_allclose(batched[1, 2], alone.detach(), atol=1e-3)


@pytest.mark.parametrize("goal", [0.05, 0.01])
def test_each_mlp_stops_at_its_own_error_goal(goal):
    given = problem(experts=6, effect=1.5)
    nets = fit_learner(given, Learner(kind="mlp", error_goal=goal, steps=2000)).nets
    errors = ((nets(given.x.transpose(0, 1))[:, :, 0] - given.targets[:, None]) ** 2).mean((0, 2))
    assert ((errors <= goal) & (errors > 0.8 * goal)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_case_with_no_weight_has_no_influence(kind):
    supports = []
    for filler in (3.0, -7.0):
        given = problem()
        given.weights[:, :8], given.x[:, :8] = 0, filler
        module = fit_learner(given, Learner(kind=kind, steps=20))
        supports.append(module(given.x[:, 8:].transpose(0, 1)))
    np.testing.assert_allclose(*supports, atol=1e-6)


def test_learnpp_votes_by_its_errors_and_survives_having_none():
    cases = torch.tensor([40, 40, 40])
    ratios = learnpp.error_ratio(torch.tensor([0.2, 0.0, 0.7]), cases)
    np.testing.assert_allclose(ratios, [0.25, 1 / 79, 1], rtol=1e-6)
    module = fit_learner(problem(effect=20), Learner(kind="learn++"))
    np.testing.assert_allclose(module.votes, np.full((2, 5, 1), np.log(79)), rtol=1e-5)


def test_learnpp_shifts_half_of_the_weight_to_what_the_ensemble_gets_wrong(monkeypatch):
    rounds, weak = [], learnpp._weak_learner

    def watched(given, learner, weights, cases):
        rounds.append((weights[0].clone(), weak(given, learner, weights, cases)))
        return rounds[-1][1]

    monkeypatch.setattr(learnpp, "_weak_learner", watched)
    given = problem(experts=1, effect=0.5)
    fit_learner(given, Learner(kind="learn++"))
    wrong = mlp.Mlps(*rounds[0][1][0])(given.x.transpose(0, 1))[:, 0, 0].argmax(1) != given.y
    assert rounds[1][0][wrong].sum() == pytest.approx(0.5)


@pytest.mark.parametrize(("kind", "inputs"), [("stacked", 18), ("asg", 18 + 12)])
def test_the_meta_mlp_learns_from_supports_that_are_out_of_fold(monkeypatch, kind, inputs):
    seen = []
    monkeypatch.setattr(stacking, "fit_mlp", lambda p, spec: seen.append(p) or mlp.fit_mlp(p, spec))
    given = problem(experts=8, features=12, effect=0)
    module = fit_learner(given, Learner(kind=kind))
    assert (seen[0].x.shape[2], module.base.members, module.meta.nets.hidden) == (inputs, 9, 30)
    truth = np.tile(given.y, 8)
    assert roc_auc_score(truth, module.base(given.x.transpose(0, 1))[:, :, 0, 1].T.ravel()) > 0.9
    assert roc_auc_score(truth, seen[0].x[:, :, 1].ravel()) < 0.62


def test_lvq_selects_by_students_t_test_and_shows_that_order_matters():
    given = problem(features=20, effect=0.4)
    x = given.x[0].numpy().astype(float)
    expected = stats.ttest_ind(x[given.y == 0], x[given.y == 1]).pvalue
    np.testing.assert_allclose(lvq.p_values(given)[0], expected, rtol=1e-6)
    module = fit_learner(given, Learner(kind="lvq"))
    assert module.selected[0].tolist() == (expected < 0.1).tolist()
    supports = module(given.x.transpose(0, 1))
    assert ((supports > 0) & (supports < 1)).any()


@pytest.mark.parametrize(
    ("kind", "fusion", "classes"),
    [(kind, "sum", classes) for kind in KINDS for classes in (2, 3)]
    + [("mlp", rule, 2) for rule in ("product", "majority", "weighted_majority", "meta")],
)
def test_every_learner_and_rule_learns_and_onnx_matches_pytorch(tmp_path, kind, fusion, classes):
    chosen = recipe(kind, classes, {"steps": 40, "folds": 4}, fusion=fusion)
    cohort = made_up(45, effect=1.2, classes=classes)
    fitted = fit_recipe(chosen, cohort.cases, 0)
    bundle = export(chosen, fitted, cohort, {}, tmp_path / "model.bundle")
    strangers = made_up(90, effect=1.2, classes=classes, seed=1).cases
    visits = [case.features for case in strangers]
    in_torch, in_onnx = fitted.ensemble.score(visits), bundle.ensemble.score(visits)
    np.testing.assert_allclose(
        in_onnx.panels["erp"].experts, in_torch.panels["erp"].experts, atol=1e-5
    )
    np.testing.assert_allclose(in_onnx.score, in_torch.score, atol=1e-5)
    assert np.mean(in_onnx.supports.argmax(axis=1) == [case.label for case in strangers]) > 0.8


@pytest.fixture(scope="module")
def patients(data):
    return load_cohort(
        [data / "erp-alzheimers"], load_recipe("published-headset"), LoadOptions()
    ).labelled


@pytest.mark.parametrize("kind", KINDS)
def test_every_learner_finds_the_patients_in_real_erps(patients, kind):
    chosen = runpy.run_path(str(ROOT / "benchmarks" / "published.py"))["variant"](
        "headset", None, kind
    )
    quick = chosen.panels[0].learner.model_copy(update={"steps": 30, "folds": 3, "members": 3})
    panel = chosen.panels[0].model_copy(update={"learner": quick})
    chosen = chosen.model_copy(update={"panels": [panel], "inner_folds": 2})
    scores = cross_validate(chosen, patients, Plan(3, repeats=1), Workers())["score", AS_RECORDED]
    assert forced_choice_metrics(scores, patients)["intervals"]["auc"][0] > 0.5
