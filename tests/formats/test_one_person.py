"""One real person, saved in every way that we know of, must get one result."""

from itertools import pairwise

import edfio
import mne
import numpy as np
import pytest
from scipy import signal

import erpscreen
from erpscreen import Options
from erpscreen.analysis.features.registry import make_features
from erpscreen.findings import Code
from erpscreen.recording.electrodes import MONTAGE_8, MONTAGE_16
from support import person
from support.signals import measure, recording, write_edf

OLD = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
LABELS = {
    "plain": lambda name: name,
    "clinical": lambda name: f"EEG {OLD.get(name, name).upper()}-REF",
    "dotted": lambda name: name.capitalize().ljust(4, "."),
    "to the ear": lambda name: f"{name}-A1",
}


@pytest.fixture(scope="module")
def original(data):
    """Someone whose score is in mid-range, where it is most easily moved."""
    run = erpscreen.read_recording(person(data, 45))
    return run.to_array()[: 95 * 100], [channel.electrode for channel in run.channels]


def screened(x, names, bundle):
    return erpscreen.screen(
        erpscreen.Recording.from_array(x, labels=names, sample_rate_hz=95), model=bundle
    )


def at_rate(x, rate_hz):
    return signal.resample(x, len(x) // 95 * rate_hz)


def write(path, x, rate_hz, labels):
    suffix = path.suffix.lower()
    if suffix in (".edf", ".bdf"):
        unit, scale = ("mV", 1e-3) if suffix == ".bdf" else ("uV", 1)
        return write_edf(path, x * scale, rate_hz, labels, unit=unit)
    if suffix in (".csv", ".tsv"):
        delimiter, per_s = (",", 1) if suffix == ".csv" else ("\t", 1000)
        table = np.c_[np.arange(len(x)) / rate_hz * per_s, x]
        np.savetxt(
            path, table, "%.6f", delimiter, header=delimiter.join(["time", *labels]), comments=""
        )
        return path
    raw = mne.io.RawArray(x.T * 1e-6, mne.create_info(labels, rate_hz, "eeg"), verbose="error")
    lower = path.with_suffix(suffix)
    (raw.save if suffix == ".fif" else raw.export)(lower, verbose="error")
    return lower.rename(path)


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", ".fif", ".csv", ".tsv"])
@pytest.mark.parametrize(
    ("rate_hz", "labels", "reference"),
    [
        (128, "plain", "as it was"),
        (250, "clinical", "average"),
        (500, "dotted", "Cz"),
        (1024, "to the ear", "P8"),
    ],
)
def test_formats_rates_units_labels_orders_and_references(
    original, bundle, tmp_path, suffix, rate_hz, labels, reference
):
    x, names = original
    expected = screened(x, names, bundle)
    if reference != "as it was":
        x = x - (
            x.mean(axis=1, keepdims=True)
            if reference == "average"
            else x[:, [names.index(reference)]]
        )
    order = np.random.default_rng(rate_hz).permutation(len(names))
    path = tmp_path / f"person{suffix.upper() if rate_hz == 250 else suffix}"
    write(path, at_rate(x[:, order], rate_hz), rate_hz, [LABELS[labels](names[i]) for i in order])
    result = erpscreen.screen(path, model=bundle)
    print(f"difference {result.score - expected.score:+.4f}")
    assert (result.outcome, result.score) == (
        expected.outcome,
        pytest.approx(expected.score, abs=0.02),
    )


@pytest.mark.parametrize("kind", ["openbci", "brainflow", "brainflow daisy", "bare"])
def test_text_with_unnamed_channels(original, bundle, tmp_path, kind):
    montage, rate_hz = (MONTAGE_16, 125) if "daisy" in kind else (MONTAGE_8, 250)
    x = original[0][:, [original[1].index(name) for name in montage]]
    expected, x = screened(x, montage, bundle), at_rate(x, rate_hz) + 20_000
    index, path = np.arange(len(x)), tmp_path / "person.txt"
    counter, lost = index * 250 // rate_hz % 256, index % 700 == 699
    if kind == "openbci":
        header = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz"
        np.savetxt(
            path,
            np.c_[counter, -x, np.zeros((len(x), 3))][~lost],
            "%.3f",
            ", ",
            header=header,
            comments="",
        )
    elif kind == "bare":
        np.savetxt(path, x * 1e-6)
    else:
        table = np.c_[counter, x, np.zeros((len(x), 13)), 1.7e9 + index / rate_hz, 0 * index]
        np.savetxt(path, table[~lost], "%.6f", "\t")
    given = {"rate_hz": rate_hz, "unit": "V"} if kind == "bare" else {}
    assert (
        "--channels" in erpscreen.screen(path, model=bundle, options=Options(**given)).reasons[-1]
    )
    result = erpscreen.screen(path, model=bundle, options=Options(channels=montage, **given))
    assert (result.outcome, result.score) == (
        expected.outcome,
        pytest.approx(expected.score, abs=0.02),
    )


def test_a_reference_that_is_named_but_not_stored_is_restored(original, bundle, tmp_path):
    x, names = original
    others = [name for name in names if name != "Cz"]
    against = x[:, [names.index(name) for name in others]] - x[:, [names.index("Cz")]]
    path = write_edf(tmp_path / "cz.edf", against, 95, [f"{name}-Cz" for name in others])
    assert erpscreen.screen(path, model=bundle).score == pytest.approx(
        screened(x, names, bundle).score, abs=0.02
    )


def test_a_bipolar_montage_is_compared_only_within_a_chain(original, bundle, tmp_path):
    x, names = original
    chains = [
        "Fp1 F7 T7 P7 O1",
        "Fp2 F8 T8 P8 O2",
        "Fp1 F3 C3 P3 O1",
        "Fp2 F4 C4 P4 O2",
        "Fz Cz Pz",
    ]
    pairs = [pair for chain in map(str.split, chains) for pair in pairwise(chain)]
    bipolar = np.array([x[:, names.index(a)] - x[:, names.index(b)] for a, b in pairs]).T
    result = erpscreen.screen(
        write_edf(tmp_path / "b.edf", bipolar, 95, map("-".join, pairs)), model=bundle
    )
    assert result.score == pytest.approx(screened(x, names, bundle).score, abs=0.1)
    derived = measure(erpscreen.read_recording(tmp_path / "b.edf"))
    wanted = ("power:P7,P8", "power:P3,O1", "power:Fz,Pz", "correlation:F3,C3,P3,P7,O1")
    features, lacking = make_features(wanted, derived)
    assert {name: why.code for name, why in lacking.items()} == {
        wanted[0]: Code.EXPERT_CHAINS_APART
    }
    expected = make_features(wanted, measure(recording(x, 95, names)))[0]
    for name, values in features.items():
        np.testing.assert_allclose(values, expected[name], atol=0.1)


def test_channels_at_mixed_rates(original, bundle, tmp_path):
    x, names = original
    signals = [
        edfio.EdfSignal(at_rate(x[:, i], rate), rate, label=name, physical_dimension="uV")
        for i, name in enumerate(names)
        for rate in [(256, 128, 200)[i % 3]]
    ]
    signals.append(
        edfio.EdfSignal(at_rate(x[:, 0], 1000), 1000, label="ECG", physical_dimension="mV")
    )
    edfio.Edf(signals, data_record_duration=0.25).write(tmp_path / "mixed.edf")
    assert erpscreen.inspect(tmp_path / "mixed.edf").sample_rate_hz == 256
    result = erpscreen.screen(tmp_path / "mixed.edf", model=bundle)
    assert result.score == pytest.approx(screened(x, names, bundle).score, abs=0.02)


def test_a_missing_companion_file_is_named(original, tmp_path):
    suffix, companion = ".vhdr", ".eeg"
    path = write(tmp_path / f"x{suffix}", original[0], 95, original[1])
    with pytest.raises(erpscreen.InputError, match=f"give its {suffix} file"):
        erpscreen.inspect(path.with_suffix(companion))
    path.with_suffix(companion).unlink()
    with pytest.raises(erpscreen.InputError, match=r"companion file x\.eeg"):
        erpscreen.inspect(path)
