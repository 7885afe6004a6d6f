"""The classifiers: `logistic`, `mlp`, `learnpp`, `stacking` and `lvq`.

Each turns a `Problem` into a module that exports to ONNX. It maps (cases, experts, features) to
supports, which are class scores that sum to 1, as (cases, experts, classes).
"""

from collections.abc import Callable

import torch

from erpscreen_train.learners.learnpp import fit_learnpp
from erpscreen_train.learners.logistic import fit_logistic
from erpscreen_train.learners.lvq import fit_lvq
from erpscreen_train.learners.mlp import fit_mlp
from erpscreen_train.learners.problem import Problem
from erpscreen_train.learners.stacking import fit_stacked
from erpscreen_train.recipe import Learner

_FITTERS: dict[str, Callable[[Problem, Learner], torch.nn.Module]] = {
    "logistic": fit_logistic,
    "mlp": fit_mlp,
    "learn++": fit_learnpp,
    "stacked": fit_stacked,
    "asg": fit_stacked,
    "lvq": fit_lvq,
}


def fit_learner(problem: Problem, learner: Learner) -> torch.nn.Module:
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # sums then run in one order, here and on any worker
    try:
        with torch.no_grad():
            return _FITTERS[learner.kind](problem, learner).eval()
    finally:
        torch.set_num_threads(threads)
