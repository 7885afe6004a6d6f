"""Data augmentation: the artefacts of cheap equipment. Nothing here knows a label or a site."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import butter, lfilter

from erpscreen.analysis.erp.averages import Erp
from erpscreen.analysis.recipe import RATE_ERP_HZ
from erpscreen.recording.electrodes import POSITIONS
from erpscreen.recording.types import Float64

NOISE_BAND_HZ = (0.5, 45.0)


def coloured_noise(
    shape: tuple[int, int],
    rate_hz: float,
    rng: np.random.Generator,
    *,
    exponent: float = 1.0,
    band_hz: tuple[float, float] = NOISE_BAND_HZ,
) -> Float64:
    """Return independent columns of noise with an RMS of 1, and 1/f^exponent power in the band."""
    hz = np.fft.rfftfreq(shape[0], 1 / rate_hz)
    inside = (hz >= band_hz[0]) & (hz <= band_hz[1])
    gain = np.where(inside, np.maximum(hz, 1e-9) ** (-exponent / 2), 0)
    white = rng.standard_normal((len(hz), 2 * shape[1])).view(np.complex128)
    white *= gain[:, None]
    noise = np.fft.irfft(white, shape[0], axis=0)
    noise /= np.sqrt(np.einsum("ij,ij->j", noise, noise) / shape[0]).clip(1e-30)  # its mean is 0
    return noise


def with_headset_artefacts(
    signal_uv: Float64, electrodes: Sequence[str], rate_hz: float, rng: np.random.Generator
) -> Float64:
    """Return (samples, electrodes) with the artefacts of one randomly drawn poor headset.

    They are electrode noise, drift, muscle, eye movements, quantisation and lost packets (NaN).
    """
    positions = np.array([POSITIONS[name] for name in electrodes])
    shape = (len(signal_uv), len(electrodes))
    augmented = signal_uv + _electrode_noise(shape, rate_hz, rng) + _drift(shape, rate_hz, rng)
    muscle = _muscle_artefact(shape, positions, rate_hz, rng)
    eyes = _eye_artefact(len(augmented), positions, rate_hz, rng)
    augmented += muscle + eyes
    step_uv = rng.choice([0.02, 0.1, 0.5, 1.0])
    return _with_lost_packets(np.rint(augmented / step_uv) * step_uv, rate_hz, rng)


def _electrode_noise(shape: tuple[int, int], rate_hz: float, rng: np.random.Generator) -> Float64:
    """Return coloured noise whose level differs from electrode to electrode."""
    rms_uv = rng.uniform(0, 8) * rng.lognormal(0, 0.25, shape[1])
    return rms_uv * coloured_noise(shape, rate_hz, rng, exponent=rng.uniform(0.8, 1.8))


def _drift(shape: tuple[int, int], rate_hz: float, rng: np.random.Generator) -> Float64:
    rms_uv = rng.exponential(10) * rng.lognormal(0, 0.4, shape[1])
    return rms_uv * coloured_noise(shape, rate_hz, rng, exponent=2.5, band_hz=(0.15, 45))


def _topography(positions: Float64, x: float, y: float, width: float) -> Float64:
    """Return each electrode's gain for a source at (x, y): 1 there, and falling with distance."""
    return np.asarray(np.exp(-0.5 * (np.hypot(*(positions - (x, y)).T) / width) ** 2))


def _random_pulses(
    samples: int, rate_hz: float, rng: np.random.Generator, per_min: float, width_s: float
) -> Float64:
    """Return a signal of Gaussian pulses about 1 high, at random times."""
    pulses, reach = np.zeros(samples), int(4 * width_s * rate_hz)
    for centre in rng.integers(samples, size=rng.poisson(per_min / 60 * samples / rate_hz)):
        at = np.arange(max(0, centre - reach), min(samples, centre + reach))
        spread = width_s * rate_hz * rng.uniform(0.7, 1.3)
        pulses[at] += rng.uniform(0.5, 1.5) * np.exp(-0.5 * ((at - centre) / spread) ** 2)
    return pulses


def _muscle_artefact(
    shape: tuple[int, int], positions: Float64, rate_hz: float, rng: np.random.Generator
) -> Float64:
    """Return the EMG of a tense jaw and forehead, with occasional clenches."""
    temples_and_forehead = ((-0.9, 0), (0.9, 0), (0, 0.9))
    topography = 0.2 + sum(_topography(positions, x, y, 0.4) for x, y in temples_and_forehead)
    tension_uv = rng.exponential(1.2)
    clenches = _random_pulses(shape[0], rate_hz, rng, rng.uniform(0, 3), 0.4)
    level_uv = tension_uv + 15 * clenches
    emg = coloured_noise(shape, rate_hz, rng, exponent=-1, band_hz=(8, 45))
    return np.asarray(emg * np.outer(level_uv, topography))


