"""Wavelet filter banks by name."""

from functools import cache

import numpy as np

from erpscreen.recording.types import Float64

_ALIASES = {"spline": "bior3.3"}  # the bior3 family is built on quadratic B-splines


@cache
def filter_bank(name: str) -> tuple[Float64, Float64]:
    """Return a wavelet's low-pass and high-pass decomposition filters."""
    import pywt

    name = _ALIASES.get(name, name)
    if name not in pywt.wavelist(kind="discrete"):
        raise ValueError(f"{name!r} is not a PyWavelets filter bank such as db4, sym5 or spline")
    bank = pywt.Wavelet(name)
    return np.array(bank.dec_lo), np.array(bank.dec_hi)
