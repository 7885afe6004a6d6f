"""One recording, in every format that can be written, with random labels, marks and gaps."""

import mne
import numpy as np
import pytest

import erpscreen
from erpscreen import Event, Options
from erpscreen.findings import Code
from erpscreen.recording.electrodes import MONTAGE_8
from support import codes, writers
from support.signals import recording, scalp_eeg, write_edf

RATE_HZ, CLOSED_S, OPEN_S = 128, 10, 70
OLD = {"P7": "T5", "P8": "T6"}
SPELLINGS = [
    lambda name: name,
    lambda name: f"{OLD.get(name, name).upper()}-AA",
    lambda name: f"{OLD[name]}/{name}" if name in OLD else name.lower(),
    lambda name: f"EEG {name}-A1",
    lambda name: f"{name}-Nose",
]
# Closed, open, and whether they are understood without --rest.
MARKS = [
    ("Eyes\xa0Closed", "Eyes\xa0Open", True),
    ("EC", "EO", True),
    ("Yeux fermés", "Yeux ouverts", True),
    ("ogen_dicht", "ogen_open", True),
    ("phase A", "phase B", False),
    ("7", "8", False),
]


def write_text(path, x, rate_hz, labels, events, keep):
    delimiter = {".csv": ",", ".tsv": "\t", ".txt": ";"}[path.suffix]
    marks = {round(event.onset_s * rate_hz): event.label for event in events}
    rows = [["time", *labels, "marker"]]
    for i in np.flatnonzero(keep).tolist():
        rows.append([f"{i / rate_hz:.4f}", *(f"{v:.2f}" for v in x[i].tolist()), marks.get(i, "")])
    text = "\n".join(map(delimiter.join, rows))
    path.write_text(text.replace(".", ",") if delimiter == ";" else text)


def write_with_mne(path, x, rate_hz, labels, events):
    raw = mne.io.RawArray(x.T * 1e-6, mne.create_info(labels, rate_hz, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([e.onset_s for e in events], 0, [e.label for e in events]))
    (raw.save if path.suffix == ".fif" else raw.export)(path, verbose="error")


WRITERS = {
    **dict.fromkeys(["a.edf", "a.bdf"], write_edf),
    **dict.fromkeys(["a.vhdr", "a.set", "a.fif"], write_with_mne),
    **dict.fromkeys(["a.csv", "a.tsv", "a.txt"], write_text),
    "a.xdf": writers.write_xdf,
    "a.gdf": writers.write_gdf,
    "a.cnt": writers.write_neuroscan,
    "ant.cnt": writers.write_ant,
    "a.EEG": writers.write_nihon_kohden,
    "hdf5.set": writers.write_eeglab_73,
}
ONLY_CODES = ("a.gdf", "a.cnt", "ant.cnt")
KEEP_GAPS = ("a.csv", "a.tsv", "a.txt", "a.xdf")


@pytest.fixture(scope="module")
def original(bundle):
    """Outside its rest the rhythm is slow, so that any of that which is scored shows."""
    x = 2 * scalp_eeg(130, RATE_HZ, alpha_hz=7, seed=1)
    x[CLOSED_S * RATE_HZ : OPEN_S * RATE_HZ] = scalp_eeg(60, RATE_HZ, alpha_hz=9.5)
    marks = [Event(CLOSED_S, "eyes closed"), Event(OPEN_S, "eyes open")]
    rest, whole = (
        erpscreen.screen(recording(x, RATE_HZ, events=e), model=bundle) for e in (marks, ())
    )
    assert abs(rest.score - whole.score) > 0.1
    return x, rest.score


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", WRITERS)
def test_the_same_score_or_the_cause(original, bundle, tmp_path, name, seed):
    (x, score), rng = original, np.random.default_rng([seed, *name.encode()])
    spell, order = SPELLINGS[rng.integers(len(SPELLINGS))], rng.permutation(8)
    closed, opened, is_known = MARKS[-1 if name in ONLY_CODES else rng.integers(len(MARKS))]
    gaps, share = {}, 0
    if name in KEEP_GAPS:
        share = (0, 0.02, 0.04, 0.2)[seed]
        gaps["keep"] = np.repeat(rng.random(len(x) // 5) >= share, 5)
        gaps["keep"][[0, CLOSED_S * RATE_HZ, OPEN_S * RATE_HZ]] = True
    labels, path = [spell(MONTAGE_8[i]) for i in order], tmp_path / name
    events = [Event(CLOSED_S, closed), Event(OPEN_S, opened)]
    WRITERS[name](path, x[:, order], RATE_HZ, labels, events, **gaps)

    result = erpscreen.screen(path, model=bundle)
    if not is_known:
        assert (result.score, codes(result)[0]) == (None, Code.MARKS_NOT_UNDERSTOOD)
        result = erpscreen.screen(path, model=bundle, options=Options(rest=[closed]))
    if share > 0.1:
        assert (result.score, codes(result)[0]) == (None, Code.TOO_MUCH_LOST)
    else:
        assert result.stretches[0].spans_s == [(CLOSED_S, OPEN_S)]
        assert result.score == pytest.approx(score, abs=0.03 if share else 0.005)
