"""Filters that reach into the band that the experts read, whether or not the file states them."""

import math

import numpy as np

from erpscreen.analysis.quantiles import column_quantile
from erpscreen.analysis.rest.windows import Rest
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.conditions import Passband

_MOST_WINDOWS, _LEAST_WINDOWS = 100, 5
# Each is a band, a band to compare it with, and the fall in dB beyond which a filter shows. The 147
# people of the training cohorts stay within all four, even after filtering to 1-30 Hz.
_HIGH_PASS_SIGNS = (((1, 1), (2, 2), 5.5), ((1.5, 1.5), (2.5, 2.5), 1.3))
_LOW_PASS_SIGNS = (((26, 28), (18, 20), 11.5), ((26, 28), (13, 16), 13.5))
_SEEN_HIGH_PASS_HZ, _SEEN_LOW_PASS_HZ = 1.5, 27.0
_FAST_PEAK_DB = 20  # the far side of so high a peak falls as steeply as a filter


def detect(signal: Rest) -> Passband:
    """Return the filters that show in the spectrum. Their true passband is at least this narrow."""
    windows = np.flatnonzero(signal.clean(signal.good))
    if len(windows) < _LEAST_WINDOWS:
        windows = np.flatnonzero((signal.faults == 0).mean(axis=1) > 0.5)
    if len(windows) < _LEAST_WINDOWS or len(signal.good) < 2:
        return Passband()
    spectra = signal.spectra[windows[:: math.ceil(len(windows) / _MOST_WINDOWS)], :57]
    spectra = spectra.take(signal.columns(signal.good), axis=2)
    spectra = spectra - spectra.mean(axis=2, keepdims=True)
    power = (spectra.real**2 + spectra.imag**2).reshape(len(spectra), -1)
    usual = column_quantile(power, 0.5).reshape(spectra.shape[1:])
    power_db = 10 * np.log10(column_quantile(np.ascontiguousarray(usual.T), 0.5) + 1e-30)

    def level_db(edges_hz: tuple[float, float]) -> float:
        return float(power_db[round(2 * edges_hz[0]) : round(2 * edges_hz[1]) + 1].mean())

    is_high_passed, is_low_passed = (
        all(level_db(other) - level_db(cut) > most_db for cut, other, most_db in signs)
        for signs in (_HIGH_PASS_SIGNS, _LOW_PASS_SIGNS)
    )
    is_low_passed &= level_db((15, 19)) < level_db((4, 8)) + _FAST_PEAK_DB
    return Passband(
        high_pass_hz=_SEEN_HIGH_PASS_HZ if is_high_passed else None,
        low_pass_hz=_SEEN_LOW_PASS_HZ if is_low_passed else None,
    )


def objection(
    code: Code, stated: Passband, detected: Passband, needed_hz: tuple[float, float]
) -> Finding | None:
    """Return a finding with this code if a stated or detected filter cuts into `needed_hz`."""
    for passband, source in ((stated, "stated"), (detected, "seen")):
        if (corner_hz := passband.high_pass_hz) and corner_hz > needed_hz[0]:
            kind = f"high_pass_{source}"
        elif (corner_hz := passband.low_pass_hz) and corner_hz < needed_hz[1]:
            kind = f"low_pass_{source}"
        else:
            continue
        return warning(
            code, kind=kind, corner_hz=corner_hz, low_hz=needed_hz[0], high_hz=needed_hz[1]
        )
    return None
