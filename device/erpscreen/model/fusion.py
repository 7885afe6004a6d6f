"""The five rules that fuse an ensemble's class supports. Members that sit out are NaN."""

from collections.abc import Callable, Mapping

import numpy as np

from erpscreen.model.manifest import Fusion
from erpscreen.recording.types import Float32, Float64

Network = Callable[[Float32], Float32]
"""Maps (cases, members, features) to (cases, members, classes)."""

_FLOOR = 1e-4  # so that one certain member cannot veto a product


def meta_input(supports: Float64) -> Float32:
    """Return supports as a meta-classifier's input: centred on chance, and 0 where absent."""
    centred = np.nan_to_num(supports - 1 / supports.shape[2])
    return np.asarray(centred.reshape(len(supports), 1, -1), dtype=np.float32)


def fuse(fusion: Fusion, supports: Float64, networks: Mapping[str, Network]) -> Float64:
    """Fuse (cases, members, classes) into (cases, classes); NaN where every member sits out."""
    present = ~np.isnan(supports[:, :, :1])
    weights = present * np.array(fusion.weights)[:, None]
    weights = np.where(weights.sum(axis=1, keepdims=True) > 0, weights, present)
    weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
    filled = np.where(present, supports, 1.0)
    if fusion.network:
        fused = networks[fusion.network](meta_input(supports))[:, 0].astype(np.float64)
    elif fusion.rule == "sum":
        fused = (weights * filled).sum(axis=1)
    elif fusion.rule == "product":
        # The n-th root ranks classes as the product does, on a scale that absences do not change.
        fused = np.exp((weights * np.log(filled.clip(_FLOOR, None))).sum(axis=1))
    else:
        votes = filled == filled.max(axis=2, keepdims=True)
        fused = (weights * votes / votes.sum(axis=2, keepdims=True)).sum(axis=1)
    fused = fused / np.maximum(fused.sum(axis=1, keepdims=True), 1e-30)
    return np.where(present.any(axis=1), fused, np.nan)


def log_odds(supports: Float64) -> Float64:
    """Return the log-odds of any class but the first, which is the controls."""
    control = supports[..., 0].clip(_FLOOR, 1 - _FLOOR)
    return np.asarray(np.log((1 - control) / control))
