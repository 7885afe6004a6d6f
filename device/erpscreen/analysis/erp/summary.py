"""What is measured on the averages, for a clinician to read."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from erpscreen.analysis.erp import permutation
from erpscreen.analysis.erp.averages import Erp
from erpscreen.analysis.erp.components import COMPONENTS, P300, Component, Window, measure
from erpscreen.analysis.events import NOVEL, STANDARD, STIMULI, TARGET
from erpscreen.analysis.quality.faults import Fault
from erpscreen.recording.types import Float32

_RESAMPLES = 200
_ANY_RESPONSE = Window(STANDARD, 0, 50, 300)
BANDED = ("Fz", "Cz", "Pz")
"""The electrodes at which a bundle holds the controls' range of each waveform."""


class Difference(Component):
    """The positive peak of target minus standard in 250-600 ms. It has a latency even at the edge."""

    p_value: float | None


class ElectrodeErp(BaseModel):
    trials: dict[str, int | None]
    """The clean trials of each stimulus. None for an average of an unknown number."""
    difference: Difference | None
    """None without both targets and standards."""
    response_p_value: float | None
    """The p-value of any evoked response at all, in 50-300 ms."""
    components: dict[str, Component]


@dataclass(frozen=True)
class KeyMeasure:
    """A measure that separates patients from controls better than the difference wave does."""

    component: str
    electrode: str
    is_latency: bool = False

    @property
    def key(self) -> str:
        return f"{self.component} {'latency' if self.is_latency else 'amplitude'}"

    def of(self, erp: Mapping[str, ElectrodeErp]) -> Component | None:
        return erp[self.electrode].components.get(self.component) if self.electrode in erp else None

    def value(self, erp: Mapping[str, ElectrodeErp]) -> float | None:
        if (component := self.of(erp)) is None:
            return None
        return component.latency_ms if self.is_latency else component.amplitude_uv


KEY_MEASURES = (
    KeyMeasure("P3a", "Cz"),
    KeyMeasure("P3b", "Pz"),
    KeyMeasure("N200", "Cz", is_latency=True),
    KeyMeasure("N100", "Cz"),
)


def summarise_erp(erp: Erp, min_trials: int) -> dict[str, ElectrodeErp]:
    """Measure each electrode that has enough clean targets, or any of a file's own averages."""
    enough = np.array([average.has(max(2, min_trials)) for average in erp.averages])
    measured = np.flatnonzero(enough[TARGET] if erp.has_trials else enough.any(axis=0)).tolist()
    if not measured:
        return {}
    components, differences = _peaks(erp)
    difference_p, response_p = _p_values(erp)
    summary = {}
    for column in measured:
        difference = None
        if enough[STANDARD, column] and enough[TARGET, column]:
            peak = differences[column].model_dump()
            difference = Difference(**peak, p_value=difference_p[column])
        summary[erp.trials.electrodes[column]] = ElectrodeErp(
            trials={
                name: int(average.count[column]) if average.is_counted else None
                for name, average in zip(STIMULI, erp.averages, strict=True)
            },
            difference=difference,
            response_p_value=response_p[column],
            components={
                name: components[name][column].without_edge_latency()
                for name, window in COMPONENTS.items()
                if enough[window.kind, column]
            },
        )
    return summary


def normed_erp(erp: Erp, min_trials: int) -> dict[str, list[float]]:
    """Return the measures and waveforms for which a bundle holds the controls' range."""
    values = {}
    for lead in KEY_MEASURES:
        window = COMPONENTS[lead.component]
        average = erp.averages[window.kind]
        if lead.electrode in erp.trials.electrodes:
            column = erp.trials.electrodes.index(lead.electrode)
            if average.has(min_trials)[column]:
                wave = average.mean[None, window.of(erp.times_ms), [column]]
                component = _measure(erp, wave, window)[0].without_edge_latency()
                value = component.latency_ms if lead.is_latency else component.amplitude_uv
                if value is not None:
                    values[lead.key] = [value]
    for sound, average in zip(STIMULI, erp.averages, strict=True):
        for column, name in enumerate(erp.trials.electrodes):
            if name in BANDED and average.has(min_trials)[column]:
                values[f"{sound} {name}"] = average.mean[::2, column].round(2).tolist()
    return values


def _peaks(erp: Erp) -> tuple[dict[str, list[Component]], list[Component]]:
    """Return the components, and the difference wave's peak, resampling one window at a time."""
    weights = [_bootstrap_weights(erp, kind) for kind in range(len(STIMULI))]

    def resampled(kind: int, window: Window) -> Float32:
        return _resampled(erp, kind, weights[kind], window.of(erp.times_ms))

    components, differences = {}, []
    for name, window in COMPONENTS.items():
        waves = resampled(window.kind, window)
        components[name] = _measure(erp, waves, window)
        if window is P300:
            differences = _measure(erp, waves - resampled(STANDARD, window), window)
    return components, differences


def _measure(erp: Erp, waves: np.ndarray, window: Window) -> list[Component]:
    """Return each electrode's component. `waves` hold only the window's samples."""
    return measure(waves, erp.times_ms[window.of(erp.times_ms)], window.sign)


def _p_values(erp: Erp) -> tuple[list[float | None], list[float | None]]:
    """Return each electrode's p-values: of the difference wave, and of any response."""
    trials, unknown = erp.trials, [None] * len(erp.trials.electrodes)
    if not erp.has_trials:
        return [*unknown], [*unknown]
    keep, tones = trials.faults == Fault.CLEAN, trials.kinds != NOVEL
    difference = permutation.difference_p(
        trials.epochs[:, P300.of(erp.times_ms)], keep, trials.kinds == TARGET, among=tones
    )
    response = permutation.response_p(trials.epochs[:, _ANY_RESPONSE.of(erp.times_ms)], keep)
    return difference.tolist(), response.tolist()


def _bootstrap_weights(erp: Erp, kind: int) -> Float32:
    """Return how often each trial of this kind is drawn: once in row 0, then in each resample."""
    count = int((erp.trials.kinds == kind).sum())
    weights = np.ones((1 + _RESAMPLES, count), np.float32)
    if count:
        rng = np.random.default_rng(kind)
        weights[1:] = rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    return weights


def _resampled(erp: Erp, kind: int, weights: Float32, within: slice) -> Float32:
    """Return the average, then any bootstrap resamples: (1 + resamples, samples, electrodes)."""
    if not erp.has_trials:
        return np.nan_to_num(erp.averages[kind].mean[None, within]).astype(np.float32)
    rows, epochs = np.flatnonzero(erp.trials.kinds == kind), erp.trials.epochs[:, within]
    keep = (erp.trials.faults[rows] == Fault.CLEAN).astype(np.float32)
    sums = np.zeros((len(weights), *epochs.shape[1:]), np.float32)
    for first in range(0, len(rows), 128):
        part = slice(first, first + 128)
        sums += np.tensordot(weights[:, part], epochs[rows[part]] * keep[part, None], 1)
    sums /= np.maximum(weights @ keep, 1)[:, None]
    return sums
