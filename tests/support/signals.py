"""Made-up signals, built without the product's simulator."""

import edfio
import numpy as np

from erpscreen import Event, Options, Recording
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.pipeline.screening import Pipeline
from erpscreen.recording.electrodes import MONTAGE_8, POSITIONS


def coloured(rng, samples, channels, rate_hz, alpha_hz=None):
    """Independent 1/f noise of unit size, with an alpha bump if asked."""
    hz = np.fft.rfftfreq(samples, 1 / rate_hz)
    shape = 1 / np.maximum(hz, 1) ** 0.7
    if alpha_hz:
        shape += np.exp(-0.5 * ((hz - alpha_hz) / 0.7) ** 2)
    spectrum = np.fft.rfft(rng.normal(size=(samples, channels)), axis=0) * shape[:, None]
    x = np.fft.irfft(spectrum, samples, axis=0)
    return x / x.std()


def scalp_eeg(seconds=60, rate_hz=256, electrodes=MONTAGE_8, alpha_hz=10.0, seed=0):
    points = np.array([POSITIONS[name] for name in electrodes])
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    spread = np.linalg.cholesky(np.exp(-((apart / 1.1) ** 1.5)))
    rng = np.random.default_rng(seed)
    return 15 * coloured(rng, int(seconds * rate_hz), len(electrodes), rate_hz, alpha_hz) @ spread.T


def bump(times_s, at_s, width_s):
    return np.exp(-0.5 * ((times_s - at_s) / width_s) ** 2)


def oddball(rate_hz=256, trials=150, noise=0.0, latency_s=0.35, size_uv=10.0, seed=0):
    """Every fifth tone is a target. Returns samples on the 8-channel montage, and events."""
    rng = np.random.default_rng(seed)
    onsets = 3 + np.cumsum(rng.uniform(1.0, 1.3, trials))
    x = max(noise, 0.02) * scalp_eeg(onsets[-1] + 3, rate_hz, seed=seed)
    t = np.arange(len(x)) / rate_hz
    events = [Event(at, "standard" if i % 5 else "target") for i, at in enumerate(onsets)]
    for event in events:
        near = slice(int(event.onset_s * rate_hz), int((event.onset_s + 1) * rate_hz))
        wave = -5 * bump(t[near], event.onset_s + 0.1, 0.02)
        if event.label == "target":
            wave += size_uv * bump(t[near], event.onset_s + latency_s, 0.06)
        x[near] += wave[:, None]
    return x, events


def recording(x, rate_hz=256, labels=MONTAGE_8, events=()):
    return Recording.from_array(x, labels=labels, sample_rate_hz=rate_hz, events=events)


def measure(*runs, recipe=None, **options):
    return Pipeline.of(Options(**options)).measure(runs, recipe or AnalysisRecipe(), None)


def write_edf(path, x, rate_hz=256, labels=MONTAGE_8, events=(), unit="uV", **options):
    """Write EDF or BDF, by the path's suffix, with edfio."""
    is_bdf = path.suffix.lower() == ".bdf"
    file, signal = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    x = x[: int(len(x) // rate_hz * rate_hz)]
    signals = [
        signal(column, rate_hz, label=label, physical_dimension=unit)
        for column, label in zip(x.T, labels, strict=True)
    ]
    notes = [edfio.EdfAnnotation(e.onset_s, e.duration_s or None, e.label) for e in events]
    file(signals, annotations=notes or None, **options).write(path)
    return path
