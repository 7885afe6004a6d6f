import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import erpscreen
from erpscreen import Event, InputError, Options
from erpscreen.findings import Code
from erpscreen.formats.edf.writer import write_bdf
from erpscreen.recording.electrodes import identify_electrodes, is_auxiliary, parse_label
from support import codes
from support.signals import recording, scalp_eeg, write_edf

X = scalp_eeg(40)


def patched(path, at, text):
    content = bytearray(path.read_bytes())
    content[at : at + len(text)] = text
    path.write_bytes(content)
    return path


@pytest.fixture
def edf(tmp_path):
    return write_edf(tmp_path / "x.edf", X)


UNITS_AT = 256 + 8 * (16 + 80)


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("EEG Fp1-REF", ("Fp1", None)),
        ("FP1", ("Fp1", None)),
        ("Fc5.", ("FC5", None)),
        ("T3", ("T7", None)),
        ("EEG T6-LE", ("P8", None)),
        ("Pz-A1", ("Pz", None)),
        ("C3:M2", ("C3", None)),
        ("O2-A1+A2", ("O2", None)),
        ("RAW_TP9", ("TP9", None)),
        ("EEG Fpz-Cz", ("Fpz", "Cz")),
        ("Fp1-EOG", (None, None)),
        ("Alpha_TP9", (None, None)),
        ("A1", (None, None)),
        ("EEG 3", (None, None)),
    ],
)
def test_labels(label, expected):
    assert parse_label(label) == expected


def test_what_is_not_eeg_and_what_only_looks_like_an_electrode():
    assert all(
        map(is_auxiliary, ["ECG", "EKG1", "EOG left", "VEOG", "Status", "Right AUX", "EMG chin"])
    )
    assert not any(map(is_auxiliary, ["Fp1", "EEG Cz-REF", "EXG Channel 0"]))
    assert identify_electrodes(["A3", "B1", "B2", "C3"])[3] == (None, None)
    assert identify_electrodes(["Pz", "PZ", "Cz"]) == [(None, None), (None, None), ("Cz", None)]


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        (b"V ", 1e6),
        (b"mV", 1e3),
        (b"UV", 1),
        (b"nV", 1e-3),
        (b"\xb5V", 1),
        ("\N{MICRO SIGN}V".encode(), 1),
        ("\N{GREEK SMALL LETTER MU}V".encode(), 1),
    ],
)
def test_units(edf, unit, scale):
    assert erpscreen.inspect(patched(edf, UNITS_AT, unit)).channels[0].std_uv == pytest.approx(
        X[:, 0].std() * scale, rel=1e-4
    )


def test_a_blank_or_wrong_unit_is_asked_for_and_never_guessed(edf, bundle):
    score = erpscreen.screen(edf, model=bundle).score
    with pytest.raises(InputError, match="--unit"):
        erpscreen.screen(patched(edf, UNITS_AT, b" " * 64), model=bundle)
    for wrong in (b"V       ", b"mV      ", b"nV      "):
        result = erpscreen.screen(patched(edf, UNITS_AT, wrong * 8), model=bundle)
        assert (result.outcome, codes(result)[0]) == ("no_result", Code.UNIT_IMPLAUSIBLE)
    assert erpscreen.screen(edf, model=bundle, options=Options(unit="uV")).score == score


@pytest.mark.parametrize("count", [b"-1      ", b"99999999", b"3       "])
def test_the_number_of_records_comes_from_the_files_size(edf, count):
    found = erpscreen.inspect(patched(edf, 236, count))
    assert found.samples == len(X)
    assert bool(found.warnings) == (count != b"-1      ")


@pytest.mark.parametrize(
    ("at", "text", "message"),
    [
        (252, b"9999", "limit is 512"),
        (244, b"99999999", "limit is 72"),
        (244, b"0.000001", "sample rate"),
        (244, b"soon    ", "damaged header"),
        (256 + 8 * 216, b"99999999", "no whole data record"),
    ],
)
def test_a_header_that_claims_too_much_is_refused_in_little_memory(edf, at, text, message):
    tracemalloc.start()
    with pytest.raises(InputError, match=message):
        erpscreen.inspect(patched(edf, at, text))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_a_discontinuous_file_keeps_its_gap_and_its_events_their_place(tmp_path):
    path = write_edf(tmp_path / "x.edf", X[: 256 * 4], events=[Event(3.5, "target")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3.5\x14", b"+9.5\x14")
    path.write_bytes(content.replace(b"+3\x14\x14", b"+9\x14\x14"))
    run = erpscreen.read_recording(path)
    assert np.isnan(run.to_array()[:, 0]).reshape(10, 256).all(axis=1).tolist() == [0] * 3 + [
        1
    ] * 6 + [0]
    np.testing.assert_allclose(run.to_array()[-256:], X[768:1024], atol=0.01)
    assert run.events == (Event(9.5, "target"),)


def test_a_long_file_is_never_in_memory_at_once(tmp_path):
    once = recording(X)
    long = replace(once, samples=100 * len(X), source=lambda at: (X[:, at] for _ in range(100)))
    write_bdf(tmp_path / "long.bdf", long, range_uv=1000)
    pieces = [
        len(chunk) for chunk in erpscreen.read_recording(tmp_path / "long.bdf").chunks_uv(range(8))
    ]
    assert (sum(pieces), max(pieces) <= 16_384) == (100 * len(X), True)


@pytest.mark.parametrize("seed", range(8))
def test_damaged_files_are_read_or_refused_and_never_crash(tmp_path, bundle, seed):
    rng, events = np.random.default_rng(seed), [Event(1, "target"), Event(2, "eyes closed", 3)]
    whole = write_edf(tmp_path / ("x.edf", "x.bdf")[seed % 2], X[:1280], events=events).read_bytes()
    refused = 0
    for _ in range(40):
        content = bytearray(
            whole[: rng.choice([len(whole), rng.integers(len(whole))], p=[0.8, 0.2])]
        )
        for at in rng.integers(0, rng.choice([256, 2560, len(whole)]), 6):
            content[at : at + 1] = bytes([rng.choice(list(b"0019-+.e \x00\x14\xff"))])
        (tmp_path / "damaged.edf").write_bytes(content)
        try:
            erpscreen.inspect(tmp_path / "damaged.edf").model_dump_json()
            assert erpscreen.screen(tmp_path / "damaged.edf", model=bundle).outcome == "no_result"
        except InputError:
            refused += 1
    assert 0 < refused < 40
