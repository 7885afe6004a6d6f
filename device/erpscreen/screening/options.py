"""What a user can say about the files that are to be screened."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

from erpscreen.analysis.events import EventLabels
from erpscreen.analysis.measures import Minimums

AnyPath = str | PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Options(EventLabels):
    """The options of `erpscreen screen`, under the same names, but `rate_hz` for `--rate`."""

    channels: Sequence[str] = ()
    rate_hz: float | None = None
    unit: str | None = None
    invert: bool = False
    min_clean_seconds: float = Minimums.clean_seconds
    min_trials: int = Minimums.trials
    mri: AnyPath | None = None
    pet: AnyPath | None = None
