"""Learn++ (Polikar et al.): MLPs trained in turn on what the whole ensemble still gets wrong."""

import torch
from torch import Tensor

from erpscreen_train.learners.mlp import Mlps, Parameters, initial_parameters, train
from erpscreen_train.learners.problem import Problem, constant
from erpscreen_train.recipe import Learner

_SAMPLED_SHARE = 2 / 3
_MAX_DRAWS = 10


def hard_votes(supports: Tensor) -> Tensor:
    """Return 1 for the class with the most support and 0 for the others. A tie is shared."""
    best = (supports >= supports.amax(dim=-1, keepdim=True)).to(supports.dtype)
    return best / best.sum(dim=-1, keepdim=True)


class WeightedVote(torch.nn.Module):
    def __init__(self, nets: Mlps, votes: Tensor) -> None:
        super().__init__()
        self.nets, self.votes = nets, constant(votes[:, :, None])

    def forward(self, x: Tensor) -> Tensor:
        tally = (hard_votes(self.nets(x)) * self.votes).sum(dim=2) + 1e-6
        return tally / tally.sum(dim=2, keepdim=True)


def error_ratio(error: Tensor, cases: Tensor) -> Tensor:
    """Return e / (1 - e). An error of 0 counts as half a case, to keep votes and weights finite."""
    error = torch.maximum(error, 0.5 / cases.clamp(min=1)).clamp(max=0.5)
    return error / (1 - error)


def fit_learnpp(problem: Problem, learner: Learner) -> WeightedVote:
    x, cases = problem.x.transpose(0, 1), (problem.weights > 0).sum(dim=1)
    weights = problem.weights.clone()
    tally = x.new_zeros(len(x), x.shape[1], problem.classes)
    members, votes = [], []
    for _ in range(learner.members or 5):
        weights /= weights.sum(dim=1, keepdim=True).clamp(min=1e-30)
        member, error = _weak_learner(problem, learner, weights, cases)
        vote = -error_ratio(error, cases).log()  # zero if no draw did better than one half
        tally += hard_votes(Mlps(*member)(x)[:, :, 0]) * vote[:, None]
        right = (tally.argmax(dim=2) == problem.y[:, None]).T
        shrink = error_ratio((weights * ~right).sum(dim=1), cases)
        weights = torch.where(right, weights * shrink[:, None], weights)
        members.append(member)
        votes.append(vote)
    nets = Mlps(*(torch.cat(parts, dim=1) for parts in zip(*members, strict=True)))
    return WeightedVote(nets, torch.stack(votes, dim=1))


def _weak_learner(
    problem: Problem, learner: Learner, weights: Tensor, cases: Tensor
) -> tuple[Parameters, Tensor]:
    """Return an MLP for each expert, trained on a weighted sample, and its weighted error.

    Experts whose error exceeds 1/2 are trained again on a new sample.
    """
    parameters = initial_parameters(problem, problem.x, 1, learner.hidden)
    error = torch.ones(len(weights))
    for _ in range(_MAX_DRAWS):
        retrain = error > 0.5
        if not retrain.any():
            break
        x, w = problem.x[retrain], weights[retrain]
        keys = w / torch.empty_like(w).exponential_(generator=problem.generator)
        rank = keys.argsort(dim=1, descending=True).argsort(dim=1)
        sample_weights = (rank < _SAMPLED_SHARE * cases[retrain, None]) * problem.weights[retrain]
        start = initial_parameters(problem, x, 1, learner.hidden)
        trained = train(start, x, problem.targets, sample_weights[:, None], learner)
        wrong = Mlps(*trained)(x.transpose(0, 1))[:, :, 0].argmax(dim=2) != problem.y[:, None]
        error[retrain] = (w * wrong.T).sum(dim=1)
        for part, new in zip(parameters, trained, strict=True):
            part[retrain] = new
    return parameters, error
