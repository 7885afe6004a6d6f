"""Find narrow lines of interference in rest, and subtract them.

A line is narrower than a brain's rhythm, and steadier. It is followed in time at the mix of
electrodes where it is clearest, and subtracted with its harmonics, which keep step with it. So a
harmonic that lies under the alpha peak goes, and the alpha stays.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from erpscreen.analysis.quantiles import median
from erpscreen.analysis.recipe import RATE_REST_HZ
from erpscreen.recording.types import Float32, Float64, Mask
from erpscreen_core.spectra import (
    ChannelStatistics,
    Complex64,
    across_channels,
    total_power,
    window_spectra,
)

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
    """The fundamental frequency. Its harmonics are subtracted with it."""
    height_db: float
    """The height above the neighbouring frequencies, at the electrode where it is highest."""
    removed: bool


def without_lines(
    seconds: Float32, usable: Mask, common: ChannelStatistics
) -> tuple[Float32, list[Line]]:
    """Return the signal with its lines subtracted, and those lines.

    `seconds` is (seconds, samples, electrodes) against any reference, `usable` marks the whole
    seconds, and `common` is what these electrodes have in common.
    """
    lines: list[Line] = []
    while True:
        power = common.squares.reshape(len(seconds), -1).sum(axis=1)
        calm = usable & (power <= 10 * median(power))  # without a gross artefact
        next_line = _next_line(seconds, common.mean, calm) if calm.sum() >= 4 else None
        if next_line is None:
            return seconds, lines
        line, harmonic_number, wave = next_line
        if len(lines) == _MOST_FAMILIES:
            return seconds, [*lines, line.model_copy(update={"removed": False})]
        signal = seconds - common.mean.reshape(len(seconds), -1, 1)
        seconds = seconds - _phase_locked_part(
            wave, harmonic_number, line.frequency_hz, signal, calm
        )
        common = across_channels(seconds.reshape(-1, seconds.shape[2]), range(seconds.shape[2]))
        lines.append(line)


def _next_line(seconds: Float32, mean: Float32, calm: Mask) -> tuple[Line, int, Complex] | None:
    """Return the highest line, its harmonic number and its analytic signal. None without one."""
    spectra = _segment_spectra(seconds, mean, calm)
    power = total_power(spectra) / len(spectra) + 1e-30
    heights = _heights_db(power)
    limit = _LINE_DB + _SCATTER_DB / len(spectra) ** 0.75
    highest = np.argsort(-heights)[: np.count_nonzero(heights >= limit)].tolist()
    peaks = [peak for peak in highest if heights[peak] == heights[peak - 3 : peak + 4].max()]
    if not peaks:
        return None
    signal, precise = seconds - mean.reshape(len(seconds), -1, 1), spectra.astype(np.complex128)
    for peak in peaks:
        wave = _track_line(signal, calm, precise, peak)
        size = np.abs(wave[np.repeat(calm, _SECOND)])
        is_steady = size.std() < _STEADY * size.mean() and calm.sum() >= 2 * _SEGMENT_S
        is_sharp = _HZ[peak] < _ALPHA_HZ and heights[peak] >= limit + _SHARPER_DB
        if is_steady or is_sharp or _HZ[peak] < _SLOW_RHYTHM_HZ:
            hz = float(np.angle((wave[1:] * wave[:-1].conj()).sum())) * _SECOND / (2 * np.pi)
            harmonic_number = _harmonic_number(hz, _HZ[peaks].tolist())
            line = Line(
                frequency_hz=hz / harmonic_number, height_db=float(heights[peak]), removed=True
            )
            return line, harmonic_number, wave
    return None


def _segment_spectra(seconds: Float32, mean: Float32, calm: Mask) -> Complex64:
    """Return (segments, frequencies, electrodes), of calm segments if there are enough of them."""
    length = min(_SEGMENT_S, len(seconds))
    starts = np.arange(0, len(seconds) - length + 1, _SEGMENT_S // 2)
    spans = starts[:, None] + np.arange(length)
    share = calm[spans].mean(axis=1)
    spans = spans[share >= median(share)]
    spans = spans[:: math.ceil(len(spans) / _MOST_SEGMENTS)]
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
    """Return each frequency's height above the higher of its two flanks, at its best electrode."""
    sought = np.flatnonzero((_SOUGHT_HZ[0] <= _HZ) & (_SOUGHT_HZ[1] >= _HZ))
    low, high = np.minimum(power[:-1], power[1:]), np.maximum(power[:-1], power[1:])
    medians = (np.maximum(low[:-2], low[2:]) + np.minimum(high[:-2], high[2:])) / 2  # of four bins
    flanks = medians[sought - _FLANK[-1]], medians[sought + _FLANK[0]]
    heights = np.zeros(len(_HZ))
    heights[sought] = 10 * np.log10((power[sought] / np.maximum(*flanks)).max(axis=1))
    return heights


