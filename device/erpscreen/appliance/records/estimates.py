"""Shares with 95% intervals: counted directly, or corrected for who was followed up."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from erpscreen.recording.types import Float64, Mask

_Z = 1.959964
_DRAWS = 20_000


class Estimate(BaseModel):
    """A share with its 95% interval."""

    value: float
    low: float
    high: float


class Share(BaseModel):
    count: int
    of: int
    estimate: Estimate | None
    """With Wilson's interval. None if there is nobody to count."""


class Cell(NamedTuple):
    """The people of one stratum whom a test flagged, or those whom it did not."""

    is_flagged: bool
    people: int
    impaired: int
    unimpaired: int
    """These two count its sample."""
    rate: float
    """The share of its sample that is impaired. Without a sample, that of its stratum's."""


def wilson_share(count: int, of: int) -> Share:
    if not of:
        return Share(count=0, of=0, estimate=None)
    centre = (count + _Z**2 / 2) / (of + _Z**2)
    half = _Z * math.sqrt(count * (of - count) / of + _Z**2 / 4) / (of + _Z**2)
    estimate = Estimate(value=count / of, low=max(0, centre - half), high=min(1, centre + half))
    return Share(count=count, of=of, estimate=estimate)


def corrected_for_verification(cells: Sequence[Cell]) -> tuple[Estimate | None, Estimate | None]:
    """Return the sensitivity and the specificity, by the method of Begg and Greenes (1983).

    The intervals are percentiles of seeded draws from each cell's posterior under Jeffreys' prior.
    """
    is_flagged, people, impaired, unimpaired, rate = map(np.array, zip(*cells, strict=True))
    rng, shape = np.random.default_rng(0), (_DRAWS, len(cells))
    sizes = rng.gamma(people, size=shape)
    rates = rng.beta(impaired + 0.5, unimpaired + 0.5, shape)

    def share_right(expected: Float64, draws: Float64, is_right: Mask) -> Estimate | None:
        if not expected.sum():
            return None
        value = expected[is_right].sum() / expected.sum()
        # An answer that nobody has had yet keeps the prior's half of a person.
        right, wrong = (
            draws[:, side].sum(axis=1) if side.any() else rng.gamma(0.5, size=_DRAWS)
            for side in (is_right, ~is_right)
        )
        low, high = np.quantile(right / (right + wrong), [0.025, 0.975])
        return Estimate(value=value, low=min(low, value), high=max(high, value))

    return (
        share_right(people * rate, sizes * rates, is_flagged),
        share_right(people * (1 - rate), sizes * (1 - rates), ~is_flagged),
    )
