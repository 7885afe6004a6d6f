"""Filter design, and the chain that takes raw samples to a recipe's rate and band.

The designs are closed forms, checked against SciPy in the tests: importing scipy.signal would
cost a second and 80 MB at every start.
"""

import math
from functools import cache

import numpy as np

from erpscreen.analysis.recipe import RATE_ERP_HZ, RATE_REST_HZ, AnalysisRecipe
from erpscreen.recording.types import Float32, Float64
from erpscreen_core import FirFilter, IirFilter, Resampler

Section = list[float]
_UNITY = [1.0, 0.0, 0.0, 1.0, 0.0, 0.0]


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


class Conditioner:
    """High-pass and notch at the recording's own rate, then resample, then low-pass."""

    def __init__(
        self,
        sections: list[Section],
        taps: Float64 | None,
        *,
        from_hz: float,
        to_hz: float,
        channels: int,
    ) -> None:
        self._iir = IirFilter(sections or [_UNITY], channels=channels)
        self._channels = channels
        self._stages: list[Resampler | FirFilter] = []
        if from_hz != to_hz:
            self._stages.append(Resampler(from_hz=from_hz, to_hz=to_hz, channels=channels))
        if taps is not None:
            self._stages.append(FirFilter(taps, channels=channels))

    def process(self, chunk: Float32 | Float64) -> Float32:
        signal = self._iir.process(chunk)
        for stage in self._stages:
            signal = stage.process(signal)
        return signal

    def flush(self) -> Float32:
        signal = np.empty((0, self._channels), np.float32)
        for stage in self._stages:
            signal = np.concatenate((stage.process(signal), stage.flush()))
        return signal


def _notches(recipe: AnalysisRecipe, rate_hz: float, mains_hz: float | None) -> list[Section]:
    """Both mains frequencies are removed unless the recording says which it has."""
    width = recipe.notch_width_hz
    centres = (mains_hz,) if mains_hz in (50, 60) else (50, 60)
    return [notch(hz, width, rate_hz) for hz in centres if hz and hz + width / 2 < rate_hz / 2]


def erp_conditioner(
    recipe: AnalysisRecipe, *, rate_hz: float, mains_hz: float | None, channels: int
) -> Conditioner:
    erp = recipe.erp
    sections = [high_pass(erp.high_pass_hz, rate_hz, order=1)] if erp.high_pass_hz else []
    sections += _notches(recipe, rate_hz, mains_hz)
    taps = low_pass(erp.low_pass_order, erp.pass_hz, erp.stop_hz, RATE_ERP_HZ)
    return Conditioner(sections, taps, from_hz=rate_hz, to_hz=RATE_ERP_HZ, channels=channels)


def rest_conditioner(
    recipe: AnalysisRecipe, *, rate_hz: float, mains_hz: float | None, channels: int
) -> Conditioner:
    sections = [high_pass(recipe.rest.high_pass_hz, rate_hz, order=2)]
    sections += _notches(recipe, rate_hz, mains_hz)
    return Conditioner(sections, None, from_hz=rate_hz, to_hz=RATE_REST_HZ, channels=channels)
