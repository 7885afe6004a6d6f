"""Re-reference an ERP to the ears, as in the experts' training data, and detect other
references."""

from dataclasses import replace

import numpy as np

from erpscreen.analysis.erp.epochs import Trials, with_artefacts
from erpscreen.analysis.quality.faults import Fault
from erpscreen.analysis.quantiles import median
from erpscreen.analysis.recipe import ErpRecipe

_NEAR_ZERO = 0.1  # of an electrode's usual size


def rereference_to_ears(
    trials: Trials, ears: tuple[str, ...], electrodes: tuple[str, ...], recipe: ErpRecipe
) -> Trials | None:
    """Return `electrodes` re-referenced to the mean of the ears that work. None if none does."""
    rejected_share = (trials.faults > 0).mean(axis=0)
    columns = [trials.electrodes.index(name) for name in electrodes]
    most_rejected = min(0.9, median(rejected_share[columns]) + 0.25)
    working = [c for c in map(trials.electrodes.index, ears) if rejected_share[c] <= most_rejected]
    if not working:
        return None
    scalp, at_ears = trials.of(electrodes), trials.epochs[:, :, working].mean(axis=2, keepdims=True)
    faults = scalp.faults.copy()
    flat = np.flatnonzero((faults >= Fault.FLAT).all(axis=0))
    # A flat midline channel was the old reference, unless the ears were that already.
    if len(flat) == 1 and electrodes[flat[0]].endswith("z") and not _is_near_zero(at_ears, scalp):
        faults[:, flat] = Fault.CLEAN
    faults = np.maximum(faults, trials.faults[:, working].max(axis=1, keepdims=True))
    epochs = scalp.epochs - at_ears
    if trials.averaged is None:  # an artefact's size depends on the reference
        faults = with_artefacts(recipe, electrodes, epochs, faults * (faults >= Fault.FLAT))
    return replace(scalp, epochs=epochs, faults=faults)


def is_average_referenced(trials: Trials) -> bool:
    if len(trials.electrodes) < 3:
        return False
    sample = replace(trials, epochs=trials.epochs[:: 1 + len(trials.epochs) // 20])
    return _is_near_zero(sample.epochs.mean(axis=2, keepdims=True), sample)


def _is_near_zero(signal: np.ndarray, trials: Trials) -> bool:
    usual = median(np.abs(np.nan_to_num(trials.epochs[:, ::4])).mean(axis=(0, 1)))
    return bool(np.abs(np.nan_to_num(signal[:, ::4])).mean() < _NEAR_ZERO * usual)
