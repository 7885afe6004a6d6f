"""Sixteen ASG experts on 70 people: 99 MLPs and a meta-MLP each."""

import warnings

import numpy as np
import torch
from sklearn.neural_network import MLPRegressor

from benchmarks.harness import best_times, speed_up
from erpscreen.model.runtime import OnnxNetwork
from erpscreen_train.learners import fit_learner
from erpscreen_train.learners.mlp import LEARNING_RATE
from erpscreen_train.learners.problem import Problem
from erpscreen_train.recipe import Learner
from erpscreen_train.release.export import to_onnx

EXPERTS, PEOPLE, FEATURES, STEPS = 16, 70, 7, 100


def people(count, seed):
    y = np.arange(count) % 2
    x = np.random.default_rng(seed).normal(size=(EXPERTS, count, FEATURES)) + 0.6 * (
        y[:, None] - 0.5
    )
    return x.astype(np.float32), y


def train(x, y):
    tensors = torch.from_numpy(x), torch.from_numpy(y), torch.ones(EXPERTS, len(y))
    problem = Problem(*tensors, np.arange(len(y)), 2, torch.Generator().manual_seed(0))
    return fit_learner(problem, Learner(kind="asg", steps=STEPS, error_goal=0))


def _mlp(hidden, seed, x, y):
    options = {"max_iter": STEPS, "n_iter_no_change": STEPS, "tol": 0, "shuffle": False, "alpha": 0}
    net = MLPRegressor(
        hidden_layer_sizes=hidden,
        activation="tanh",
        learning_rate_init=LEARNING_RATE,
        random_state=seed,
        **options,
    )
    return net.fit(x, np.eye(2, dtype=np.float32)[y])


def train_with_sklearn(x, y):
    folds, experts = np.arange(len(y)) // 2 % 10, []
    for own in x:
        supports = np.empty((len(y), 9, 2), np.float32)
        for member, fold in np.ndindex(9, 10):
            net = _mlp(10, member, own[folds != fold], y[folds != fold])
            supports[folds == fold, member] = net.predict(own[folds == fold])
        meta = _mlp(30, 0, np.hstack([supports.reshape(len(y), -1), own]), y)
        experts.append(([_mlp(10, member, own, y) for member in range(9)], meta))
    return experts


def _as_modules(module):
    """The same weights as ordinary PyTorch: one Sequential for each MLP."""

    def sequential(nets, expert, member):
        rows = slice(member * nets.hidden, (member + 1) * nets.hidden)
        first, second = (
            torch.nn.Linear(nets.first.shape[2], nets.hidden),
            torch.nn.Linear(nets.hidden, 2),
        )
        first.weight.data, first.bias.data = (
            nets.first[expert, rows],
            nets.first_bias[expert, rows, 0],
        )
        second.weight.data, second.bias.data = (
            nets.second[expert, member],
            nets.bias[expert, member, :, 0],
        )
        return torch.nn.Sequential(first, torch.nn.Tanh(), second, torch.nn.Sigmoid())

    experts = [
        ([sequential(module.base, e, m) for m in range(9)], sequential(module.meta.nets, e, 0))
        for e in range(EXPERTS)
    ]

    def forward(x):
        supports = [
            meta(torch.cat([2 * torch.cat([net(own) for net in nets], 1) - 1, own], 1)) + 1e-6
            for own, (nets, meta) in zip(x.unbind(1), experts, strict=True)
        ]
        return torch.nn.functional.normalize(torch.stack(supports, 1), p=1, dim=2)

    return forward


def run():
    torch.set_num_threads(1)
    warnings.filterwarnings("ignore", "Stochastic Optimizer")
    (x, y), (new_x, new_y) = people(PEOPLE, 0), people(400, 1)
    module, theirs = train(x, y), []
    ours_s = best_times(lambda: train(x, y), rounds=3)[0]
    peer_s = best_times(lambda: theirs.extend(train_with_sklearn(x, y)), rounds=1)[0]
    with torch.inference_mode():
        ours = module(torch.from_numpy(new_x).transpose(0, 1)).mean(dim=1).numpy()
        others = sum(
            meta.predict(np.hstack([*(net.predict(own) for net in nets), own]))
            for own, (nets, meta) in zip(new_x, theirs, strict=True)
        )
    # Their random starts differ, so they can agree only in what they learn.
    assert abs(np.mean(ours.argmax(1) == new_y) - np.mean(others.argmax(1) == new_y)) < 0.03
    yield speed_up("Training 16 ASG experts, against scikit-learn", ours_s, peer_s, 20)

    visit = np.ascontiguousarray(new_x[:, :1].swapaxes(0, 1))
    onnx, eager = OnnxNetwork("asg", to_onnx(module, EXPERTS, FEATURES)), _as_modules(module)
    with torch.inference_mode():
        tensor = torch.from_numpy(visit)
        np.testing.assert_allclose(onnx(visit), eager(tensor), atol=1e-5)
        times = best_times(
            lambda: onnx(visit), lambda: eager(tensor), lambda: module(tensor), rounds=200
        )
    yield speed_up("Inference of them, against eager PyTorch", times[0], times[1], 10)
    yield speed_up("  against our own batched module, run eagerly", times[0], times[2])
