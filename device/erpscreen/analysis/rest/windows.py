"""Rest as two-second windows, each with its spectrum and its faults at each electrode."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis.quality.electrodes import Problem
from erpscreen.analysis.quality.faults import Codes, Fault
from erpscreen.analysis.quantiles import median
from erpscreen.analysis.recipe import RATE_REST_HZ
from erpscreen.analysis.rest.interference import Line
from erpscreen.recording.chunks import runs_of
from erpscreen.recording.types import Float32, Mask
from erpscreen_core import spectra as core_spectra

HOP = int(RATE_REST_HZ)
WINDOW = 2 * HOP
FREQUENCIES_HZ = np.arange(101) / 2
LEAST_RATE_HZ = 72  # the resampler is flat to 30 Hz from here up

Spectra = NDArray[np.complex64]

_HANN = np.hanning(WINDOW + 1)[:-1]
# Scaled so that squared magnitudes sum to the signal's power.
_TAPER = (_HANN * np.sqrt(2 / (WINDOW * (_HANN**2).sum()))).astype(np.float32)


def band(low_hz: float, high_hz: float) -> slice:
    """Return the half-hertz bins from `low_hz` up to, but not including, `high_hz`."""
    return slice(int(np.ceil(2 * low_hz)), int(np.ceil(2 * high_hz)))


@dataclass(frozen=True)
class Stretch:
    """Filtered rest, (samples, electrodes), with the raw faults of each of its windows."""

    signal: Float32
    faults: Codes

    def at(self, columns: list[int]) -> "Stretch":
        """Return the stretch with only these electrodes."""
        if columns == list(range(self.signal.shape[1])):
            return self
        return Stretch(self.signal.take(columns, axis=1), self.faults[:, columns])


def window_count(samples: int) -> int:
    return max(0, samples // HOP - 1)


@dataclass(frozen=True)
class Rest:
    electrodes: tuple[str, ...]
    chains: tuple[int, ...]
    """For each electrode, the number of its group. Only those in one group share a reference."""
    seconds: Float32
    """(seconds, samples, electrodes). A window is two of these, and starts at `starts`."""
    starts: NDArray[np.intp]
    spectra: Spectra
    """(windows, frequencies, electrodes), against the file's own reference."""
    faults: Codes
    problems: Mapping[str, Problem]
    """Electrodes that cannot be used at all, and why."""
    common: Spectra | None = None
    """(windows, frequencies): the spectrum of the good electrodes' median."""
    reference: str | None = None
    scalp_likeness: float = np.nan
    lines: tuple[Line, ...] = ()
    heartbeat_uv: float = 0.0
    """The size of the heartbeat that was subtracted; 0 for none."""
    rolling_share: float = 0.0
    """The share of the windows that are not drowsy in which the eyes roll slowly."""
    cache: dict[tuple[str, ...], NDArray[np.floating]] = field(default_factory=dict, init=False)
    """Intermediate results that feature sets share. A changed copy starts with an empty cache."""

    @classmethod
    def of(
        cls,
        stretches: Sequence[Stretch],
        electrodes: Sequence[str],
        chains: Sequence[int],
        problems: Mapping[str, Problem],
        bins: int,
    ) -> Self:
        """Join the stretches and cut them into windows, with only the faults of the raw signal."""
        parts = [s.signal[: len(s.signal) // HOP * HOP] for s in stretches]
        joined = np.concatenate(parts) if len(parts) > 1 else parts[0]
        seconds = joined.reshape(-1, HOP, len(electrodes))
        last_seconds = np.cumsum([len(part) // HOP for part in parts]) - 1
        starts = np.delete(np.arange(len(seconds)), last_seconds)
        return cls(
            tuple(electrodes),
            tuple(chains),
            seconds,
            starts,
            window_spectra(seconds, starts, bins),
            np.concatenate([stretch.faults for stretch in stretches]),
            {name: problem for name, problem in problems.items() if name in electrodes},
        )

    def columns(self, electrodes: Sequence[str]) -> list[int]:
        return [self.electrodes.index(name) for name in electrodes]

    def median_referenced(self, bins: slice, columns: Sequence[int]) -> Spectra:
        """Return these bins and electrodes, re-referenced to the good electrodes' median."""
        spectra = self.spectra[:, bins].take(columns, axis=2)
        return spectra if self.common is None else spectra - self.common[:, bins, None]

    def clean(self, electrodes: Sequence[str]) -> Mask:
        """Mark the windows that are clean at all of these electrodes."""
        return np.asarray(~self.faults[:, self.columns(electrodes)].any(axis=1))

    def covered_s(self, windows: Mask) -> int:
        """Return the seconds that these windows cover, counting an overlap once."""
        return int(self.covered_s_each(windows[:, None])[0])

    def covered_s_each(self, windows: Mask) -> NDArray[np.intp]:
        """Return `covered_s` for each column of (windows, electrodes)."""
        overlaps = windows[1:] & windows[:-1] & (np.diff(self.starts)[:, None] == 1)
        return np.asarray(2 * windows.sum(axis=0) - overlaps.sum(axis=0))

    @property
    def good(self) -> list[str]:
        return [name for name in self.electrodes if name not in self.problems]

    @property
    def chain_count(self) -> int:
        return len({self.chains[column] for column in self.columns(self.good)})

    @cached_property
    def clean_s(self) -> int:
        """The clean seconds of the median good electrode."""
        return int(median(self.clean_s_each[self.columns(self.good)])) if self.good else 0

    @cached_property
    def clean_s_each(self) -> NDArray[np.intp]:
        return self.covered_s_each(self.faults == Fault.CLEAN)

    @property
    def drowsy_share(self) -> float:
        return float((self.faults == Fault.DROWSY).any(axis=1).mean())

    def episodes(self, fault: Fault) -> int:
        """Return how many times a fault began, at any electrode."""
        return len(runs_of((self.faults == fault).any(axis=1)))

    @cached_property
    def average_referenced(self) -> tuple[Spectra, Mask]:
        """The average-referenced spectra up to 30 Hz, and which (windows, electrodes) are clean.

        The reference is the mean of each chain's clean electrodes. What is not clean is zero.
        """
        clean_by_chain = []
        for members in np.equal.outer(sorted(set(self.chains)), self.chains):
            clean = (self.faults == 0) & members
            clean_by_chain.append(clean & (clean.sum(axis=1, keepdims=True) > 1))
        spectra_by_chain = (
            core_spectra.subtract_channel_mean(self.spectra, mask, bins=band(0, 30).stop)
            for mask in clean_by_chain
        )
        return reduce(np.add, spectra_by_chain), reduce(np.logical_or, clean_by_chain)


def window_spectra(seconds: Float32, starts: NDArray[np.intp], bins: int) -> Spectra:
    """Return each window's spectrum without its mean, as (windows, frequencies, electrodes).

    Under a Hann window a constant reaches only the two lowest bins, so it is taken out there.
    """
    signal = seconds.reshape(-1, seconds.shape[2])
    out = core_spectra.window_spectra(signal, starts * HOP, _TAPER, size=WINDOW, bins=bins)
    out[:, 1] += out[:, 0] / 2
    out[:, 0] = 0
    return out


def single_channel_spectra(signal: Float32, starts: NDArray[np.intp], bins: int) -> Spectra:
    """Return the spectra of one channel, as (windows, frequencies).

    Its windows stand in for channels, to fill the SIMD vectors.
    """
    seconds = signal.reshape(-1, HOP).T
    halves = np.stack((seconds[:, starts], seconds[:, starts + 1]))
    return np.ascontiguousarray(window_spectra(halves, np.zeros(1, np.intp), bins)[0].T)
