"""Lost rows are gaps: they change neither the rate nor, while there is a score, the score."""

import numpy as np
import pytest

import erpscreen
from erpscreen import InputError, Options
from erpscreen.findings import Code
from erpscreen.recording.electrodes import MONTAGE_8
from erpscreen.recording.interpolation import interpolate_gaps
from support import codes
from support.signals import recording, scalp_eeg

RNG = np.random.default_rng(0)
ROWS = np.arange(256 * 60)
TIMES = 1.7e9 + ROWS / 256
STAMPS = {
    "exact": TIMES,
    "to the millisecond": TIMES.round(3),
    "in milliseconds": (1000 * TIMES).round(),
    "jittered": TIMES + RNG.normal(0, 1e-3, len(ROWS)),
    "one a packet": np.repeat(TIMES[11::12], 12),
    "in bursts": np.repeat(TIMES[11::12], 12) + ROWS % 12 * 1e-4,
}


def kept(share, packet=12, count=ROWS.size):
    keep = np.repeat(np.random.default_rng(1).random(count) >= share, packet)[:count]
    keep[:24] = keep[-24:] = True
    return keep


def read(tmp_path, keep, above="", options=None, **columns):
    table = np.column_stack([*columns.values(), ROWS[: len(keep)] + 1])[keep]
    header = above + ",".join([*columns, "Fz"])
    np.savetxt(tmp_path / "a.csv", table, "%.6f", ",", header=header, comments="")
    return erpscreen.read_recording(tmp_path / "a.csv", options)


def assert_in_place(run, keep):
    assert run.sample_rate_hz == 256
    np.testing.assert_array_equal(run.to_array()[:, 0], np.where(keep, ROWS + 1, np.nan))


@pytest.mark.parametrize("share", [0, 0.023, 0.14, 0.33])  # 2.3% fewer would pass for 250 Hz
@pytest.mark.parametrize("stamps", STAMPS)
def test_the_rate_stays_however_rows_are_stamped(tmp_path, stamps, share):
    run = read(tmp_path, kept(share), time=STAMPS[stamps])
    assert run.sample_rate_hz == pytest.approx(256, rel=1e-3)
    assert run.duration_s == pytest.approx(60, rel=0.015)
    assert codes(run) == [Code.SAMPLES_LOST] * bool(share)


@pytest.mark.parametrize(("share", "packet"), [(0.14, 12), (0.3, 1), (0.5, 1)])
def test_exact_times_put_every_row_in_its_place(tmp_path, share, packet):
    keep = kept(share, packet)
    assert_in_place(read(tmp_path, keep, time=TIMES), keep)


@pytest.mark.parametrize("counter", [ROWS % 256, ROWS % 128, ROWS], ids=["256", "128", "endless"])
def test_a_counter_is_trusted_and_times_add_the_cycles_that_it_misses(tmp_path, counter):
    keep = kept(0.3, 1) & ((ROWS < 5000) | (ROWS > 5700))
    assert_in_place(read(tmp_path, keep, time=STAMPS["one a packet"], counter=counter), keep)


def test_row_numbers_that_were_added_later_hide_nothing(tmp_path):
    keep = kept(0.14)
    assert_in_place(read(tmp_path, keep, index=np.cumsum(keep), time=TIMES), keep)


def test_openbci_with_every_eleventh_packet_lost(tmp_path):
    keep, above = ROWS % 11 != 5, "%OpenBCI\n%Number of channels = 1\n%Sample Rate = 256 Hz\n"
    assert_in_place(read(tmp_path, keep, above, **{"Sample Index": ROWS % 256}), keep)


def test_times_that_cannot_show_the_loss_ask_for_the_rate(tmp_path):
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path, kept(0.14), time=np.floor(TIMES))
    run = read(tmp_path, kept(0.14), options=Options(rate_hz=256), time=np.floor(TIMES))
    assert (run.sample_rate_hz, codes(run)) == (256, [Code.RATE_DISAGREES])


def test_a_real_muse_file_that_loses_packets(data, tmp_path):
    header, *rows = next(data.glob("oddball/muse_auditory/*.csv")).read_text().splitlines()
    (tmp_path / "a.csv").write_text("\n".join([header, *np.array(rows)[kept(0.14, 12, len(rows))]]))
    run = erpscreen.read_recording(tmp_path / "a.csv")
    assert (run.sample_rate_hz, run.duration_s) == (256, pytest.approx(120, abs=1.5))


def test_a_long_file_is_placed_alike_across_its_pieces(tmp_path):
    rows = np.arange(200_004)
    keep = kept(0.05, 12, len(rows))
    lines = (f"{i / 500:.3f},{i + 1},{7 * (i == 190_002)}\n" for i in rows[keep].tolist())
    (tmp_path / "a.csv").write_text("time,Fz,marker\n" + "".join(lines))
    run = erpscreen.read_recording(tmp_path / "a.csv")
    np.testing.assert_array_equal(run.to_array()[:, 0], np.where(keep, rows + 1, np.nan))
    assert run.events == (erpscreen.Event(190_002 / 500, "7"),)


def test_a_rhythm_carries_on_through_a_short_gap():
    x = np.sin(2 * np.pi * 10 * ROWS[:, None] / 256 + np.arange(3)) + np.array([0, 4000, -90])
    lossy = np.where((ROWS % 300 // 12 != 9)[:, None], x, np.nan)
    np.testing.assert_allclose(np.concatenate(list(interpolate_gaps([lossy], 256))), x, atol=0.02)


@pytest.mark.parametrize("as_blank_rows", [False, True])
@pytest.mark.parametrize("share", [0.04, 0.14])
def test_light_loss_keeps_the_score_and_heavy_loss_has_none(tmp_path, bundle, share, as_blank_rows):
    x, keep = scalp_eeg(alpha_hz=8.5), kept(share)
    table = np.c_[ROWS / 256, np.where(keep[:, None], x, np.nan)][keep | as_blank_rows]
    header = ",".join(["time", *MONTAGE_8])
    np.savetxt(tmp_path / "a.csv", table, "%.4f", ",", header=header, comments="")
    result = erpscreen.screen(tmp_path / "a.csv", model=bundle)
    assert result.has(Code.SAMPLES_LOST)
    if share > 0.1:
        assert (result.score, codes(result)[0]) == (None, Code.TOO_MUCH_LOST)
    else:
        twin = erpscreen.screen(recording(x), model=bundle)
        assert result.score == pytest.approx(twin.score, abs=0.03)
