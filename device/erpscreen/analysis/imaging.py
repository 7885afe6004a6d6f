"""MRI and PET region values, normalised as published."""

import math
from collections.abc import Mapping

from erpscreen.analysis.recipe import ImagingRecipe
from erpscreen.errors import InputError
from erpscreen.formats.tables.freesurfer import region_key
from erpscreen.i18n import lazy_tr

_INTRACRANIAL = ("icv", "etiv", "tiv", "intracranialvolume")


def normalise(
    modality: str, regions: Mapping[str, float], recipe: ImagingRecipe, source: str
) -> dict[str, float]:
    """Divide MRI by intracranial volume, and PET by the pons unless controls are its reference.

    The result is keyed without letter case or punctuation.
    """
    values = {region_key(name): value for name, value in regions.items() if not math.isnan(value)}
    if modality == "pet" and recipe.pet_reference == "controls":
        return values
    names, divisor_name = (_INTRACRANIAL, "ICV") if modality == "mri" else (("pons",), "Pons")
    divisor = next((values[name] for name in names if name in values), 0.0)
    if divisor <= 0:
        raise InputError(
            lazy_tr(
                "{source} has no positive value for {divisor}, which every {modality} region is "
                "divided by; add it under the name {divisor}.",
                source=source,
                divisor=divisor_name,
                modality=modality.upper(),
            )
        )
    # A volume of 0 or -1 is a failed segmentation, and must not read as atrophy.
    return {
        name: value / divisor
        for name, value in values.items()
        if name not in names and (value > 0 or modality != "mri")
    }
