"""Files as particular recorders write them."""

import struct

import edfio
import numpy as np
import pytest

import erpscreen
from erpscreen import Event, InputError, Options
from erpscreen.findings import Code
from erpscreen.recording.conditions import Passband, Reference
from erpscreen.recording.electrodes import MONTAGE_8
from support import codes, refusal, run_json, writers
from support.signals import scalp_eeg

X = scalp_eeg(20)
ROWS = [f"{i / 256},{a},{b}" for i, (a, b) in enumerate(X[:, :2])]


@pytest.mark.parametrize("events", [(), (Event(3, "11"),)])
@pytest.mark.parametrize(
    ("unit", "scale"), [(b"uV", 1), (b"\xb5V", 1), ("µV".encode(), 1), (b" uV", 1), (b"mV", 1e3)]
)
def test_gdf_in_any_unit_with_or_without_a_table_of_events(tmp_path, unit, scale, events):
    about = {"unit": unit, "prefiltering": b"HP:0.1s LP:35Hz"}
    path = writers.write_gdf(tmp_path / "a.gdf", X, 256, MONTAGE_8, events, **about)
    run = erpscreen.read_recording(path)
    np.testing.assert_allclose(run.to_array() / scale, X, atol=0.11)
    assert [(event.onset_s, event.label) for event in run.events] == [(3, "11")] * len(events)
    assert (run.passband, codes(run)) == (Passband(high_pass_hz=1.59155, low_pass_hz=35), [])


@pytest.mark.parametrize(("code", "scale"), [(4275, 1), (4274, 1e3), (4276, 1e-3), (0, 1)])
def test_gdf_2_codes_its_units_and_filters(tmp_path, code, scale):
    path = writers.write_gdf(tmp_path / "a.gdf", X, 256, MONTAGE_8)
    content, count = path.read_bytes(), len(MONTAGE_8)
    fixed = b"GDF 2.10".ljust(184, b"\0") + struct.pack("<H50xqIIH2x", count + 1, 20, 1, 1, count)
    fields = [b"uV".ljust(6), struct.pack("<H", code)]
    fields += [struct.pack("<d", limit) for limit in (-3276.8, 3276.7, -32768, 32767)]
    fields += [bytes(68), *(struct.pack("<f", hz) for hz in (35, 0.1, 50))]
    fields += [struct.pack("<I", 256), struct.pack("<I", 3), bytes(32)]
    table = content[256:][: 96 * count] + b"".join(field * count for field in fields)
    path.write_bytes(fixed + table + content[256 * (count + 1) :])
    run = erpscreen.read_recording(path)
    np.testing.assert_allclose(run.to_array() / scale, X, atol=0.11)
    assert run.passband == Passband(high_pass_hz=0.1, low_pass_hz=35)


def test_nihon_kohden_of_several_blocks_is_read_across_their_ends(tmp_path, monkeypatch):
    monkeypatch.setattr("erpscreen.recording.types.CHUNK_VALUES", 1000)
    path = writers.write_nihon_kohden(tmp_path / "a.EEG", X, 256, MONTAGE_8, seams_s=(5, 6, 13))
    run = erpscreen.read_recording(path)
    np.testing.assert_allclose(run.to_array(), X, atol=0.11)
    assert run.event_counts()["BAD boundary"] == 3


@pytest.mark.parametrize("block_chars", [50, 1 << 19])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("row", [0, 512, len(X) - 1])
def test_a_quoted_line_break_in_a_mark(tmp_path, monkeypatch, row, newline, block_chars):
    monkeypatch.setattr("erpscreen.formats.delimited._BLOCK_CHARS", block_chars)
    cell = '"eyes\nclosed,\n\nsaid ""1, 2, 3"" and went on to count for a good while\nlonger"'
    lines = [f"{line},{cell * (i == row)}" for i, line in enumerate(ROWS)]
    (tmp_path / "a.csv").write_text("\n".join(["time,Fz,Cz,marker", *lines]), newline=newline)
    run = erpscreen.read_recording(tmp_path / "a.csv")
    label = 'eyes closed, said "1, 2, 3" and went on to count for a good while longer'
    assert run.events == (Event(row / 256, label),)
    np.testing.assert_array_equal(run.to_array(), X[:, :2])


