"""Put an ERP against the ears, as the experts learned it, or find that it cannot be."""

from dataclasses import replace

import numpy as np

from erpscreen.analysis.erp.epochs import Trials, with_artefacts
from erpscreen.analysis.quality.faults import Fault
from erpscreen.analysis.quantiles import median
from erpscreen.analysis.recipe import ErpRecipe

_NEAR_ZERO = 0.1  # of an electrode's usual size


def against_the_ears(
    trials: Trials, ears: tuple[str, ...], kept: tuple[str, ...], recipe: ErpRecipe
) -> Trials | None:
    """The `kept` electrodes against the mean of the ears that work. None if none does."""
    lost = (trials.faults > 0).mean(axis=0)
    columns = [trials.electrodes.index(name) for name in kept]
    most_lost = min(0.9, median(lost[columns]) + 0.25)
    working = [c for c in map(trials.electrodes.index, ears) if lost[c] <= most_lost]
    if not working:
        return None
    scalp, at_ears = trials.of(kept), trials.epochs[:, :, working].mean(axis=2, keepdims=True)
    faults = scalp.faults.copy()
    flat = np.flatnonzero((faults >= Fault.FLAT).all(axis=0))
    # A flat midline channel was the old reference, unless the ears were that already.
    if len(flat) == 1 and kept[flat[0]].endswith("z") and not _is_near_zero(at_ears, scalp):
        faults[:, flat] = Fault.CLEAN
    faults = np.maximum(faults, trials.faults[:, working].max(axis=1, keepdims=True))
    epochs = scalp.epochs - at_ears
    if trials.averaged is None:  # an artefact's size depends on the reference
        faults = with_artefacts(recipe, kept, epochs, faults * (faults >= Fault.FLAT))
    return replace(scalp, epochs=epochs, faults=faults)


def is_against_its_average(trials: Trials) -> bool:
    if len(trials.electrodes) < 3:
        return False
    sample = replace(trials, epochs=trials.epochs[:: 1 + len(trials.epochs) // 20])
    return _is_near_zero(sample.epochs.mean(axis=2, keepdims=True), sample)


def _is_near_zero(signal: np.ndarray, trials: Trials) -> bool:
    usual = median(np.abs(np.nan_to_num(trials.epochs[:, ::4])).mean(axis=(0, 1)))
    return bool(np.abs(np.nan_to_num(signal[:, ::4])).mean() < _NEAR_ZERO * usual)
