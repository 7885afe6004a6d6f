"""Feature sets of imaging tables."""

from dataclasses import dataclass

import numpy as np

from erpscreen.analysis.features.base import Label, Modality, UnavailableError
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.findings import Code
from erpscreen.formats.tables.freesurfer import region_key
from erpscreen.recording.types import Float64


@dataclass(frozen=True)
class Region:
    modality: Modality
    region: str
    electrodes: tuple[str, ...] = ()

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        unit = " as a share of intracranial volume" if self.modality == "mri" else ""
        return [Label(f"{self.modality.upper()} {self.region}{unit}")]

    def values(self, measures: Measures) -> Float64:
        if self.modality not in measures.regions:
            raise UnavailableError(Code.EXPERT_LACKS_TABLE, modality=self.modality.upper())
        value = measures.regions[self.modality].get(region_key(self.region), np.nan)
        if np.isnan(value):
            raise UnavailableError(
                Code.EXPERT_LACKS_REGION,
                modality=self.modality.upper(),
                region=self.region,
            )
        return np.array([value])
