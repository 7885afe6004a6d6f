"""What every learner is given."""

from dataclasses import dataclass

import torch
from torch import Tensor

from erpscreen_train.folds import Ints


@dataclass(frozen=True)
class Problem:
    """Many experts' training sets at once. Each expert is fitted apart from the others."""

    x: Tensor
    """(experts, cases, features), standardised and padded with zeros."""
    y: Tensor
    """(cases,) class indices."""
    weights: Tensor
    """(experts, cases); zero for a case that the expert must not see."""
    people: Ints
    classes: int
    generator: torch.Generator

    @property
    def targets(self) -> Tensor:
        """(cases, classes), one-hot."""
        return torch.nn.functional.one_hot(self.y, self.classes).to(self.x.dtype)


def constant(values: Tensor) -> torch.nn.Parameter:
    """Return the values as a frozen float32 parameter, which is exported with its module."""
    return torch.nn.Parameter(values.float().contiguous(), requires_grad=False)
