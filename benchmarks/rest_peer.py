"""The resting features as a SciPy user would write them. Run as a script, it reads an EDF with MNE.

It drops artefacts as the product does. It does not look for rails, dead or shorted electrodes, lines
of interference or drowsiness, so it does less work.
"""

import json
import sys

import numpy as np
from scipy import signal


def shared_power_db(x):
    """`x` is (channels, samples) of filtered EEG at 128 Hz."""
    x = x - np.median(x, axis=0)
    hz, _, spectra = signal.spectrogram(x, 128, "hann", 256, 128, mode="complex")
    power = np.abs(spectra) ** 2
    slow, whole, fast = (
        power[:, (hz >= a) & (hz < b)].sum(1) for a, b in ((0.5, 4), (2, 30), (28, 40))
    )
    usual = np.median(whole, axis=1, keepdims=True)
    dirty = (slow > 8.4 * np.quantile(slow, 0.25, axis=1, keepdims=True)) | (whole > 24 * usual)
    dirty |= (fast > 6 * np.median(fast, axis=1, keepdims=True)) & (fast > 0.02 * usual)
    clean = 1.0 * ~dirty
    kept = spectra[:, (hz >= 1.5) & (hz <= 28.5)].transpose(1, 0, 2) * clean
    kept -= kept.sum(axis=1, keepdims=True) / clean.sum(axis=0).clip(1) * clean
    cross = kept @ kept.conj().transpose(0, 2, 1) / (clean @ clean.T)
    hz = hz[(hz >= 2) & (hz <= 28)]
    size = np.exp(np.log(np.einsum("fii->fi", cross).real[1:-1][hz < 20]).mean(axis=0) / 2)
    values = np.linalg.eigvalsh((cross[:-2] + 2 * cross[1:-1] + cross[2:]) / np.outer(size, size))
    return hz, 10 * np.log10(values[:, -1] - values[:, -1 - (len(x) - 1) // 2])


def features(x):
    hz, power_db = shared_power_db(x)
    weights = 1 / hz
    for _ in range(8):
        fit = np.polyfit(np.log10(hz), power_db, 1, w=np.sqrt(weights))
        above = power_db - np.polyval(fit, np.log10(hz))
        weights = np.where(above > 0, 0.05, 1) / hz
    rhythmic = (hz >= 4) & (hz < 14)
    return {
        "exponent": -fit[0] / 10,
        "slow_db": above[(hz >= 5) & (hz < 8)].mean(),
        "alpha_db": above[(hz >= 8) & (hz < 13)].mean(),
        "beta_db": above[(hz >= 13) & (hz < 20)].mean(),
        "trough_db": above[(hz >= 4) & (hz < 7.5)].min(),
        "centre_hz": np.average(hz[rhythmic], weights=above[rhythmic].clip(0) ** 2 + 0.2),
    }


def with_scipy(x, rate_hz):
    notch = signal.tf2sos(*signal.iirnotch(50, 25, fs=rate_hz))
    sos = np.vstack([signal.butter(2, 0.5, "highpass", fs=rate_hz, output="sos"), notch])
    return features(signal.resample_poly(signal.sosfilt(sos, x - x[:, :1]), 128, rate_hz, axis=1))


if __name__ == "__main__":
    import mne

    mne.set_log_level("error")
    raw = mne.io.read_raw_edf(sys.argv[1], preload=True)
    raw.filter(0.5, 45, method="iir").resample(128)
    print(json.dumps(features(raw.get_data(units="uV"))))