def _eye_artefact(
    samples: int, positions: Float64, rate_hz: float, rng: np.random.Generator
) -> Float64:
    """Return the EOG of blinks, and of the small movements that closed eyes keep making."""
    blinks = rng.uniform(40, 150) * _random_pulses(samples, rate_hz, rng, rng.uniform(0, 10), 0.06)
    wander = rng.exponential(20) * coloured_noise((samples, 2), rate_hz, rng, exponent=2.5)
    up_down = 0.04 + _topography(positions, 0, 1, 0.45)
    sideways = _topography(positions, 0.7, 0.7, 0.4) - _topography(positions, -0.7, 0.7, 0.4)
    return np.outer(blinks + wander[:, 0], up_down) + np.outer(wander[:, 1], sideways)


def _with_lost_packets(signal_uv: Float64, rate_hz: float, rng: np.random.Generator) -> Float64:
    """Return the signal with NaN gaps: up to one in two seconds, mostly of a packet or two."""
    lost = np.zeros(len(signal_uv), bool)
    gaps = rng.poisson(rng.uniform(0, 0.5) * len(lost) / rate_hz)
    for start, length_s in zip(
        rng.integers(len(lost), size=gaps), rng.exponential(0.015, gaps), strict=True
    ):
        lost[start : start + 1 + int(length_s * rate_hz)] = True
    return np.where(lost[:, None], np.nan, signal_uv)


def interference(
    signal_uv: Float64,
    rate_hz: float,
    rng: np.random.Generator,
    *,
    frequency_hz: float,
    height_db: float,
    wander_hz: float = 0.1,
    harmonics: int = 4,
) -> Float64:
    """Return line interference to add to the signal: wandering, with harmonics and unequal gains.

    `height_db` is its height over the neighbouring frequencies at the median electrode, in bins of
    0.25 Hz.
    """
    samples, electrodes = signal_uv.shape
    centred = np.nan_to_num(signal_uv - np.nanmean(signal_uv, axis=0))
    centred -= centred.mean(axis=1, keepdims=True)
    hz = np.fft.rfftfreq(samples, 1 / rate_hz)
    neighbours = np.fft.rfft(centred, axis=0)[np.abs(hz - max(frequency_hz, 4)) < 1]
    density = np.median(np.abs(neighbours) ** 2) / np.log(2) * 2 / (samples * rate_hz)
    amplitude_uv = np.sqrt(2 * density * 0.375 * 10 ** (height_db / 10))  # Hann's 1.5 bins
    seconds = np.arange(samples) / rate_hz
    swing = np.sin(2 * np.pi * seconds / rng.uniform(15, 60) + rng.uniform(0, 2 * np.pi))
    phase = 2 * np.pi * np.cumsum(frequency_hz + wander_hz * swing) / rate_hz
    multiples = [k for k in range(1, harmonics + 1) if k * frequency_hz < 0.45 * rate_hz]
    wave = sum(np.sin(k * phase + rng.uniform(0, 2 * np.pi)) / k**0.7 for k in multiples)
    gains = np.exp(0.6 * rng.standard_normal(electrodes))
    return np.outer(wave, amplitude_uv * gains / np.median(np.abs(gains - gains.mean())))


def augmented_erp(erp: Erp, rng: np.random.Generator) -> Erp:
    """Return the ERP with a random gain, delay and high-pass. Wider ranges cost accuracy."""
    gain, delay_ms, corner_hz = rng.lognormal(0, 0.1), rng.uniform(-10, 10), rng.uniform(-0.3, 0.3)
    return rerecorded(erp, gain=gain, delay_ms=delay_ms, high_pass_hz=corner_hz)


def rerecorded(erp: Erp, *, gain: float = 1, delay_ms: float = 0, high_pass_hz: float = 0) -> Erp:
    """Return the ERP as equipment with this gain, delay and high-pass would have recorded it.

    The high-pass is causal and of first order. A negative corner undoes such a filter.
    """
    times_ms = erp.times_ms

    def changed(mean: Float64) -> Float64:
        wave = gain * np.column_stack([np.interp(times_ms - delay_ms, times_ms, x) for x in mean.T])
        if high_pass_hz > 0:
            wave = lfilter(*butter(1, high_pass_hz, "high", fs=RATE_ERP_HZ), wave, axis=0)
        else:
            area = np.cumsum(wave * (times_ms > 0)[:, None], axis=0) / RATE_ERP_HZ
            wave = wave - 2 * np.pi * high_pass_hz * area
        return np.asarray(wave - wave[times_ms < 0].mean(axis=0))

    return replace(erp, averages=tuple(replace(a, mean=changed(a.mean)) for a in erp.averages))
