"""Ongoing EEG on the 16-channel montage: simulated, or replayed from a recording."""

from typing import Protocol

import numpy as np

from erpscreen.analysis.preprocessing import UNITY
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.errors import InputError
from erpscreen.recording.electrodes import MONTAGE_16, POSITIONS
from erpscreen.recording.montage import scalp_of
from erpscreen.recording.types import Float64, Recording
from erpscreen_core import Filter

POINTS = np.array([POSITIONS[name] for name in MONTAGE_16])
_HOP = 2048
_MAX_REPLAY_S = 1800


def topography(x: float, y: float, width: float) -> Float64:
    """Return each electrode's weight for a Gaussian source centred at (x, y)."""
    return np.asarray(np.exp(-0.5 * (np.hypot(*(POINTS - (x, y)).T) / width) ** 2))


_HORIZONTAL_EOG_UV = 120 * (topography(0.7, 0.7, 0.4) - topography(-0.7, 0.7, 0.4))


def _mixing_matrix(reach: float) -> Float64:
    """Return a matrix that mixes independent sources so that nearer electrodes correlate more."""
    distances = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
    return np.linalg.cholesky(np.exp(-((distances / reach) ** 1.6))).T.astype(np.float64)


class Background(Protocol):
    def take(self, count: int, eyes_closed: bool) -> Float64:
        """Return the next (count, 16) microvolts."""


class Rhythms:
    """A 1/f background, and an alpha rhythm that grows when the eyes close."""

    def __init__(self, profile: Profile, rate_hz: float, rng: np.random.Generator) -> None:
        self._rng = rng
        hz = np.fft.rfftfreq(2 * _HOP, 1 / rate_hz)
        slope = np.maximum(hz, 1.0) ** (-profile.exponent / 2) / np.sqrt(1 + (hz / 35) ** 4)
        theta = profile.theta_size * np.exp(-0.5 * ((hz - 5.8) / 1.6) ** 2)
        off_peak = (hz - profile.alpha_hz) / profile.alpha_width_hz
        alpha = 0.62 * profile.alpha_size / (1 + off_peak**2)
        beta = (
            0.13 * profile.alpha_size**0.7 * np.exp(-0.5 * ((hz - 1.8 * profile.alpha_hz) / 4) ** 2)
        )
        scale = 4.2 * np.sqrt(rate_hz / 2)  # microvolts per root hertz at 1 Hz
        self._spectra = (
            scale * np.stack((np.sqrt(slope**2 + 1.7 * theta**2 + beta**2), alpha))[:, :, None]
        )
        alpha_mix = 0.75 * _mixing_matrix(1.0) * (0.45 + topography(0, -0.7, 0.6))
        alpha_mix[0] = 0.6 * profile.alpha_size**0.5 * (np.abs(POINTS[:, 0]) * 0.8 - POINTS[:, 1])
        self._mixes = _mixing_matrix(1.2), alpha_mix  # its first source swings front against back
        self._window = np.sin(np.pi * (np.arange(2 * _HOP) + 0.5) / (2 * _HOP))[:, None]
        self._overlap = np.zeros((2, _HOP, 16))
        self._ready = np.empty((2, 0, 16))
        self._extend()
        self._ready = self._ready[:, _HOP:]
        self._rate_hz, self._dozes_s, self._samples_closed = rate_hz, profile.dozes_s, 0

    def _extend(self) -> None:
        """Synthesise one more hop of the broadband and the alpha signal, by overlap-add."""
        white = self._rng.standard_normal((2, _HOP + 1, 32)).view(np.complex128) * np.sqrt(_HOP)
        sources = np.fft.irfft(white * self._spectra, axis=1) * self._window
        segment = np.stack([part @ mix for part, mix in zip(sources, self._mixes, strict=True)])
        self._ready = np.concatenate((self._ready, self._overlap + segment[:, :_HOP]), axis=1)
        self._overlap = segment[:, _HOP:]

    def take(self, count: int, eyes_closed: bool) -> Float64:
        while self._ready.shape[1] < count:
            self._extend()
        broad, alpha = self._ready[:, :count]
        self._ready = self._ready[:, count:]
        if not eyes_closed:
            self._samples_closed = 0
            return np.asarray(broad + 0.35 * alpha)
        closed_s = (self._samples_closed + np.arange(count))[:, None] / self._rate_hz
        self._samples_closed += count
        if self._dozes_s is None:
            return np.asarray(broad + alpha)
        start_s, end_s = self._dozes_s
        depth = (np.minimum(closed_s - start_s, end_s - closed_s) / 2).clip(0, 1)
        rolling = np.sin(2 * np.pi * 0.3 * closed_s + np.sin(0.7 * closed_s)) * _HORIZONTAL_EOG_UV
        return np.asarray(broad * (1 + 0.3 * depth) + alpha * (1 - 0.85 * depth) + depth * rolling)


class Replay:
    """A recording's first half hour, in a loop that starts again whenever the eyes close.

    Electrodes that it lacks are silent.
    """

    def __init__(self, recording: Recording, rate_hz: float) -> None:
        scalp = scalp_of(recording)
        electrodes = [name for name in MONTAGE_16 if name in scalp.electrodes]
        if not electrodes:
            raise InputError(f"{recording.name} has no electrode of the montage; use --channels.")
        rates_hz = recording.sample_rate_hz, rate_hz
        resampler = Filter(channels=len(electrodes), sos=[UNITY], rates_hz=rates_hz)
        parts = []
        for chunk in scalp.chunks_uv():
            columns = chunk[:, [scalp.electrodes.index(name) for name in electrodes]]
            parts.append(resampler.process(columns))
            if sum(map(len, parts)) > _MAX_REPLAY_S * rate_hz:
                break
        signal = np.concatenate([*parts, resampler.flush()])
        self._signal = np.zeros((len(signal), 16), np.float32)
        self._signal[:, [MONTAGE_16.index(name) for name in electrodes]] = signal
        self._position, self._eyes_closed = 0, False

    def take(self, count: int, eyes_closed: bool) -> Float64:
        if eyes_closed and not self._eyes_closed:
            self._position = 0
        rows = (self._position + np.arange(count)) % len(self._signal)
        self._position, self._eyes_closed = self._position + count, eyes_closed
        return self._signal[rows].astype(np.float64)
