"""A simulated person's evoked responses: synthesised, or replayed from recorded averages."""

from collections.abc import Callable
from functools import partial

import numpy as np

from erpscreen.analysis.events import STIMULI, EventLabels, interpret
from erpscreen.appliance.simulation.background import topography
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.errors import InputError
from erpscreen.recording.electrodes import MONTAGE_16
from erpscreen.recording.montage import scalp_of
from erpscreen.recording.types import Float64, Recording

Responses = Callable[[str, Float64, float], Float64]
"""Maps a sound's kind, the times since its onset and a delay in ms to (times, 16) microvolts."""

_VERTEX, _FRONTAL = topography(0, 0.1, 0.6), topography(0, 0.2, 0.6)
_PARIETAL = topography(0, -0.4, 0.6)
_SENSORY, _BROAD = topography(0, 0.3, 0.55), topography(0, 0.1, 0.7)


def bump(times_s: Float64, centre_ms: float, width_ms: float) -> Float64:
    """Return a Gaussian of height 1."""
    return np.exp(-0.5 * ((1000 * times_s - centre_ms) / width_ms) ** 2)


def response(profile: Profile, kind: str, times_s: Float64, late_ms: float = 0.0) -> Float64:
    """Return the ERP to one sound, as (times, 16) microvolts.

    `late_ms` delays the cognitive components.
    """
    gain = profile.sensory_gain
    # Each is (amplitude in microvolts, latency in ms, width in ms, topography).
    components = [
        (3.0, 48.0, 13.0, _SENSORY),
        ((-7.0 if kind == "novel" else -10.0) * gain, 96, 22, _SENSORY),
        (3.0 * gain, 190, 32, _VERTEX),
    ]
    if kind == "target":
        components += [
            (-2.5, profile.n200_ms + late_ms, 24, _FRONTAL),
            (profile.p3b_uv, profile.p3b_ms + late_ms, 75, _PARIETAL),
            (0.5 * profile.slow_uv, 320, 90, _FRONTAL),
        ]
    elif kind == "novel":
        components += [
            (profile.p3a_uv, profile.p3a_ms + late_ms, 65, _BROAD),
            (0.5 * profile.p3b_uv, profile.p3b_ms + 80 + late_ms, 100, _PARIETAL),
        ]
    else:
        components += [
            (profile.slow_uv, 270, 75, _BROAD),
            (0.6 * profile.slow_uv, 450, 120, _BROAD),
        ]
    waves = np.array([uv * bump(times_s, latency, width) for uv, latency, width, _ in components])
    topographies = np.array([weights for _, _, _, weights in components])
    return np.asarray(waves.T @ topographies)


def responses_of(profile: Profile) -> Responses:
    return partial(response, profile)


def replayed_responses(averages: Recording) -> Responses:
    """Return responses that replay a file's averages, which hold their latency jitter already.

    Electrodes and sounds that the file lacks are silent.
    """
    scalp, epoching = scalp_of(averages), averages.epoching
    timeline, rate_hz = interpret(averages, EventLabels()), averages.sample_rate_hz
    if epoching is None or epoching.averaged is None or not timeline.kinds:
        raise InputError(f"{averages.name} holds no averages of known sounds; give continuous EEG.")
    epochs = np.concatenate(list(scalp.chunks_uv())).reshape(
        -1, epoching.length, len(scalp.electrodes)
    )
    epoch_times_s = (np.arange(epoching.length) - epoching.before) / rate_hz
    baseline = epochs[:, (epoch_times_s >= -0.2) & (epoch_times_s < 0)].mean(axis=1, keepdims=True)
    epochs = np.nan_to_num(epochs - baseline)
    rows = np.rint((timeline.onsets_s * rate_hz - epoching.before) / epoching.length).astype(int)
    waves = {STIMULI[kind]: epochs[row] for kind, row in zip(timeline.kinds, rows, strict=True)}

    def respond(kind: str, times_s: Float64, _late_ms: float) -> Float64:
        out = np.zeros((len(times_s), len(MONTAGE_16)))
        if kind not in waves:
            return out
        for name, wave in zip(scalp.electrodes, waves[kind].T, strict=True):
            if name in MONTAGE_16:
                out[:, MONTAGE_16.index(name)] = np.interp(times_s, epoch_times_s, wave)
        return out

    return respond
