"""Tones and novel sounds, all as loud as a 1 kHz sine of amplitude 1."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from erpscreen.errors import DeviceError
from erpscreen.i18n import lazy_ntr, lazy_tr
from erpscreen.recording.types import Float32, Float64
from erpscreen_core import Filter

AUDIO_HZ = 48_000
STANDARD_HZ, TARGET_HZ = 1000, 2000
TONE_S, NOVEL_S, RAMP_S = 0.1, 0.2, 0.005
CREST = 3.0  # the highest peak of any sound, relative to that sine's
_MAX_WAV_BYTES = 32 << 20

_TIME = np.arange(round(NOVEL_S * AUDIO_HZ)) / AUDIO_HZ
_HZ = np.fft.rfftfreq(len(_TIME), 1 / AUDIO_HZ)
Rng = np.random.Generator


def _ramped(sound: Float64) -> Float64:
    ramp = np.sin(np.linspace(0, np.pi / 2, round(RAMP_S * AUDIO_HZ) + 2)[1:-1]) ** 2
    envelope: Float64 = np.concatenate((ramp, np.ones(len(sound) - 2 * len(ramp)), ramp[::-1]))
    return sound * envelope


def tone(hz: float, seconds: float = TONE_S) -> Float32:
    phase = 2 * np.pi * hz * np.arange(round(seconds * AUDIO_HZ)) / AUDIO_HZ
    return _ramped(np.cos(phase)).astype(np.float32)


def a_weighted_rms(sound: Float32 | Float64) -> float:
    """Return a sound's RMS after A-weighting, by the curve of IEC 61672."""

    def weight(hz: ArrayLike) -> Float64:
        f = np.square(hz)
        return np.asarray(
            f * f / (f + 20.6**2) / (f + 12194**2) / np.sqrt((f + 107.7**2) * (f + 737.9**2))
        )

    gains = weight(np.fft.rfftfreq(len(sound), 1 / AUDIO_HZ)) / weight(1000.0)
    return float(np.sqrt(2 * (np.abs(np.fft.rfft(sound) * gains) ** 2).sum()) / len(sound))


def _match_loudness(sound: Float64) -> Float32:
    """Scale a sound to the loudness of the 1 kHz sine.

    Peaks are limited on the way, so that no click can exceed the ceiling.
    """
    sound = _ramped(sound - sound.mean())
    for _ in range(12):
        sound = sound * (np.sqrt(0.5) / a_weighted_rms(sound))
        if np.abs(sound).max() <= CREST:
            break
        sound = 0.9 * CREST * np.tanh(sound / (0.9 * CREST))
    return sound.clip(-CREST, CREST).astype(np.float32)


def _random_pitch(rng: Rng, low_hz: float, high_hz: float) -> float:
    return float(np.exp(rng.uniform(np.log(low_hz), np.log(high_hz))))


def _phase(hz: Float64) -> Float64:
    return np.asarray(2 * np.pi * np.cumsum(hz) / AUDIO_HZ)


def _band_filtered(sound: Float64, centres_hz: list[float], octaves: float) -> Float64:
    gain = sum(np.exp(-0.5 * (np.log2((_HZ + 1) / hz) / octaves) ** 2) for hz in centres_hz)
    return np.fft.irfft(np.fft.rfft(sound) * gain)


def _whistle(rng: Rng) -> Float64:
    glide = _random_pitch(rng, 600, 2400) * 2 ** (rng.choice([-1, 1]) * rng.uniform(3, 7) * _TIME)
    return np.sin(_phase(glide * (1 + 0.08 * np.sin(2 * np.pi * rng.uniform(10, 45) * _TIME))))


def _bell(rng: Rng) -> Float64:
    partials = _random_pitch(rng, 400, 1300) * np.cumsum(rng.uniform(0.3, 1.1, 6)) + 200
    waves = np.sin(2 * np.pi * np.outer(partials, _TIME) + rng.uniform(0, 6, (6, 1)))
    return np.asarray((waves * np.exp(-np.outer(rng.uniform(2, 12, 6), _TIME))).sum(axis=0))


