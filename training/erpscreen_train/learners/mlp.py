"""Thousands of small MLPs as a few batched tensors.

Each has one tanh hidden layer and one logistic support per class, and is trained by full-batch
Adam on squared error until it reaches its own error goal. Gradients are written out, because
autograd's bookkeeping would cost more than the arithmetic.
"""

import math

import numpy as np
import torch
from torch import Tensor

from erpscreen_train.learners.problem import Problem, constant
from erpscreen_train.recipe import Learner

LEARNING_RATE = 0.02
_BETAS = (0.9, 0.999)
_BLOCK_VALUES = 1 << 18  # hidden activations trained at once, so that they stay in the cache


class Mlps(torch.nn.Module):
    """Several MLPs for each expert, all on that expert's input."""

    def __init__(self, first: Tensor, second: Tensor, bias: Tensor) -> None:
        """Take the weights of the two layers, and the output's bias.

        `first` is (experts, members, hidden, features + 1), the last column being its bias.
        `second` is (experts, members, classes, hidden), and `bias` (experts, members, classes, 1).
        """
        super().__init__()
        self.experts, self.members, self.hidden, _ = first.shape
        self.first = constant(first[..., :-1].flatten(1, 2))
        self.first_bias = constant(first[..., -1:].flatten(1, 2))
        self.second, self.bias = constant(second), constant(bias)

    def forward(self, x: Tensor) -> Tensor:
        """Map (cases, experts, features) to (cases, experts, members, classes)."""
        hidden = torch.tanh(self.first @ x.permute(1, 2, 0) + self.first_bias)
        hidden = hidden.reshape(self.experts, self.members, self.hidden, -1)
        return torch.sigmoid(self.second @ hidden + self.bias).permute(3, 0, 1, 2)


Parameters = tuple[Tensor, Tensor, Tensor]


def initial_parameters(problem: Problem, x: Tensor, members: int, hidden: int) -> Parameters:
    """Return parameters with Glorot's uniform initialisation. Padding columns get no weight."""
    used = torch.nn.functional.pad((x != 0).any(dim=1), (0, 1), value=True)[:, None, None]

    def uniform(*shape: int) -> Tensor:
        return 2 * torch.rand(len(x), members, *shape, generator=problem.generator) - 1

    first = uniform(hidden, x.shape[2] + 1) * used * torch.sqrt(6 / (used.sum(3, True) + hidden))
    second = uniform(problem.classes, hidden) * math.sqrt(6 / (hidden + problem.classes))
    return first, second, torch.zeros(len(x), members, problem.classes, 1)


def train(
    start: Parameters, x: Tensor, targets: Tensor, weights: Tensor, learner: Learner
) -> Parameters:
    """Return the trained parameters.

    `x` is (experts, cases, features) and `weights` (experts, members, cases).
    """
    experts, members, hidden, _ = start[0].shape
    inputs = torch.nn.functional.pad(x, (0, 1), value=1.0)
    weights = weights / weights.sum(dim=2, keepdim=True).clamp(min=1e-12) / targets.shape[1]
    block = max(1, _BLOCK_VALUES // (members * hidden * x.shape[1]))
    trained = []
    for offset in range(0, experts, block):
        rows = slice(offset, offset + block)
        parameters = [part[rows] for part in start]
        trained.append(_train_block(parameters, inputs[rows], targets.T, weights[rows], learner))
    first, second, bias = (torch.cat(parts) for parts in zip(*trained, strict=True))
    return first, second, bias


# On AMD processors, PyTorch's own versions of these two make training three times as slow.
def _product(a: Tensor, b: Tensor) -> Tensor:
    return torch.from_numpy(a.numpy() @ b.numpy())


def _tanh_in_place(values: Tensor) -> Tensor:
    return torch.from_numpy(np.tanh(values.numpy(), out=values.numpy()))


def _train_block(
    start: list[Tensor], x: Tensor, targets: Tensor, weights: Tensor, learner: Learner
) -> list[Tensor]:
    experts, members, hidden, width = start[0].shape
    nets, cases = experts * members, x.shape[1]
    sizes = [p.numel() for p in start]
    values = torch.cat([p.reshape(-1) for p in start])
    grads, first_moment, second_moment, update_mask = torch.zeros(4, len(values))

    def layers(flat: Tensor) -> list[Tensor]:
        first, second, bias = torch.split(flat, sizes)
        return [
            first.view(experts, -1, width),
            second.view(nets, -1, hidden),
            bias.view(nets, -1, 1),
        ]

    w1, w2, b2 = layers(values)
    grad_w1, grad_w2, grad_b2 = layers(grads)
    x_transposed = x.transpose(1, 2).contiguous()
    weights = weights.reshape(nets, 1, cases)
    active, running = torch.ones(nets, 1, dtype=torch.bool), nets
    update_mask += 1
    for step in range(1, learner.steps + 1):
        h = _tanh_in_place(_product(w1, x_transposed)).view(nets, hidden, cases)
        out = _product(w2, h).add_(b2).sigmoid_()
        error = out - targets
        weighted = error * weights
        active &= (error.mul_(weighted).view(nets, -1).sum(1, keepdim=True)) > learner.error_goal
        still_active = int(active.sum())
        if still_active < running:
            running = still_active
            if running == 0:
                break
            for part in torch.split(update_mask, sizes):
                part.view(nets, -1).copy_(active)
        delta = torch.ops.aten.sigmoid_backward(weighted, out)
        grad_w2.copy_(_product(delta, h.transpose(1, 2)))
        torch.sum(delta, dim=2, keepdim=True, out=grad_b2)
        hidden_delta = torch.ops.aten.tanh_backward(_product(w2.transpose(1, 2), delta), h)
        grad_w1.copy_(_product(hidden_delta.view(experts, -1, cases), x))
        first_moment.lerp_(grads, 1 - _BETAS[0])
        second_moment.lerp_(grads.square_(), 1 - _BETAS[1])
        rate = LEARNING_RATE * math.sqrt(1 - _BETAS[1] ** step) / (1 - _BETAS[0] ** step)
        values.addcdiv_(first_moment * update_mask, (second_moment + 1e-20).sqrt_(), value=-rate)
    return [part.view(p.shape) for part, p in zip(torch.split(values, sizes), start, strict=True)]


class Mlp(torch.nn.Module):
    """One MLP for each expert, with supports that sum to 1."""

    def __init__(self, nets: Mlps) -> None:
        super().__init__()
        self.nets = nets

    def forward(self, x: Tensor) -> Tensor:
        supports: Tensor = self.nets(x).mean(dim=2) + 1e-6
        return supports / supports.sum(dim=2, keepdim=True)


def fit_mlp(problem: Problem, learner: Learner) -> Mlp:
    start = initial_parameters(problem, problem.x, 1, learner.hidden)
    return Mlp(Mlps(*train(start, problem.x, problem.targets, problem.weights[:, None], learner)))
