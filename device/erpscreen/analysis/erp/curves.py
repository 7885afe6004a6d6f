"""The averages, as they are drawn."""

from collections.abc import Mapping, Sequence

from pydantic import BaseModel

from erpscreen.analysis.erp.averages import Average, Erp
from erpscreen.analysis.events import STIMULI
from erpscreen.recording.types import Float64


class Wave(BaseModel):
    mean_uv: list[float]
    error_uv: list[float] | None


class Curves(BaseModel):
    """The averages, for drawing."""

    times_ms: list[float]
    waves: dict[str, dict[str, Wave]]
    """By electrode, then by stimulus."""


def curves(erp: Erp, electrodes: Sequence[str], min_trials: int) -> Curves | None:
    columns = {name: erp.trials.electrodes.index(name) for name in electrodes}
    return curves_of(erp.times_ms, erp.averages, columns, min_trials)


def curves_of(
    times_ms: Float64, averages: Sequence[Average], columns: Mapping[str, int], min_trials: int
) -> Curves | None:
    """Return the averages to draw. They keep every second sample, which is plenty for that."""
    waves: dict[str, dict[str, Wave]] = {name: {} for name in columns}
    for stimulus, average in zip(STIMULI, averages, strict=True):
        mean, error = average.mean[::2].round(2), average.standard_error
        for name, column in columns.items():
            if average.has(max(2, min_trials))[column]:
                waves[name][stimulus] = Wave(
                    mean_uv=mean[:, column].tolist(),
                    error_uv=None if error is None else error[::2, column].round(2).tolist(),
                )
    return Curves(times_ms=times_ms[::2].round(1).tolist(), waves=waves) if waves else None
