"""Measure named ERP components, each with its bootstrapped measurement error."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from erpscreen.analysis.events import NOVEL, STANDARD, TARGET
from erpscreen.recording.types import Float64


@dataclass(frozen=True)
class Window:
    kind: int
    sign: int
    start_ms: float
    end_ms: float

    def of(self, times_ms: Float64) -> slice:
        """Return the slice of `times_ms` that lies in the window."""
        first = int(np.searchsorted(times_ms, self.start_ms))
        return slice(first, int(np.searchsorted(times_ms, self.end_ms, side="right")))


COMPONENTS = {
    "N100": Window(STANDARD, -1, 70, 150),
    "P200": Window(STANDARD, +1, 150, 275),
    "N200": Window(TARGET, -1, 175, 325),
    "P3a": Window(NOVEL, +1, 250, 450),
    "P3b": Window(TARGET, +1, 250, 600),
}
P300 = COMPONENTS["P3b"]


class Component(BaseModel):
    """One ERP component at one electrode. Errors need trials, so a file's average has none."""

    latency_ms: float | None
    latency_error_ms: float | None
    amplitude_uv: float
    amplitude_error_uv: float | None
    at_edge: bool = False
    """Whether the window's extreme is its first or last sample, and so no peak."""
    mean_amplitude_uv: float
    mean_amplitude_error_uv: float | None
    area_latency_ms: float | None
    """The 50% area latency, of the area on the component's side of zero. None without any."""
    area_latency_error_ms: float | None

    def without_edge_latency(self) -> Self:
        """Return the component without a latency if its extreme lies at the window's edge."""
        unknown = {"latency_ms": None, "latency_error_ms": None}
        return self.model_copy(update=unknown) if self.at_edge else self


def measure(waves: NDArray[np.floating], times_ms: Float64, sign: int) -> list[Component]:
    """Return each electrode's component, from (1 + resamples, samples, electrodes) in its window.

    Row 0 is the average itself. The spread of the other rows is its standardized measurement
    error (Luck et al. 2021).
    """
    signed = np.multiply(sign, waves, dtype=np.float64)
    step_ms = times_ms[1] - times_ms[0]
    top = signed.argmax(axis=1)[:, None]
    left, peak, right = (
        np.take_along_axis(signed, (top + shift).clip(0, len(times_ms) - 1), axis=1)[:, 0]
        for shift in (-1, 0, 1)
    )
    curvature = left - 2 * peak + right  # of a parabola, which places the peak between samples
    inside = (top[:, 0] > 0) & (top[:, 0] < len(times_ms) - 1) & (curvature < 0)
    offset = np.divide(left - right, 2 * curvature, out=np.zeros_like(curvature), where=inside)
    latency = times_ms[top[:, 0]] + offset * step_ms

    height = signed.clip(0, None, out=signed)
    area = height.cumsum(axis=1)
    half = area[:, -1:] / 2
    crossing = (area >= half).argmax(axis=1)[:, None]
    with np.errstate(invalid="ignore"):
        overshoot = (np.take_along_axis(area, crossing, 1) - half) / np.take_along_axis(
            height, crossing, 1
        )
    area_latency = (times_ms[crossing] + (0.5 - overshoot) * step_ms)[:, 0]
    mean = waves.mean(axis=1, dtype=np.float64)

    latency_errors, peak_errors, mean_errors = (
        values[1:].std(axis=0).tolist() if len(waves) > 2 else [None] * waves.shape[2]
        for values in (latency, peak, mean)
    )
    components = []
    for column in range(waves.shape[2]):
        areas = area_latency[1:, column][~np.isnan(area_latency[1:, column])]
        has_area = not np.isnan(area_latency[0, column]) and (len(areas) > 1 or len(waves) == 1)
        components.append(
            Component(
                latency_ms=latency[0, column],
                latency_error_ms=latency_errors[column],
                amplitude_uv=sign * peak[0, column],
                amplitude_error_uv=peak_errors[column],
                at_edge=top[0, 0, column] in (0, len(times_ms) - 1),
                mean_amplitude_uv=mean[0, column],
                mean_amplitude_error_uv=mean_errors[column],
                area_latency_ms=area_latency[0, column] if has_area else None,
                area_latency_error_ms=areas.std() if has_area and len(areas) > 1 else None,
            )
        )
    return components
