"""Other people's files, against what MNE or a plain parse reads from them."""

import json

import mne
import numpy as np
import pytest

import erpscreen
from erpscreen import Options
from erpscreen.findings import Code, Severity
from support import DATA, codes, run, run_json

EXPECTED_FILE = DATA / "formats" / "expected.json"
EXPECTED = json.loads(EXPECTED_FILE.read_text()) if EXPECTED_FILE.exists() else {"absent": {}}
GUI_MONTAGE = Options(channels="Fp1,Fp2,C3,C4,P7,P8,O1,O2")
# Where we differ on purpose. Gaps are kept, since closing them would move every later event. A first
# row of zeros is no measurement. A trigger channel has no amplitude, since its codes are not volts.
DELIBERATE = {
    "edfreader_discontinuous/edfPlusD.edf": {"n_samples": 4000, "missing": 1800},
    "openbci_gui/OpenBCI_2016-02-13_Jordan_focus.txt": {"n_samples": 31012, "missing": 365},
    "openbci_gui/OpenBCI_GUI-v5-blinks-jawClench-alpha.txt": {
        "first_channel_std_uV": 1901.13015,
        "missing": 1,
    },
    "openbci_gui_v5_real/OpenBCI-GUI-2024-01-24_16-28-32.txt": {
        "first_channel_std_uV": 69936.86087,
        "missing": 1,
    },
    "mne_edf_bdf/test_stim_channel.edf": {"first_channel_std_uV": None},
}


@pytest.mark.parametrize("name", [n for n in EXPECTED if not n.startswith(("_", "cyton_serial"))])
def test_rate_samples_events_and_amplitude(data, name):
    expected = EXPECTED[name] | DELIBERATE.get(name, {})
    found = erpscreen.inspect(data / "formats" / name)
    assert found.sample_rate_hz == (expected["sfreq"] and pytest.approx(expected["sfreq"]))
    assert (found.samples, found.missing_samples) == (
        expected["n_samples"],
        expected.get("missing", 0),
    )
    assert sum(found.events.values()) == expected["n_events"]
    assert len(found.channels) == len(expected["channels"])
    std_uv = found.channels[0].std_uv if found.channels else None
    wanted = expected["first_channel_std_uV"]
    assert std_uv == (wanted and pytest.approx(wanted, rel=1e-5))
    assert erpscreen.screen(data / "formats" / name, options=Options(unit="uV")).reasons


def test_a_hex_dump_of_a_serial_port_is_not_taken_for_a_recording(data):
    with pytest.raises(erpscreen.InputError):
        erpscreen.inspect(data / "formats/cyton_serial/raw_packets.log", Options(rate_hz=250))


def test_status_events_fall_on_the_samples_where_mne_puts_them(data):
    path = data / "formats/eeglab/test.bdf"
    theirs = mne.find_events(
        mne.io.read_raw_bdf(path, verbose="error"),
        consecutive=True,
        mask=0xFFFF,
        shortest_event=1,
        verbose="error",
    )
    ours = [(round(e.onset_s * 256), int(e.label)) for e in erpscreen.read_recording(path).events]
    assert ours == [(sample, code) for sample, _, code in theirs.tolist()]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("edfio/SC4001EC-Hypnogram.edf", Code.NO_EEG_CHANNELS),
        ("edfreader_discontinuous/edfPlusC.edf", Code.NO_NAMED_ELECTRODES),
    ],
)
def test_a_file_without_eeg_says_so(data, name, reason):
    assert codes(erpscreen.screen(data / "formats" / name), Severity.REFUSAL)[-1] is reason


def test_the_raw_openbci_sample_has_its_blinks_clenches_and_alpha_found(data):
    path = data / "formats/openbci_gui/OpenBCI-sampleData-1-blinks-jawClench-alpha.txt"
    rest = erpscreen.screen(path, options=GUI_MONTAGE).rest
    assert rest.blinks >= 3
    assert rest.muscle_bursts >= 2
    assert rest.peak_alpha_hz == pytest.approx(10, abs=1)


@pytest.mark.parametrize("options", [None, GUI_MONTAGE], ids=["unnamed", "named"])
@pytest.mark.parametrize(
    ("name", "reason"),
    [
        (
            "formats/openbci_gui_v5_real/OpenBCI-GUI-2024-01-24_16-28-32.txt",
            {Code.MOSTLY_RAILED, Code.ELECTRODES_RAILED},
        ),
        ("oddball/openbci_auditory/testmerge.csv", {Code.MOSTLY_FLAT, Code.ELECTRODES_FLAT}),
    ],
)
def test_bad_real_recordings_give_no_result_and_the_true_reason(data, name, reason, options):
    result = erpscreen.screen(data / name, options=options)
    assert (result.outcome, result.erp) == ("no_result", {})
    assert codes(result)[0] in reason
    assert not result.has(Code.UNIT_IMPLAUSIBLE)


def test_in_a_folder_one_bad_file_is_reported_and_the_rest_are_done(data, tmp_path):
    for number in (1, 2, 3):
        (tmp_path / f"{number}.EDF").symlink_to(
            next((data / f"ds004504/sub-00{number}").rglob("*.edf"))
        )
    (tmp_path / "2a.edf").write_bytes(np.random.default_rng(0).bytes(5000))
    assert len(run_json("screen", tmp_path, status=2)) == 3
    assert run("screen", tmp_path, status=2).stderr.count("2a.edf") == 1
