"""Cut eyes-closed rest into two-second windows, and judge each at each electrode.

Every judgement compares an electrode with the median of all electrodes, and with its own usual
power. So neither the file's reference nor its gain changes which windows are kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from erpscreen.analysis import spatial
from erpscreen.analysis.alertness import drowsy_windows, rolling_eyes
from erpscreen.analysis.faults import Codes, Fault, column_quantile
from erpscreen.analysis.interference import Line, without_lines
from erpscreen.analysis.recipe import RATE_REST_HZ, RestRecipe
from erpscreen.recording.electrodes import POSITIONS, is_near_eyes
from erpscreen.recording.types import Float32, Float64, Mask

HOP = int(RATE_REST_HZ)
WINDOW = 2 * HOP
FREQUENCIES_HZ = np.arange(101) / 2
LEAST_RATE_HZ = 72  # the resampler is flat to 30 Hz from here up

Spectra = NDArray[np.complex64]

_HANN = np.hanning(WINDOW + 1)[:-1]
# Scaled so that squared magnitudes sum to the signal's power.
_TAPER = (_HANN * np.sqrt(2 / (WINDOW * (_HANN**2).sum()))).astype(np.float32)
_SILENT = 0.05**2  # of the median electrode's power
_NOISY = 6.0**2
_HISS = 2.0  # 28-40 Hz density over 4-13 Hz density


def band(low_hz: float, high_hz: float) -> slice:
    return slice(int(np.ceil(2 * low_hz)), int(np.ceil(2 * high_hz)))


@dataclass(frozen=True)
class Stretch:
    """Conditioned rest, (samples, electrodes), with the raw faults of each of its windows."""

    signal: Float32
    faults: Codes

    def at(self, columns: list[int]) -> "Stretch":
        if columns == list(range(self.signal.shape[1])):
            return self
        return Stretch(self.signal.take(columns, axis=1), self.faults[:, columns])


def window_count(samples: int) -> int:
    return max(0, samples // HOP - 1)


@dataclass
class Rest:
    electrodes: tuple[str, ...]
    chains: tuple[int, ...]
    seconds: Float32
    """(seconds, samples, electrodes). A window is two of these, and starts at `starts`."""
    starts: NDArray[np.intp]
    spectra: Spectra
    """(windows, frequencies, electrodes)."""
    faults: Codes
    problems: dict[str, str] = field(default_factory=dict)
    """Electrodes that cannot be used at all, and why."""
    reference: str | None = None
    scalp_likeness: float = np.nan
    lines: list[Line] = field(default_factory=list)
    rolling_share: float = 0.0
    """Of the windows that are not drowsy, those in which the eyes roll slowly."""
    products: dict[tuple[str, ...], Float32] = field(default_factory=dict)
    covariances: dict[tuple[str, ...], Float64] = field(default_factory=dict)
    """With `products`, work that feature sets share."""

    def columns(self, electrodes: Sequence[str]) -> list[int]:
        return [self.electrodes.index(name) for name in electrodes]

    def clean(self, electrodes: Sequence[str]) -> Mask:
        """The windows that are clean at all of these electrodes."""
        return np.asarray(~self.faults[:, self.columns(electrodes)].any(axis=1))

    def covered_s(self, windows: Mask) -> int:
        return int(np.diff(self.starts[windows], prepend=-2).clip(None, 2).sum())

    @property
    def good(self) -> list[str]:
        return [name for name in self.electrodes if name not in self.problems]

    @property
    def chain_count(self) -> int:
        return len({self.chains[column] for column in self.columns(self.good)})

    @property
    def clean_s(self) -> int:
        """At the median good electrode."""
        seconds = [self.covered_s(self.clean([name])) for name in self.good]
        return int(np.median(seconds or [0]))

    @property
    def drowsy_share(self) -> float:
        return float((self.faults == Fault.DROWSY).any(axis=1).mean())

    def spells(self, fault: Fault) -> int:
        """How many times a fault began, at any electrode."""
        flagged = (self.faults == fault).any(axis=1)
        return int((np.diff(flagged.astype(int), prepend=0) == 1).sum())

    def against_the_mean(self) -> tuple[Spectra, Mask]:
        """Up to 30 Hz against the mean of each chain's clean electrodes, and which are clean.

        What is not clean is zero.
        """
        together = np.equal.outer(self.chains, self.chains).astype(np.float32)
        clean = self.faults == Fault.CLEAN
        company = clean @ together
        clean &= company > 1
        spectra = self.spectra[:, : band(0, 30).stop] * clean[:, None]
        for window, share in zip(spectra, clean / np.maximum(company, 1), strict=True):
            window -= window @ together * share
        return spectra, clean


def judge_rest(
    stretches: Sequence[Stretch],
    electrodes: Sequence[str],
    chains: Sequence[int],
    recipe: RestRecipe,
    known_problems: dict[str, str],
) -> Rest:
    """Each stretch must hold at least one window."""
    parts = [s.signal[: len(s.signal) // HOP * HOP] for s in stretches]
    seconds = (np.concatenate(parts) if len(parts) > 1 else parts[0]).reshape(
        -1, HOP, len(electrodes)
    )
    last_seconds = np.cumsum([len(part) // HOP for part in parts]) - 1
    starts = np.delete(np.arange(len(seconds)), last_seconds)
    rest = Rest(
        tuple(electrodes),
        tuple(chains),
        seconds,
        starts,
        _spectra(seconds, starts),
        np.concatenate([stretch.faults for stretch in stretches]),
        {name: problem for name, problem in known_problems.items() if name in electrodes},
    )
    power = spatial.pair_power(rest.spectra[_typical_windows(rest.faults), band(2, 30)])
    _find_dead(rest, power)
    if recipe.guards and len(rest.good) > 1:
        _subtract_lines(rest)
        if rest.lines:
            power = spatial.pair_power(rest.spectra[_typical_windows(rest.faults), band(2, 30)])
    if len(rest.good) > 1:
        rest.spectra -= _spectra(_median(rest.seconds, rest.columns(rest.good)), starts)
    slowest = _power(rest, 0.5, 1)
    _find_artefacts(rest, recipe)
    if recipe.guards and len(rest.good) > 1:
        _find_drowsiness(rest, slowest)
    good = rest.columns(rest.good)
    rest.scalp_likeness = spatial.scalp_likeness(
        power[np.ix_(good, good)], rest.good, [chains[c] for c in good]
    )
    bad = rest.columns(list(rest.problems))
    rest.faults[:, bad] = np.maximum(rest.faults[:, bad], Fault.BAD_ELECTRODE)
    return rest


def _subtract_lines(rest: Rest) -> None:
    good = rest.columns(rest.good)
    usable = np.zeros(len(rest.seconds), bool)
    usable[rest.starts[rest.clean(rest.good), None] + (0, 1)] = True
    cleaned, rest.lines = without_lines(rest.seconds.take(good, axis=2), usable)
    if rest.lines:
        rest.seconds = rest.seconds.copy()
        rest.seconds[:, :, good] = cleaned
        rest.spectra = _spectra(rest.seconds, rest.starts)


def _find_drowsiness(rest: Rest, slowest: Float64) -> None:
    """`slowest` is the power below 1 Hz, from before rolling eyes were dropped as artefacts."""
    good = rest.columns(rest.good)
    front = [c for c in good if POSITIONS[rest.electrodes[c]][1] > 0.45]
    behind = [c for c in good if c not in front] or good

    def typical(power: Float64) -> Float64:
        return column_quantile(power[:, behind].T, 0.5)

    rolling = np.zeros(len(rest.starts), bool)
    for column in front:
        usual = np.full(len(rolling), column_quantile(_power(rest, 2, 30), 0.5)[column])
        rolling |= rolling_eyes(slowest[:, column], typical(slowest), usual)
    alpha, theta = typical(_power(rest, 7.5, 12.5)) / 5, typical(_power(rest, 3.5, 7)) / 3.5
    drowsy = drowsy_windows(alpha, theta, rolling)
    rest.faults[drowsy] = np.maximum(rest.faults[drowsy], Fault.DROWSY)
    rest.rolling_share = float((rolling & ~drowsy).sum() / max(1, (~drowsy).sum()))


def _spectra(seconds: Float32, starts: NDArray[np.intp]) -> Spectra:
    """Under a Hann window a constant reaches only the two lowest bins, and is taken out there."""
    out = np.empty((len(starts), len(FREQUENCIES_HZ), seconds.shape[2]), np.complex64)
    for first in range(0, len(starts), 16):
        windows = seconds[starts[first : first + 16, None] + (0, 1)].reshape(
            -1, WINDOW, out.shape[2]
        )
        windows *= _TAPER[:, None]
        out[first : first + 16] = np.fft.rfft(windows, axis=1)[:, : out.shape[1]]
    out[:, 1] += out[:, 0] / 2
    out[:, 0] = 0
    return out


def _median(seconds: Float32, columns: list[int]) -> Float32:
    """Over those electrodes, a little at a time, so that it stays in the cache."""
    out = np.empty((*seconds.shape[:2], 1), np.float32)
    for first in range(0, len(seconds), 32):
        ordered = seconds[first : first + 32].take(columns, axis=2)
        ordered.sort(axis=2)
        middle = ordered[:, :, (len(columns) - 1) // 2] + ordered[:, :, len(columns) // 2]
        out[first : first + 32, :, 0] = middle / 2
    return out


def _typical_windows(faults: Codes) -> NDArray[np.intp]:
    """Up to a hundred, with no more faulty electrodes than the best quarter of windows have."""
    broken = (faults > 0).sum(axis=1)
    sound = np.flatnonzero(broken <= np.sort(broken)[len(broken) // 4])
    return sound[:: -(-len(sound) // 100)]


def _power(rest: Rest, low_hz: float, high_hz: float) -> Float64:
    """(windows, electrodes); NaN where the window has a fault."""
    parts = rest.spectra[:, band(low_hz, high_hz)].view(np.float32)
    squares = np.einsum("wfc,wfc->wc", parts, parts).astype(np.float64)
    total = squares[:, ::2] + squares[:, 1::2]
    return np.where(rest.faults == 0, total, np.nan)


def _find_dead(rest: Rest, pair_power: Float64) -> None:
    """Flat and shorted electrodes. One flat channel may be the reference, and then it is good."""
    usual = column_quantile(_power(rest, 2, 30), 0.5)
    live = np.array([name not in rest.problems for name in rest.electrodes]) & ~np.isnan(usual)
    flat = (rest.faults == Fault.FLAT).mean(axis=0) > 0.5
    if live.any():
        flat |= live & (usual < _SILENT * np.median(usual[live]))
    live &= ~flat
    references = [
        column
        for column in np.flatnonzero(flat).tolist()
        if spatial.is_the_reference(pair_power, rest.electrodes, column, live)
    ]
    rest.problems |= {rest.electrodes[column]: "flat" for column in np.flatnonzero(flat)}
    if len(references) == 1:
        rest.reference = rest.electrodes[references[0]]
        del rest.problems[rest.reference]
        codes = rest.faults[:, references[0]]
        codes[codes < Fault.GAP] = Fault.CLEAN
    for column in np.flatnonzero(spatial.shorted(pair_power, live)):
        rest.problems[rest.electrodes[column]] = "shorted"
    for name in np.array(rest.electrodes)[np.isnan(usual) & ~flat]:
        rest.problems.setdefault(str(name), "gaps")


def _find_artefacts(rest: Rest, recipe: RestRecipe) -> None:
    if not rest.good:
        return
    slow, middle, fast = _power(rest, 0.5, 4), _power(rest, 4, 13), _power(rest, 28, 40)
    whole = _power(rest, 2, 30)
    usual, good = column_quantile(whole, 0.5), rest.columns(rest.good)
    hissing = column_quantile(fast, 0.5) / 12 > _HISS * column_quantile(middle, 0.5) / 9
    for column in good:
        if usual[column] > _NOISY * np.median(usual[good]):
            rest.problems[rest.electrodes[column]] = "noisy"
        elif hissing[column]:
            rest.problems[rest.electrodes[column]] = "muscle"

    ratio = recipe.artefact_ratio
    # The lower quartile stays honest when half of the windows hold blinks.
    slow_excess = slow / np.maximum(1.4 * column_quantile(slow, 0.25), 1e-30)
    # Waxing alpha is signal, so the middle band needs a far larger excess.
    moved = (slow_excess > ratio) | (whole > 4 * ratio * usual)
    # A quiet fast band may rise many times over before it matters beside the rest of the spectrum.
    tense = (fast > ratio * column_quantile(fast, 0.5)) & (fast > 0.02 * usual)
    codes = np.where(tense, Fault.MUSCLE, np.where(moved, Fault.MOVEMENT, 0)).astype(np.uint8)
    eyes = [column for column in rest.columns(rest.good) if is_near_eyes(rest.electrodes[column])]
    if eyes:
        largest = np.nan_to_num(slow[:, rest.columns(rest.good)]).max(axis=1, keepdims=True)
        blink = ((slow_excess[:, eyes] > ratio) & (slow[:, eyes] >= largest)).any(axis=1)
        codes[blink[:, None] & (slow_excess > ratio / 3) & ~tense] = Fault.BLINK
    np.maximum(rest.faults, codes, out=rest.faults)
