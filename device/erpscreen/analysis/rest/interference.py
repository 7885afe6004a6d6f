"""Find narrow lines of interference in rest, and subtract them.

A line is narrower than a brain's rhythm, and steadier. It is followed in time at the mix of
electrodes where it is clearest, and subtracted with its harmonics, which keep step with it. So a
harmonic that lies under the alpha peak goes, and the alpha stays.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from erpscreen.analysis.quantiles import median
from erpscreen.analysis.recipe import RATE_REST_HZ
from erpscreen.recording.types import Float32, Float64, Mask
from erpscreen_core.spectra import Across, Complex64, across, total_power, window_spectra

Complex = NDArray[np.complex128]

_SECOND = int(RATE_REST_HZ)
_SEGMENT_S = 8
_MOST_SEGMENTS = 48
_HZ = np.arange(32 * _SEGMENT_S) / _SEGMENT_S
_FLANK = np.arange(4, 8)  # bins to either side of a peak: 0.5 to 0.9 Hz
_SOUGHT_HZ = (1.8, 30.0)
_SLOW_RHYTHM_HZ, _ALPHA_HZ = 4.8, 7.0  # where each can begin
_SHARPER_DB = 7.0  # what a peak that may be a slow rhythm must add, unless it is steady
_LINE_DB, _SCATTER_DB = 8.0, 14.0
_STEADY = 0.25  # an envelope's spread over its mean: a rhythm's is 0.5 or more
_MOST_FAMILIES = 6


class Line(BaseModel, frozen=True):
    frequency_hz: float
    """Of the fundamental. Its multiples go with it."""
    height_db: float
    """Above its neighbouring frequencies, at the electrode where it is highest."""
    removed: bool


def without_lines(seconds: Float32, usable: Mask, common: Across) -> tuple[Float32, list[Line]]:
    """From (seconds, samples, electrodes) against any reference, which seconds are whole, and what
    these electrodes have in common."""
    lines: list[Line] = []
    while True:
        power = common.squares.reshape(len(seconds), -1).sum(axis=1)
        calm = usable & (power <= 10 * median(power))  # without a gross artefact
        found = _next_line(seconds, common.mean, calm) if calm.sum() >= 4 else None
        if found is None:
            return seconds, lines
        line, tooth, wave = found
        if len(lines) == _MOST_FAMILIES:
            return seconds, [*lines, line.model_copy(update={"removed": False})]
        signal = seconds - common.mean.reshape(len(seconds), -1, 1)
        seconds = seconds - _locked_to(wave, tooth, line.frequency_hz, signal, calm)
        common = across(seconds.reshape(-1, seconds.shape[2]), range(seconds.shape[2]))
        lines.append(line)


def _next_line(seconds: Float32, mean: Float32, calm: Mask) -> tuple[Line, int, Complex] | None:
    """The highest line, which multiple of the fundamental that is, and its course in time."""
    spectra = _segment_spectra(seconds, mean, calm)
    power = total_power(spectra) / len(spectra) + 1e-30
    heights = _heights_db(power)
    limit = _LINE_DB + _SCATTER_DB / len(spectra) ** 0.75
    highest = np.argsort(-heights)[: np.count_nonzero(heights >= limit)].tolist()
    peaks = [at for at in highest if heights[at] == heights[at - 3 : at + 4].max()]
    if not peaks:
        return None
    signal, precise = seconds - mean.reshape(len(seconds), -1, 1), spectra.astype(np.complex128)
    for at in peaks:
        wave = _follow(signal, calm, precise, at)
        size = np.abs(wave[np.repeat(calm, _SECOND)])
        is_steady = size.std() < _STEADY * size.mean() and calm.sum() >= 2 * _SEGMENT_S
        is_sharp = _HZ[at] < _ALPHA_HZ and heights[at] >= limit + _SHARPER_DB
        if is_steady or is_sharp or _HZ[at] < _SLOW_RHYTHM_HZ:
            hz = float(np.angle((wave[1:] * wave[:-1].conj()).sum())) * _SECOND / (2 * np.pi)
            tooth = _tooth(hz, _HZ[peaks].tolist())
            line = Line(frequency_hz=hz / tooth, height_db=float(heights[at]), removed=True)
            return line, tooth, wave
    return None


def _segment_spectra(seconds: Float32, mean: Float32, calm: Mask) -> Complex64:
    """(segments, frequencies, electrodes), of calm segments if there are enough of them."""
    length = min(_SEGMENT_S, len(seconds))
    starts = np.arange(0, len(seconds) - length + 1, _SEGMENT_S // 2)
    spans = starts[:, None] + np.arange(length)
    share = calm[spans].mean(axis=1)
    spans = spans[share >= median(share)]
    spans = spans[:: -(-len(spans) // _MOST_SEGMENTS)]
    taper = np.hanning(length * _SECOND).astype(np.float32)
    return window_spectra(
        seconds.reshape(-1, seconds.shape[2]),
        spans[:, 0] * _SECOND,
        taper if calm[spans].all() else np.repeat(calm[spans], _SECOND, axis=1) * taper,
        size=_SEGMENT_S * _SECOND,
        bins=len(_HZ),
        common=mean,
    )


def _heights_db(power: Float64) -> Float64:
    """How far each frequency stands above the higher of its two flanks, at its best electrode."""
    sought = np.flatnonzero((_SOUGHT_HZ[0] <= _HZ) & (_SOUGHT_HZ[1] >= _HZ))
    low, high = np.minimum(power[:-1], power[1:]), np.maximum(power[:-1], power[1:])
    medians = (np.maximum(low[:-2], low[2:]) + np.minimum(high[:-2], high[2:])) / 2  # of four bins
    flanks = medians[sought - _FLANK[-1]], medians[sought + _FLANK[0]]
    heights = np.zeros(len(_HZ))
    heights[sought] = 10 * np.log10((power[sought] / np.maximum(*flanks)).max(axis=1))
    return heights


def _tooth(hz: float, peaks_hz: Sequence[float]) -> int:
    """Which multiple this peak is of the fundamental that explains the most peaks."""

    def explained(tooth: int) -> float:
        multiples = np.array(peaks_hz) / (hz / tooth)
        on_comb = np.abs(multiples - multiples.round()) * hz / tooth < 0.1 + 0.01 * np.array(
            peaks_hz
        )
        return float(on_comb.sum() - 0.3 * tooth / hz * len(peaks_hz) - 0.5 * (tooth > 1))

    return max(range(1, int(hz / 0.9) + 1), key=explained)


def _follow(signal: Float32, calm: Mask, spectra: Complex, at: int) -> Complex:
    """The analytic signal of a narrow band, through the mix of electrodes that favours it most."""

    def covariance(bins: NDArray[np.intp]) -> Float64:
        rows = spectra[:, bins].reshape(-1, spectra.shape[2])
        return np.asarray((rows.conj().T @ rows).real / len(rows))

    around = covariance(np.concatenate((at - _FLANK, at + _FLANK)))
    around += 0.05 * np.trace(around) / len(around) * np.eye(len(around))
    whiten = np.linalg.inv(np.linalg.cholesky(around))
    mix = whiten.T @ np.linalg.eigh(whiten @ covariance(at + np.arange(-1, 2)) @ whiten.T)[1][:, -1]

    power = (np.abs(spectra @ mix) ** 2).mean(axis=0)
    near = at + np.arange(-5, 6)
    floor = median(power[np.concatenate((at - _FLANK, at + _FLANK))])
    inside = _HZ[near[power[near] >= np.sqrt(power[at] * min(floor, power[at]))]]
    centre_hz, reach_hz = (inside[0] + inside[-1]) / 2, (inside[-1] - inside[0]) / 2 + 0.1

    weights = np.repeat(calm, _SECOND).astype(np.float64)
    carrier = np.exp(2j * np.pi * centre_hz / _SECOND * np.arange(len(weights)))
    mixed = signal.reshape(len(weights), -1) @ mix
    slow, seen = (_low_passed(x, reach_hz) for x in (mixed * weights / carrier, weights + 0j))
    return np.asarray(slow / np.maximum(seen.real, 0.3) * carrier)


def _low_passed(values: NDArray[np.complexfloating], corner_hz: float) -> Complex:
    size = 1 << (len(values) + _SEGMENT_S * _SECOND).bit_length()
    hz = np.abs(np.fft.fftfreq(size, 1 / _SECOND))
    gain = np.cos(np.pi / 2 * ((hz - corner_hz) / 0.3).clip(0, 1)) ** 2
    return np.fft.ifft(np.fft.fft(values, size) * gain)[: len(values)]


def _locked_to(
    wave: Complex, tooth: int, fundamental_hz: float, signal: Float32, calm: Mask
) -> Float32:
    """The part of each electrode that keeps step with any multiple of the wave's fundamental."""
    rows = signal.reshape(len(wave), -1)
    turn, weights = np.exp(1j * np.unwrap(np.angle(wave)) / tooth), np.repeat(calm, _SECOND)
    harmonic, locked = np.abs(wave) + 0j, np.zeros(rows.shape, np.float32)
    for _ in range(max(tooth, int(45 / fundamental_hz))):
        harmonic = harmonic * turn
        basis = np.column_stack((harmonic.real, harmonic.imag)).astype(np.float32)
        seen = basis * weights[:, None]
        locked += basis @ np.linalg.lstsq(seen.T @ basis, seen.T @ rows)[0]
    return locked.reshape(signal.shape)
