"""An electrode's impedance, from the voltage that the ADS1299's lead-off current makes across it.

The current is a square wave of plus and minus 6 nA, with a period of eight conversions.
"""

import numpy as np
from numpy.typing import NDArray

from erpscreen_bridge.amplifier import Float64

LEAD_OFF_AMPS, SERIES_OHMS = 6e-9, 2200.0
PERIOD = 8


def _gain(phase: float, stride: int) -> float:
    """Return the amplitude of the tone that a square wave of amplitude 1 leaves in the samples.

    Its fundamental is 4/pi, less the converter's sinc filter and a Daisy's averaging. At a Daisy's
    125 Hz the third harmonic folds onto it, and moves it by up to 8% according to its phase.
    """
    harmonics = np.arange(-15, 16, 2)
    harmonics = harmonics[(harmonics - 1) % (PERIOD // stride) == 0]
    amplitudes = 2 * np.sinc(harmonics / 2) * np.sinc(harmonics / PERIOD) ** 3
    if stride == 2:
        amplitudes *= np.cos(np.pi * harmonics / PERIOD)
    shifts = np.linspace(0, 2 * np.pi, 128, endpoint=False)
    tones = np.exp(1j * np.outer(shifts, harmonics)) @ amplitudes
    return float(np.interp(phase, np.angle(tones), np.abs(tones), period=2 * np.pi))


def estimate_ohms(samples_uv: Float64, conversions: NDArray[np.intp], stride: int) -> float | None:
    """Return the electrode's impedance, or None if no current flows.

    `conversions` places each sample, counted from one at which this channel was sampled. `stride`
    is 2 with a Daisy.
    """
    phase = 2 * np.pi * conversions / PERIOD
    terms = np.column_stack((np.cos(phase), -np.sin(phase), np.ones(len(phase)), phase))
    tone = complex(*np.linalg.lstsq(terms, samples_uv)[0][:2])
    ohms = abs(tone) / _gain(float(np.angle(tone)), stride) * 1e-6 / LEAD_OFF_AMPS
    # The board's own resistor is always there, so far less than that is no measurement.
    return max(0.0, ohms - SERIES_OHMS) if ohms > SERIES_OHMS / 2 else None
