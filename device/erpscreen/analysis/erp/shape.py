"""An average's shape in a few smooth numbers, which a little noise or delay hardly moves."""

from functools import lru_cache

import numpy as np

from erpscreen.analysis.erp.components import COMPONENTS, Window
from erpscreen.analysis.events import STANDARD
from erpscreen.recording.types import Float64

# Later waves are slower, so their windows are wider. Each is a centre and a standard deviation.
BUMPS_MS = (
    (50, 15),
    (100, 18),
    (150, 22),
    (200, 26),
    (260, 32),
    (330, 35),
    (400, 38),
    (480, 45),
    (570, 50),
    (680, 55),
)
PEAKS = {
    "P50": Window(STANDARD, +1, 25, 75),
    "N100": COMPONENTS["N100"],
    "P200": COMPONENTS["P200"],
    "N200": COMPONENTS["N200"],
    "P300": COMPONENTS["P3b"],
}
_SMOOTHING_MS = 8.0
_SOFTNESS_UV = 1.0


def _gaussians(times_ms: Float64, centres_ms: Float64, widths_ms: Float64 | float) -> Float64:
    exponents = -0.5 * ((times_ms[:, None] - centres_ms) / widths_ms) ** 2
    bells = np.exp(np.maximum(exponents, -60))  # underflow is slow
    return np.asarray(bells / bells.sum(axis=0))


@lru_cache(maxsize=2)
def _smoother(times_ms: tuple[float, ...]) -> Float64:
    return _gaussians(np.array(times_ms), np.array(times_ms), _SMOOTHING_MS)


def high_passed(wave_uv: Float64, times_ms: Float64, corner_hz: float) -> Float64:
    """Return the average after a causal first-order high-pass.

    A response starts from nothing, so its average can be filtered without the rest of the signal.
    """
    decay_per_ms, since_ms = 2 * np.pi * corner_hz / 1000, times_ms.clip(0, None)
    steps_ms, growth = np.diff(since_ms, prepend=0), np.exp(decay_per_ms * since_ms)
    return np.asarray(wave_uv - decay_per_ms * np.cumsum(wave_uv * growth * steps_ms) / growth)


def shape_of(wave_uv: Float64, times_ms: Float64) -> Float64:
    """Return the mean under each Gaussian bump, then each peak's amplitude and latency.

    A peak is a mean of its window, weighted towards the top. So two tops of nearly one height give
    a latency between them, where the higher alone would jump with the noise.
    """
    values = (wave_uv @ _gaussians(times_ms, *np.array(BUMPS_MS, np.float64).T)).tolist()
    smooth = wave_uv @ _smoother(tuple(times_ms.tolist()))
    for window in PEAKS.values():
        within = window.of(times_ms)
        heights = window.sign * smooth[within]
        weights = np.exp((heights - heights.max()) / _SOFTNESS_UV)
        values += [np.average(x[within], weights=weights) for x in (smooth, times_ms)]
    return np.array(values)
