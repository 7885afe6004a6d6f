"""The inconclusive band, set from the scores of healthy people."""

import numpy as np

from erpscreen.recording.types import Float64, Mask
from erpscreen_train.recipe import Thresholds

_CLEAR_OF = 1e-4  # of a control's own score, rounding and all
_LEAST_BAND = 0.02


def inconclusive_band(
    scores: Float64, confounded: Mask, weights: Float64, wanted: Thresholds
) -> tuple[float, float]:
    """From controls that the model has not seen. Those whom the guards spare are not referred.

    A score of 0.5 or less never refers, however low the controls score.
    """

    def quantile(values: Float64, share: float) -> float:
        return float(np.quantile(values, share, weights=weights, method="inverted_cdf")) + _CLEAR_OF

    high = quantile(np.where(confounded, 0, scores), 1 - wanted.false_referrals)
    high = min(1.0, max(0.5 + _LEAST_BAND, high))
    return round(min(quantile(scores, wanted.cleared), high - _LEAST_BAND), 5), round(high, 5)


def two_sided_band(
    scores: Float64, patient: Mask, weights: Float64, wanted: Thresholds
) -> tuple[float, float]:
    """Few patients lie below it, and few controls above. Cases without a score are NaN."""

    def quantile(group: Mask, share: float) -> float:
        among = group & ~np.isnan(scores)
        return float(
            np.quantile(scores[among], share, weights=weights[among], method="inverted_cdf")
        )

    low = quantile(patient, wanted.missed or 0) - _CLEAR_OF
    high = quantile(~patient, 1 - wanted.false_referrals) + _CLEAR_OF
    return round(min(max(low, 0.0), 0.5), 5), round(max(min(high, 1.0), 0.5 + _LEAST_BAND), 5)
