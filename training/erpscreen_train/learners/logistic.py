"""L2-penalised multinomial logistic regression."""

import torch
from torch import Tensor

from erpscreen_train.learners.problem import Problem, constant
from erpscreen_train.recipe import Learner

_MOMENTUM = 0.4


class Logistic(torch.nn.Module):
    def __init__(self, weights: Tensor, bias: Tensor) -> None:
        super().__init__()
        self.weights, self.bias = constant(weights), constant(bias)

    def forward(self, x: Tensor) -> Tensor:
        return torch.softmax(x.transpose(0, 1) @ self.weights + self.bias, dim=2).transpose(0, 1)


def fit_logistic(problem: Problem, learner: Learner) -> Logistic:
    """Fit by Newton's method with Boehning's bound on the Hessian, which is inverted only once.

    The solution lies in the span of the cases, so wide problems are solved there.
    """
    x, basis = problem.x.double(), None
    if x.shape[2] > x.shape[1]:
        basis, coordinates = torch.linalg.qr(x.transpose(1, 2))
        x = coordinates.transpose(1, 2)
    x = torch.nn.functional.pad(x, (0, 1), value=1.0)
    weighted = (x * problem.weights[:, :, None]).transpose(1, 2)
    # With two classes each holds half of the usual coefficient, hence the doubled penalty.
    penalty = torch.full((x.shape[2], 1), 2 * learner.penalty, dtype=x.dtype)
    penalty[-1] = 1e-6
    inverse = torch.linalg.inv(weighted @ x / 2 + torch.diag(penalty[:, 0]))
    beta = x.new_zeros(len(x), x.shape[2], problem.classes)
    targets, step = problem.targets, torch.zeros_like(beta)
    for _ in range(2000):
        gradient = weighted @ (torch.softmax(x @ beta, dim=2) - targets) + penalty * beta
        step = inverse @ gradient + _MOMENTUM * step
        beta -= step
        if step.abs().max() < 1e-5:
            break
    return Logistic(beta[:, :-1] if basis is None else basis @ beta[:, :-1], beta[:, -1:])
