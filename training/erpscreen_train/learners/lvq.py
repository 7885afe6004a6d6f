"""Learning vector quantization (LVQ1) on the features that pass a t-test.

LVQ's result depends on the order of training. So one codebook is trained for each of several
orders, the support is the share of them that agree, and the evaluation reports each alone.
"""

import torch
from scipy import special
from torch import Tensor

from erpscreen_train.learners.learnpp import hard_votes
from erpscreen_train.learners.problem import Problem, constant
from erpscreen_train.recipe import Learner

_EPOCHS = 20
_FIRST_RATE = 0.1


class Lvq(torch.nn.Module):
    def __init__(self, codebooks: Tensor, selected: Tensor) -> None:
        """Take codebooks, (experts, orders, classes, prototypes, features), and the feature mask.

        The mask, `selected`, is (experts, features).
        """
        super().__init__()
        self.codebooks, self.selected = constant(codebooks), constant(selected)

    def by_order(self, x: Tensor) -> Tensor:
        """Return each codebook's vote, as (cases, experts, orders, classes)."""
        offsets = (x * self.selected)[:, :, None, None, None] - self.codebooks
        return hard_votes(-(offsets * offsets).sum(dim=5).amin(dim=4))

    def forward(self, x: Tensor) -> Tensor:
        return self.by_order(x).mean(dim=2)


def p_values(problem: Problem) -> Tensor:
    """Return (experts, features) p-values of one-way ANOVA: for two classes, Student's t-test."""
    x = problem.x.double()
    one_hot = ((problem.weights > 0)[:, :, None] * problem.targets).double()
    counts = one_hot.sum(dim=1)[:, :, None]
    means = one_hot.transpose(1, 2) @ x / counts.clamp(min=1)
    total = counts.sum(dim=1)
    grand_mean = (counts * means).sum(dim=1, keepdim=True) / total[:, None].clamp(min=1)
    between = (counts * (means - grand_mean) ** 2).sum(dim=1) / (problem.classes - 1)
    freedom = (total - problem.classes).clamp(min=1)
    within = ((x - one_hot @ means) ** 2 * one_hot.sum(dim=2, keepdim=True)).sum(dim=1) / freedom
    f_ratio = between / within.clamp(min=1e-12)
    return torch.from_numpy(special.fdtrc(problem.classes - 1, freedom.numpy(), f_ratio.numpy()))


def fit_lvq(problem: Problem, learner: Learner) -> Lvq:
    p = p_values(problem)
    selected = (p < learner.p_value) | (p == p.amin(dim=1, keepdim=True))  # at least one feature
    x = problem.x * selected[:, None]
    experts, cases, width = x.shape
    orders = learner.members or 15
    chances = (problem.weights[:, None] * problem.targets.T).reshape(-1, cases) + 1e-20
    picks = torch.multinomial(
        chances, orders * learner.prototypes, True, generator=problem.generator
    )
    starts = x[torch.arange(experts)[:, None], picks.view(experts, -1)]
    by_class = starts.view(experts, problem.classes, orders, -1, width)
    codebooks = by_class.transpose(1, 2).flatten(2, 3).clone()
    class_of = torch.arange(problem.classes).repeat_interleave(learner.prototypes)
    case_weights = problem.weights / problem.weights.amax(dim=1, keepdim=True).clamp(min=1e-12)
    for epoch in range(_EPOCHS):
        rate = _FIRST_RATE * (1 - epoch / _EPOCHS)
        for case in torch.rand(cases, orders, generator=problem.generator).argsort(dim=0):
            offsets = x[:, case, None] - codebooks
            winner = offsets.square().sum(dim=3).argmin(dim=2)
            signed_rate = torch.where(class_of[winner] == problem.y[case], rate, -rate)
            step = signed_rate * case_weights[:, case]
            moved = torch.nn.functional.one_hot(winner, len(class_of)) * step[:, :, None]
            codebooks.addcmul_(offsets, moved[..., None])
    return Lvq(codebooks.view(experts, orders, problem.classes, -1, width), selected)
