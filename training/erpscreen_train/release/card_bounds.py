"""Bounds on what panels refer together, when nobody has been tested with all of them.

They are Frechet's, so they hold however the panels are related.
"""

import math
from typing import Any

from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.evaluation.figures import Evaluation
from erpscreen_train.metrics import exact_interval


def joint_referrals(main: dict[str, Any], secondary: dict[str, Any]) -> tuple[float, float]:
    """Return the bounds on "the score refers, or does not decide and the secondary panel refers".

    Each rate is taken at the end of its 95% interval that widens them.
    """
    least, most = main["intervals"]["refer"]
    least_open, most_open = exact_interval(1 - main["no_referral"], main["people"])
    least_second, most_second = secondary["intervals"]["refer"]
    return max(least, least_open + least_second - 1), min(most_open, most + most_second)


def span(low: float, high: float) -> str:
    """Return a range of shares, rounded outwards."""
    return f"{math.floor(round(100 * low, 6))}% to {math.ceil(round(100 * high, 6))}%"


def whole_model_referrals(evaluation: Evaluation, group: str) -> tuple[float, float]:
    """Return the bounds on "any panel refers", for the "patients" or the "controls"."""
    main, secondary = evaluation["outcomes"][evaluation["device_view"]][group], evaluation["beside"]
    low, high = main["intervals"]["refer"]
    if secondary:
        low, high = joint_referrals(main, secondary["outcomes"][AS_RECORDED][group])
    for figures in evaluation["raising"].values():
        least, most = figures["intervals"]["sensitivity"]
        if group == "controls":
            most, least = (1 - end for end in figures["intervals"]["specificity"])
        low, high = max(low, least), min(1, high + most)
    return low, high
