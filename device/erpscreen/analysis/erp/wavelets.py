"""Wavelet feature sets, named by stimulus, electrode and band: NPz12 is novel, Pz, 1-2 Hz."""

from dataclasses import dataclass

import numpy as np

from erpscreen.analysis.filter_banks import filter_bank
from erpscreen.recording.electrodes import electrode_name
from erpscreen.recording.types import Float64
from erpscreen_core import wavedec

LEVELS = 7
_STIMULUS_LETTERS = "STN"
# Each band's positions in [a7, d7, d6, d5, d4], and how many coefficients each of those keeps.
_BANDS = {"01": (0,), "12": (1,), "24": (2,), "48": (3,), "816": (4,), "04": (0, 1, 2)}
_COUNTS = (7, 6, 7, 11, 16)


@dataclass(frozen=True)
class WaveletSet:
    kind: int
    electrode: str
    band: str

    @classmethod
    def parse(cls, name: str) -> "WaveletSet | None":
        for band in _BANDS:
            electrode = electrode_name(name[1 : -len(band)])
            if electrode and name.endswith(band) and name[0] in _STIMULUS_LETTERS:
                return cls(_STIMULUS_LETTERS.index(name[0]), electrode, band)
        return None

    @property
    def size(self) -> int:
        return sum(_COUNTS[level] for level in _BANDS[self.band])


def coefficients(average: Float64, wavelet: str, band: str, *, centre: float) -> Float64:
    """Return those of an average's coefficients in a band that are centred nearest to `centre`."""
    low, high = filter_bank(wavelet)
    levels = wavedec(average[:, None], low, high, levels=LEVELS)
    parts = []
    for index in _BANDS[band]:
        values = levels[index][:, 0]
        positions = 2 * np.arange(len(values)) + 1 - _centroid(high if index else low)
        for _ in range(LEVELS - max(index, 1)):
            positions = 2 * positions + 1 - _centroid(low)
        by_distance = np.argsort(np.abs(positions - centre), kind="stable")
        nearest = values[np.sort(by_distance[: _COUNTS[index]])]
        # A short filter gives fewer coefficients.
        parts.append(np.pad(nearest, (0, _COUNTS[index] - len(nearest))))
    return np.concatenate(parts)


def _centroid(taps: Float64) -> float:
    return float(np.average(np.arange(len(taps)), weights=taps**2))
