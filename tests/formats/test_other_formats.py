"""XDF, GDF, both kinds of CNT, Nihon Kohden and MAT 7.3, on files that the tests write."""

import gzip
import os
from datetime import datetime
from functools import partial

import numpy as np
import pytest

import erpscreen
from erpscreen import Event, InputError
from erpscreen.findings import Code
from erpscreen.formats.bids.visits import survey_folder
from erpscreen.recording.electrodes import MONTAGE_8
from support import codes, figures, writers
from support.signals import scalp_eeg

X = scalp_eeg(20)
LABELS = [name.upper() for name in MONTAGE_8]
EVENTS = [Event(3, "11"), Event(12, "12")]
WRITERS = {
    "a.xdf": partial(writers.write_xdf, ahead_s=-1234.5),
    "a.GDF": writers.write_gdf,
    "a.cnt": writers.write_neuroscan,
    "wide.cnt": partial(writers.write_neuroscan, size=4),
    "uncounted.CNT": partial(writers.write_neuroscan, counts_samples=False),
    "wide and uncounted.cnt": partial(writers.write_neuroscan, size=4, counts_samples=False),
    "ant.cnt": writers.write_ant,
    "a.EEG": writers.write_nihon_kohden,
    "lower.eeg": writers.write_nihon_kohden,
    "a.set": writers.write_eeglab_73,
}


@pytest.mark.parametrize("name", WRITERS)
def test_samples_marks_and_date_come_back(tmp_path, name):
    run = erpscreen.read_recording(WRITERS[name](tmp_path / name, X, 256, LABELS, EVENTS))
    assert [c.electrode for c in run.channels] == list(MONTAGE_8)
    assert (run.sample_rate_hz, run.findings) == (256, ())
    np.testing.assert_allclose(run.to_array(), X, atol=0.11)
    assert [(round(e.onset_s, 3), e.label) for e in run.events] == [(3, "11"), (12, "12")]
    assert run.started_at == (None if name == "a.set" else datetime(2024, 1, 31, 10))
    found = survey_folder(tmp_path)
    assert ([v.paths for v in found.visits], found.skipped) == ([(tmp_path / name,)], [])


@pytest.mark.parametrize("name", ["a.xdf", "a.GDF", "a.cnt", "ant.cnt", "a.EEG", "a.set"])
@pytest.mark.parametrize("share", [0.001, 0.6])
def test_a_cut_file_is_refused_or_said_to_be_cut(tmp_path, name, share):
    path = WRITERS[name](tmp_path / name, X, 256, LABELS, EVENTS)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    try:
        said = codes(erpscreen.inspect(path))
    except InputError as error:
        assert name in str(error)  # noqa: PT017
    else:
        assert Code.DATA_CUT_SHORT in said


def test_xdf_keeps_lost_packets_as_gaps_and_marks_in_their_place(tmp_path):
    keep = np.repeat(np.arange(len(X) // 16) % 7 != 3, 16)
    path = writers.write_xdf(tmp_path / "a.xdf", X, 256, LABELS, EVENTS, keep=keep, ahead_s=77)
    run = erpscreen.read_recording(path)
    np.testing.assert_allclose(run.to_array(), np.where(keep[:, None], X, np.nan), atol=1e-4)
    assert [e.onset_s for e in run.events] == pytest.approx([3, 12], abs=1e-3)
    assert codes(run) == [Code.SAMPLES_LOST]


def test_xdf_names_the_eeg_stream_that_it_did_not_read(tmp_path):
    more = [("Second", "EEG"), ("Tilt", "Accelerometer")]
    run = erpscreen.read_recording(writers.write_xdf(tmp_path / "a.xdf", X, 256, LABELS, more=more))
    said = figures(run, Code.STREAMS_UNUSED)
    assert (said["used"], said["unused"], run.samples) == ("Amplifier", ["Second"], len(X))


def test_nihon_kohden_without_its_log_is_not_taken_for_rest(tmp_path, bundle):
    path = writers.write_nihon_kohden(tmp_path / "a.EEG", X, 256, LABELS, [Event(2, "閉眼")])
    assert erpscreen.screen(path, model=bundle).stretches[0].spans_s == [(2, 20)]
    path.with_suffix(".LOG").unlink()
    result = erpscreen.screen(path, model=bundle)
    assert result.has(Code.MARKER_FILE_MISSING)
    assert result.stretches == []


def test_ant_without_its_library_says_what_to_install(tmp_path, monkeypatch):
    path = writers.write_ant(tmp_path / "a.cnt", X, 256, LABELS)
    monkeypatch.setattr("erpscreen.formats.mne_reader.find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install antio"):
        erpscreen.inspect(path)


@pytest.mark.parametrize("name", ["a.xdf", "ant.cnt"])
def test_a_file_is_known_by_its_content_under_any_name(tmp_path, name):
    path = WRITERS[name](tmp_path / name, X, 256, LABELS)
    assert erpscreen.inspect(path.rename(tmp_path / os.fsdecode(b"\xfc.bin"))).samples == len(X)


def test_packed_xdf(tmp_path):
    plain = writers.write_xdf(tmp_path / "a.xdf", X, 256, LABELS)
    (tmp_path / "A.XDFZ").write_bytes(gzip.compress(plain.read_bytes()))
    assert erpscreen.inspect(tmp_path / "A.XDFZ").samples == len(X)
