"""The filters and the reference that a recording was made with, as far as they are stated."""

from dataclasses import dataclass
from enum import StrEnum, auto


@dataclass(frozen=True, kw_only=True)
class Passband:
    """The cut-off frequencies of the filters that were applied. None where no filter is known."""

    high_pass_hz: float | None = None
    low_pass_hz: float | None = None

    def narrowed_by(self, other: "Passband") -> "Passband":
        """The passband that is left after both sets of filters."""
        return Passband(
            high_pass_hz=max(filter(None, (self.high_pass_hz, other.high_pass_hz)), default=None),
            low_pass_hz=min(filter(None, (self.low_pass_hz, other.low_pass_hz)), default=None),
        )


class Reference(StrEnum):
    LINKED = auto()
    """Both mastoids, or both earlobes."""
    ONE_EAR = auto()
    """One mastoid, or one earlobe."""
    AVERAGE = auto()
    SCALP = auto()
    """An electrode on the scalp, such as Cz, FCz or BioSemi's CMS, or on the nose."""
