"""The resting features as a SciPy user would write them. Run as a script, it reads an EDF with MNE."""

import json
import sys
from itertools import pairwise

import numpy as np
from scipy import signal

EDGES_HZ = (2, 4, 6, 8, 10, 13, 20)


def features(x, names, groups):
    """`x` is (channels, samples) of filtered EEG at 128 Hz. Returns each group's power and correlation."""
    x = x - np.median(x, axis=0)
    hz, _, spectra = signal.spectrogram(x, 128, "hann", 256, 128, mode="complex")
    power = np.abs(spectra) ** 2
    slow, whole, fast = (
        power[:, (hz >= a) & (hz < b)].sum(1) for a, b in ((0.5, 4), (2, 30), (28, 40))
    )
    usual = np.median(whole, axis=1, keepdims=True)
    dirty = (slow > 8.4 * np.quantile(slow, 0.25, axis=1, keepdims=True)) | (whole > 24 * usual)
    dirty |= (fast > 6 * np.median(fast, axis=1, keepdims=True)) & (fast > 0.02 * usual)
    bands = [spectra[:, (hz >= a) & (hz < b)].transpose(2, 0, 1) for a, b in pairwise(EDGES_HZ)]
    cross = np.stack([(band @ band.conj().transpose(0, 2, 1)).real for band in bands], axis=1)
    found = {}
    for group in groups:
        at = [names.index(name) for name in group.split(",")]
        clean = cross[:, :, at][:, :, :, at][~dirty[at].any(axis=0)]
        count = len(clean) // 7
        blocks = np.add.reduceat(clean, -(-np.arange(count) * len(clean) // count))
        centring = np.eye(len(at)) - 1 / len(at)
        covariance = centring @ blocks @ centring
        own = np.einsum("kbii->kbi", covariance)
        shares = np.log(own / own.sum(axis=1, keepdims=True)).mean(axis=0)
        found[f"power:{group}"] = shares[:, : 1 if len(at) == 2 else None].ravel()
        if len(at) > 2:
            i, j = np.triu_indices(len(at), 1)
            r = covariance[:, :, i, j] / np.sqrt(own[:, :, i] * own[:, :, j])
            found[f"correlation:{group}"] = np.arctanh(r).mean(axis=0).ravel()
    return found


def with_scipy(x, rate_hz, names, groups):
    notch = signal.tf2sos(*signal.iirnotch(50, 25, fs=rate_hz))
    sos = np.vstack([signal.butter(2, 0.5, "highpass", fs=rate_hz, output="sos"), notch])
    return features(
        signal.resample_poly(signal.sosfilt(sos, x - x[:, :1]), 128, rate_hz, axis=1), names, groups
    )


if __name__ == "__main__":
    import mne

    mne.set_log_level("error")
    raw = mne.io.read_raw_edf(sys.argv[1], preload=True)
    raw.filter(0.5, 45, method="iir").resample(128)
    result = features(raw.get_data(units="uV"), raw.ch_names, sys.argv[2:])
    print(json.dumps({name: values.tolist() for name, values in result.items()}))
