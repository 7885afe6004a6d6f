"""Confounds: what stops rest from being a reason to refer, however it scores."""

from enum import Enum

from erpscreen.analysis.recipe import RestRecipe
from erpscreen.analysis.rest.rhythms import Rhythms
from erpscreen.analysis.rest.windows import Rest
from erpscreen.findings import Code

_LEAST_ALPHA_RISE_DB = 4.0
_MOST_ROLLING = 0.5


class Confound(Enum):
    NO_RHYTHM = Code.NO_RHYTHM
    """Neither alpha nor a slow rhythm, as with open eyes."""
    NO_SLOW_RHYTHM = Code.NO_SLOW_RHYTHM
    """Alpha alone. That it is weak is no sign of disease."""
    ROLLING_EYES = Code.ROLLING_EYES
    """The eyes roll for most of the rest, so there may be no alert stretch to compare with."""


def find_confounds(rest: Rest, rhythms: Rhythms, recipe: RestRecipe) -> tuple[Confound, ...]:
    confounds = []
    if rhythms.slow_db < recipe.least_rhythm_db:
        has_alpha = rhythms.rise_db >= _LEAST_ALPHA_RISE_DB
        confounds.append(Confound.NO_SLOW_RHYTHM if has_alpha else Confound.NO_RHYTHM)
    if rest.rolling_share > _MOST_ROLLING:
        confounds.append(Confound.ROLLING_EYES)
    return tuple(confounds)
