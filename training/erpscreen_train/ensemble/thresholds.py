"""The inconclusive band, set from the scores of healthy people."""

import numpy as np

from erpscreen.recording.types import Float64, Mask
from erpscreen_train.recipe import Thresholds

_MARGIN = 1e-4  # keeps a threshold off a control's own score, even after rounding
_MIN_BAND_WIDTH = 0.02


def inconclusive_band(
    scores: Float64, confounded: Mask, weights: Float64, targets: Thresholds
) -> tuple[float, float]:
    """Return the band's (low, high) edges, from the scores of held-out controls.

    Confounded controls count as not referred, since the guards stop their referral. A score of 0.5
    or less never refers, however low the controls score.
    """

    def quantile(values: Float64, share: float) -> float:
        return float(np.quantile(values, share, weights=weights, method="inverted_cdf")) + _MARGIN

    high = quantile(np.where(confounded, 0, scores), 1 - targets.false_referrals)
    high = min(1.0, max(0.5 + _MIN_BAND_WIDTH, high))
    return round(min(quantile(scores, targets.cleared), high - _MIN_BAND_WIDTH), 5), round(high, 5)


def two_sided_band(
    scores: Float64, patient: Mask, weights: Float64, targets: Thresholds
) -> tuple[float, float]:
    """Return (low, high) with few patients below and few controls above. NaN scores are ignored."""

    def quantile(group: Mask, share: float) -> float:
        among = group & ~np.isnan(scores)
        return float(
            np.quantile(scores[among], share, weights=weights[among], method="inverted_cdf")
        )

    low = quantile(patient, targets.missed or 0) - _MARGIN
    high = quantile(~patient, 1 - targets.false_referrals) + _MARGIN
    return round(min(max(low, 0.0), 0.5), 5), round(max(min(high, 1.0), 0.5 + _MIN_BAND_WIDTH), 5)
