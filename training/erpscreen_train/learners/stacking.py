"""Stacked generalization, plain and augmented (ASG)."""

from dataclasses import replace

import torch
from torch import Tensor

from erpscreen_train.folds import assign_folds
from erpscreen_train.learners.mlp import Mlp, Mlps, fit_mlp, initial_parameters, train
from erpscreen_train.learners.problem import Problem
from erpscreen_train.recipe import Learner


def _meta_input(supports: Tensor, x: Tensor, augmented: bool) -> Tensor:
    centred = 2 * supports.flatten(2) - 1
    return torch.cat((centred, x), dim=2) if augmented else centred


class Stacked(torch.nn.Module):
    def __init__(self, base: Mlps, meta: Mlp, augmented: bool) -> None:
        super().__init__()
        self.base, self.meta, self.augmented = base, meta, augmented

    def forward(self, x: Tensor) -> Tensor:
        supports: Tensor = self.meta(_meta_input(self.base(x), x, self.augmented))
        return supports


def fit_stacked(problem: Problem, learner: Learner) -> Stacked:
    """Fit base MLPs, and a meta-MLP on their out-of-fold supports.

    Each base MLP is trained once per fold and once on everything, always from the same start, so
    that the meta-MLP learns about the very networks that it will later be given.
    """
    members, augmented = learner.members or 9, learner.kind == "asg"
    seed = int(torch.randint(1 << 30, (), generator=problem.generator))
    folds = torch.from_numpy(assign_folds(problem.people, problem.y.numpy(), learner.folds, seed))
    copies = int(folds.max()) + 2  # the last holds nobody out
    seen = (folds != torch.arange(copies)[:, None]).repeat_interleave(members, dim=0)
    first, second, bias = (
        p.repeat(1, copies, 1, 1)
        for p in initial_parameters(problem, problem.x, members, learner.hidden)
    )
    weights = problem.weights[:, None] * seen
    trained = train((first, second, bias), problem.x, problem.targets, weights, learner)

    x = problem.x.transpose(0, 1)
    out_of_fold = x.new_empty(len(x), x.shape[1], members, problem.classes)
    for fold in range(copies - 1):
        nets = Mlps(*(p[:, fold * members : (fold + 1) * members] for p in trained))
        out_of_fold[folds == fold] = nets(x[folds == fold])
    meta_x = _meta_input(out_of_fold, x, augmented).transpose(0, 1)
    meta = fit_mlp(
        replace(problem, x=meta_x), learner.model_copy(update={"hidden": learner.meta_hidden})
    )
    return Stacked(Mlps(*(p[:, -members:] for p in trained)), meta, augmented)