def _rustle(rng: Rng) -> Float64:
    noise = _band_filtered(
        rng.normal(size=len(_TIME)), [_random_pitch(rng, 600, 4000)], rng.uniform(0.2, 0.8)
    )
    return np.asarray(noise * (1 + 0.6 * np.cos(2 * np.pi * rng.uniform(5, 40) * _TIME)))


def _call(rng: Rng) -> Float64:
    phase = _phase(_random_pitch(rng, 130, 500) * 2 ** (rng.uniform(-4, 4) * _TIME))
    buzz = np.asarray(sum(np.sin(k * phase + k * k) for k in range(1, 25)))
    return _band_filtered(
        buzz, [_random_pitch(rng, 400, 1000), _random_pitch(rng, 1200, 3200)], 0.25
    )


def _rattle(rng: Rng) -> Float64:
    since_click = _TIME % rng.uniform(0.015, 0.05)
    ring = np.sin(2 * np.pi * _random_pitch(rng, 700, 3500) * since_click)
    ring += 0.4 * rng.normal(size=len(_TIME))
    return _band_filtered(ring * np.exp(-since_click * rng.uniform(30, 90)), [1800], 1.2)


def _horn(rng: Rng) -> Float64:
    carrier = 2 * np.pi * _random_pitch(rng, 500, 1800) * _TIME
    depth = rng.uniform(2, 7) * np.exp(-rng.uniform(0, 10) * _TIME)
    return np.asarray(np.sin(carrier + depth * np.sin(rng.uniform(0.1, 0.45) * carrier)))


_FAMILIES: tuple[Callable[[Rng], Float64], ...] = (_whistle, _bell, _rustle, _call, _rattle, _horn)


def synthesised_novel(number: int) -> Float32:
    """Return a novel sound. Each number gives its own, the same on every device."""
    return _match_loudness(_FAMILIES[number % len(_FAMILIES)](np.random.default_rng(number)))


def white_noise(seconds: float) -> Float32:
    """Return a burst of white noise, the same every time."""
    return _match_loudness(np.random.default_rng(0).uniform(-1, 1, round(seconds * AUDIO_HZ)))


def folder_novels(folder: Path, needed: int) -> list[Float32]:
    """Return the first `needed` WAV files of a folder as novel sounds."""
    paths = sorted(p for p in folder.glob("*") if p.suffix.lower() == ".wav" and p.name[0] != ".")
    if len(paths) < needed:
        raise DeviceError(
            lazy_ntr(
                "{folder} holds {count} WAV file, and {needed} are needed so that none is "
                "repeated; add more, or clear the setting to use synthesised sounds.",
                "{folder} holds {count} WAV files, and {needed} are needed so that none is "
                "repeated; add more, or clear the setting to use synthesised sounds.",
                len(paths),
                folder=folder,
                needed=needed,
            )
        )
    return [_read_wav(path) for path in paths[:needed]]


def _read_wav(path: Path) -> Float32:
    """Return a file's first 200 ms after any leading silence, in mono."""
    from scipy.io import wavfile

    unusable = DeviceError(
        lazy_tr("{name} is not a sound in a WAV file under 32 MB; replace it.", name=path.name)
    )
    if path.stat().st_size > _MAX_WAV_BYTES:
        raise unusable
    try:
        with warnings.catch_warnings(action="ignore"):
            rate_hz, data = wavfile.read(path)
        mono = data.reshape(len(data), -1).mean(axis=1, dtype=np.float64)
        mono -= np.median(mono)
        resampler = Filter(channels=1, rates_hz=(rate_hz, AUDIO_HZ))
    except Exception as error:  # SciPy raises whatever a damaged header happens to cause
        raise unusable from error
    if not 0 < np.abs(mono).max() < np.inf:
        raise unusable
    start = int((np.abs(mono) > 0.05 * np.abs(mono).max()).argmax())
    sound = resampler.whole(mono[start : start + rate_hz // 4, None])[: len(_TIME), 0]
    return _match_loudness(np.pad(sound, (0, len(_TIME) - len(sound))).astype(np.float64))