@pytest.mark.parametrize("form", ["# {} =,{},", "{},{}", "{}: {}", "% {} = {}", '"{}","{}",,,'])
@pytest.mark.parametrize("is_timed", [True, False])
def test_settings_above_the_headings_are_read_as_settings(tmp_path, form, is_timed):
    settings = {"Mains_Frequency_(Hz)": 60, "Sample_Frequency_(Hz)": 256, "Filter_Delay_(ms)": 43.3}
    settings |= {"Gain": 24, "Sensor_Data_Units": "mV", "Reference location": "Pz", "Highpass": 1}
    settings |= {"Subject": "LP 01", "Lowpass filter": "35 Hz", "Software filter": "0.1-70 Hz"}
    table = [line if is_timed else line.partition(",")[2] for line in ["Time,Fz,Cz", *ROWS]]
    above = [form.format(*setting) for setting in settings.items()]
    (tmp_path / "a.csv").write_text("\n".join([*above, *table]))
    run = erpscreen.read_recording(tmp_path / "a.csv")
    np.testing.assert_allclose(run.to_array(), 1000 * X[:, :2])
    assert (run.sample_rate_hz, run.mains_hz) == (256, 60)
    assert run.passband == Passband(high_pass_hz=1, low_pass_hz=35)
    assert run.reference is Reference.SCALP


@pytest.mark.parametrize("form", ["E{}", "EEG {:03}", "{}"])
def test_a_numbered_net_lacks_names_which_can_be_given_by_label(tmp_path, bundle, form):
    labels = [*map(form.format, range(1, 33)), "Cz"]
    waves = [*np.tile(X.T, (4, 1)), np.zeros(len(X))]
    about = {"physical_dimension": "uV", "physical_range": (-500, 500)}
    pairs = zip(labels, waves, strict=True)
    edfio.Edf([edfio.EdfSignal(x, 256, label=label, **about) for label, x in pairs]).write(
        path := tmp_path / "a.edf"
    )
    result = erpscreen.screen(path, model=bundle)
    assert (result.outcome, codes(result)[0]) == ("no_result", Code.CHANNELS_NUMBERED)
    (found,) = run_json("inspect", path, "--channels", f"{labels[10]}=Fz,{labels[2]}=T5,Cz")
    named = {c["label"]: c["electrode"] for c in found["channels"] if c["electrode"]}
    assert (named, found["warnings"]) == ({labels[10]: "Fz", labels[2]: "P7", "Cz": "Cz"}, [])
    with pytest.raises(InputError, match="'E99', which must be one channel"):
        erpscreen.inspect(path, Options(channels=["E99=Fz"]))


@pytest.mark.parametrize("command", ["screen", "inspect"])
@pytest.mark.parametrize(
    ("given", "maker"),
    [
        ("a.LAY", "Persyst"),
        ("a.dat", "Persyst"),
        ("b.mff", "EGI"),
        ("b.mff/signal1.bin", "EGI"),
        ("c.dap", "Curry"),
    ],
)
def test_another_makers_header_samples_or_folder_is_named(tmp_path, command, given, maker):
    (tmp_path / "b.mff").mkdir()
    for name in ("a.LAY", "b.mff/log.txt", "c.dap"):
        (tmp_path / name).write_text("[FileInfo]\nSamplingRate=256\n")
    for name in ("a.dat", "b.mff/signal1.bin"):
        X.astype("<i2").tofile(tmp_path / name)
    said = refusal(command, tmp_path / given)
    assert maker in said
    assert "export it as EDF" in said