def _harmonic_number(hz: float, peaks_hz: Sequence[float]) -> int:
    """Return which harmonic this peak is, of the fundamental that explains the most peaks."""

    def explained(number: int) -> float:
        multiples = np.array(peaks_hz) / (hz / number)
        tolerance_hz = 0.1 + 0.01 * np.array(peaks_hz)
        on_comb = np.abs(multiples - multiples.round()) * hz / number < tolerance_hz
        return float(on_comb.sum() - 0.3 * number / hz * len(peaks_hz) - 0.5 * (number > 1))

    return max(range(1, int(hz / 0.9) + 1), key=explained)


def _track_line(signal: Float32, calm: Mask, spectra: Complex, peak: int) -> Complex:
    """Return the analytic signal around a peak, through the spatial filter that favours it most."""

    def covariance(bins: NDArray[np.intp]) -> Float64:
        rows = spectra[:, bins].reshape(-1, spectra.shape[2])
        return np.asarray((rows.conj().T @ rows).real / len(rows))

    around = covariance(np.concatenate((peak - _FLANK, peak + _FLANK)))
    around += 0.05 * np.trace(around) / len(around) * np.eye(len(around))
    whiten = np.linalg.inv(np.linalg.cholesky(around))
    _, eigenvectors = np.linalg.eigh(whiten @ covariance(peak + np.arange(-1, 2)) @ whiten.T)
    mix = whiten.T @ eigenvectors[:, -1]

    power = (np.abs(spectra @ mix) ** 2).mean(axis=0)
    near = peak + np.arange(-5, 6)
    floor = median(power[np.concatenate((peak - _FLANK, peak + _FLANK))])
    inside = _HZ[near[power[near] >= np.sqrt(power[peak] * min(floor, power[peak]))]]
    centre_hz, reach_hz = (inside[0] + inside[-1]) / 2, (inside[-1] - inside[0]) / 2 + 0.1

    weights = np.repeat(calm, _SECOND).astype(np.float64)
    carrier = np.exp(2j * np.pi * centre_hz / _SECOND * np.arange(len(weights)))
    mixed = signal.reshape(len(weights), -1) @ mix
    slow, coverage = (_low_passed(x, reach_hz) for x in (mixed * weights / carrier, weights + 0j))
    return np.asarray(slow / np.maximum(coverage.real, 0.3) * carrier)


def _low_passed(values: NDArray[np.complexfloating], corner_hz: float) -> Complex:
    size = 1 << (len(values) + _SEGMENT_S * _SECOND).bit_length()
    hz = np.abs(np.fft.fftfreq(size, 1 / _SECOND))
    gain = np.cos(np.pi / 2 * ((hz - corner_hz) / 0.3).clip(0, 1)) ** 2
    return np.fft.ifft(np.fft.fft(values, size) * gain)[: len(values)]


def _phase_locked_part(
    wave: Complex, harmonic_number: int, fundamental_hz: float, signal: Float32, calm: Mask
) -> Float32:
    """Return the part of each electrode that is phase-locked to any harmonic of the fundamental."""
    rows = signal.reshape(len(wave), -1)
    rotation = np.exp(1j * np.unwrap(np.angle(wave)) / harmonic_number)
    weights = np.repeat(calm, _SECOND)
    harmonic, locked = np.abs(wave) + 0j, np.zeros(rows.shape, np.float32)
    for _ in range(max(harmonic_number, int(45 / fundamental_hz))):
        harmonic = harmonic * rotation
        basis = np.column_stack((harmonic.real, harmonic.imag)).astype(np.float32)
        weighted = basis * weights[:, None]
        locked += basis @ np.linalg.lstsq(weighted.T @ basis, weighted.T @ rows)[0]
    return locked.reshape(signal.shape)
