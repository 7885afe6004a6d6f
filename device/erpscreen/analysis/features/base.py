"""What every feature set has in common."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol

from erpscreen.analysis.measures import Measures
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.findings import Code, warning
from erpscreen.recording.types import Float64

Modality = Literal["rest", "erp", "behaviour", "mri", "pet"]


class UnavailableError(Exception):
    """A visit lacks what a feature set needs."""

    def __init__(self, code: Code, **figures: Any) -> None:
        super().__init__(code)
        self.finding = warning(code, **figures)


@dataclass(frozen=True)
class Label:
    """What one feature is, in words."""

    measure: str
    site: str = ""
    scale: Literal["plain", "share", "log share", "fisher z"] = "plain"


class FeatureSet(Protocol):
    @property
    def modality(self) -> Modality: ...

    @property
    def electrodes(self) -> tuple[str, ...]: ...

    def labels(self, recipe: AnalysisRecipe) -> list[Label]: ...

    def values(self, measures: Measures) -> Float64: ...


def require_electrodes(measures: Measures, electrodes: tuple[str, ...]) -> None:
    if absent := [name for name in electrodes if name not in measures.quality]:
        raise UnavailableError(Code.EXPERT_LACKS_ELECTRODES, electrodes=absent)
