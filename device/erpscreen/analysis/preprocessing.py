"""Filter design, and the chain that takes raw samples to a recipe's rate and band.

The designs are closed forms, checked against SciPy in the tests: importing scipy.signal would
cost a second and 80 MB at every start.
"""

import math
from functools import cache

import numpy as np

from erpscreen.analysis.recipe import RATE_ERP_HZ, RATE_REST_HZ, AnalysisRecipe
from erpscreen.recording.types import Float64
from erpscreen_core import Filter

Section = list[float]
UNITY = [1.0, 0.0, 0.0, 1.0, 0.0, 0.0]  # passes all, so that the filter only removes the offset


def high_pass(corner_hz: float, rate_hz: float, *, order: int) -> Section:
    """A Butterworth high-pass of order 1 or 2."""
    k = math.tan(math.pi * corner_hz / rate_hz)
    if order == 1:
        return [1, -1, 0, 1 + k, k - 1, 0]
    return [1, -2, 1, 1 + math.sqrt(2) * k + k * k, 2 * (k * k - 1), 1 - math.sqrt(2) * k + k * k]


def notch(centre_hz: float, width_hz: float, rate_hz: float) -> Section:
    spread = math.tan(math.pi * width_hz / rate_hz)
    centre = -2 * math.cos(2 * math.pi * centre_hz / rate_hz)
    return [1, centre, 1, 1 + spread, centre, 1 - spread]


@cache
def low_pass(order: int, pass_hz: float, stop_hz: float, rate_hz: float) -> Float64:
    """The least-squares linear-phase FIR, scaled to a gain of exactly 1 at 0 Hz."""
    passed, stopped = 2 * pass_hz / rate_hz, 2 * stop_hz / rate_hz
    n = np.arange(order + 1) - order // 2
    lags = n[:, None] - n
    gram = passed * np.sinc(passed * lags) + (lags == 0) - stopped * np.sinc(stopped * lags)
    taps = np.linalg.lstsq(gram, passed * np.sinc(passed * n))[0]
    return np.asarray(taps / taps.sum(), dtype=np.float64)


def _notches(recipe: AnalysisRecipe, rate_hz: float, mains_hz: float | None) -> list[Section]:
    """Return notches at both mains frequencies, or at the one that the recording states."""
    width = recipe.notch_width_hz
    centres = (mains_hz,) if mains_hz in (50, 60) else (50, 60)
    return [notch(hz, width, rate_hz) for hz in centres if hz and hz + width / 2 < rate_hz / 2]


def erp_filter(
    recipe: AnalysisRecipe, *, rate_hz: float, mains_hz: float | None, channels: int
) -> Filter:
    erp = recipe.erp
    sections = [high_pass(erp.high_pass_hz, rate_hz, order=1)] if erp.high_pass_hz else []
    sections += _notches(recipe, rate_hz, mains_hz)
    taps = low_pass(erp.low_pass_order, erp.pass_hz, erp.stop_hz, RATE_ERP_HZ)
    return Filter(
        channels=channels, sos=sections or [UNITY], rates_hz=(rate_hz, RATE_ERP_HZ), taps=taps
    )


def rest_filter(
    recipe: AnalysisRecipe, *, rate_hz: float, mains_hz: float | None, channels: int
) -> Filter:
    sections = [high_pass(recipe.rest.high_pass_hz, rate_hz, order=2)]
    sections += _notches(recipe, rate_hz, mains_hz)
    return Filter(channels=channels, sos=sections, rates_hz=(rate_hz, RATE_REST_HZ))
