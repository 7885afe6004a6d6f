from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from erpscreen_bridge import AmplifierError, Setup, discovery, open_amplifier

KINDS = {
    "cyton": ({}, {}),
    "daisy": ({"daisy": True}, {"channels": 16}),
    "daisy unused": ({"daisy": True}, {}),
    "gain 8": ({}, {"gain": 8}),
    "cerelog": ({"kind": "cerelog"}, {"kind": "cerelog"}),
    "cerelog v2": ({"kind": "cerelog", "version": 2}, {"kind": "cerelog"}),
}


def connect(bench, kind, **faults):
    board, setup = KINDS[kind]
    return bench.emulate(**board, **faults).connect(**setup)


@pytest.mark.parametrize("kind", KINDS)
def test_samples_have_the_right_size_sign_and_time(bench, kind):
    connect(bench, kind, rate_error=0.01)
    samples = bench.stream(5)
    assert len(samples) > 4.9 * bench.amplifier.description.rate_hz
    np.testing.assert_allclose(samples[10:], bench.truth(samples)[10:], atol=0.5)


def test_polarity_is_a_setting(bench):
    bench.emulate().connect(invert=False)
    samples = bench.stream(1)
    np.testing.assert_allclose(samples[10:], -bench.truth(samples)[10:], atol=0.5)


@pytest.mark.parametrize("kind", ["cyton", "daisy", "cerelog"])
@pytest.mark.parametrize(
    "faults",
    [
        {"loss": 0.008},
        {"loss": 0.04},
        {"torn_per_s": 3},
        {"chatter_per_s": 5},
        {"odd_stamps_per_s": 3},
        {"half_lost_per_s": 3},
        {"batch_s": 0.016},
        {"batch_s": 0.5},
        {"streaming_at_open": True, "leftover_mode": 2},
    ],
    ids=str,
)
def test_faults_never_shift_the_timeline_or_corrupt_a_sample(bench, kind, faults):
    connect(bench, kind, rate_error=0.0019, **faults)
    samples = bench.stream(60)
    assert len(samples) > 59 * bench.amplifier.description.rate_hz
    if kind == "cerelog":  # it never stops, so its first lump may be older than the start
        earlier = np.arange(200) / bench.board.rate_hz
        fit = [np.abs(bench.truth(samples[:50], early) - samples[:50]).sum() for early in earlier]
        bench.started_s -= earlier[np.nanargmin(fit)]
    truth = bench.truth(samples)
    error = np.abs(samples - truth)[10:]
    assert np.isnan(error).mean() < 0.02
    assert np.nanmedian(error[-1000:]) < 0.5
    assert np.nanmax(error) < 45  # a bridged gap may cut across the wave, but no more


@pytest.mark.parametrize("kind", ["cyton", "daisy", "cerelog"])
@pytest.mark.parametrize("packets", [13, 255, 256, 257, 300])
def test_a_long_gap_stays_on_the_timeline(bench, kind, packets):
    connect(bench, kind, long_gaps=((8.0, packets),))
    samples = bench.stream(10)
    assert bench.lost == packets
    np.testing.assert_allclose(samples[-100:], bench.truth(samples)[-100:], atol=0.5)
    if kind != "daisy":
        assert np.isnan(samples[:, 0]).sum() == packets


def test_pins_keep_the_full_rate_with_a_daisy(bench):
    connect(bench, "daisy")
    bench.stream(4)
    first = round(bench.started_s * 250)
    np.testing.assert_array_equal(bench.pins, ~bench.waves.sample(first, len(bench.pins))[1])


@pytest.mark.parametrize("kind", ["cyton", "daisy", "gain 8"])
def test_the_self_test_passes_and_impedance_matches_known_resistors(bench, kind):
    amplifier = connect(bench, kind, loss=0.008)
    amplifier.self_test()
    for channel in (0, 7, amplifier.description.channels - 1):
        assert amplifier.impedance_ohms(channel) == pytest.approx(5000 * (channel + 1), rel=0.1)
    samples = bench.stream(2)
    assert np.nanmedian(np.abs(samples - bench.truth(samples))) < 0.5
    assert b"~" not in bench.board.received


def test_the_emulated_lead_off_current_has_a_square_waves_harmonics(bench):
    """TI: it swaps between +6 and -6 nA, and the filter is a third-order sinc."""
    connect(bench, "cyton")
    bench.board.firmware.receive(b"z801Z", 0)
    samples = bench.stream(5)[100:1100, 7]
    spectrum = np.abs(np.fft.rfft(np.hanning(1000) * signal.detrend(samples))) / 250
    peak_uv = 6e-3 * 42_200
    assert spectrum[125] == pytest.approx(peak_uv * 4 / np.pi * 0.9255, rel=0.005)
    assert spectrum[375] == pytest.approx(peak_uv * 4 / np.pi / 3 * 0.482, rel=0.15)


@pytest.mark.parametrize("kind", ["cyton", "daisy"])
@pytest.mark.parametrize("seed", range(6))
def test_impedance_is_right_whatever_the_phase_of_the_square_wave(bench, kind, seed):
    amplifier = connect(bench, kind, seed=seed)
    for channel in (1, amplifier.description.channels - 1):
        assert amplifier.impedance_ohms(channel) == pytest.approx(5000 * (channel + 1), rel=0.02)


def test_a_missing_test_current_is_not_perfect_contact(bench):
    amplifier = connect(bench, "cyton")
    bench.board.firmware.receive(b"~6", 0)
    assert amplifier.impedance_ohms(0) is None


def test_a_broken_channel_fails_the_self_test(bench):
    with pytest.raises(AmplifierError, match="wrong on channel 3;"):
        connect(bench, "cyton", railed=(2,)).self_test()


@pytest.mark.parametrize(
    ("faults", "setup", "message"),
    [
        ({"firmware": "2.0.1"}, {}, r"firmware 2\.0\.1; update"),
        ({"firmware": "3.0.0"}, {}, r"firmware 3\.0\.0; update"),
        ({"firmware": "1.0.0"}, {}, "firmware 1; update"),
        ({"silence_s": (0, 99)}, {}, "Cyton does not answer"),
        ({}, {"channels": 16}, "No Daisy"),
        ({}, {"kind": "cerelog"}, "does not answer as a Cerelog"),
        ({"kind": "cerelog"}, {}, "does not answer as a Cyton"),
    ],
)
def test_a_board_that_cannot_be_used_says_why(bench, faults, setup, message):
    with pytest.raises(AmplifierError, match=message):
        bench.emulate(**faults).connect(**setup)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"silence_s": (5, 99)}, "gone silent"),
        ({"reset_at_s": 5}, "gone silent"),
        ({"shifted_payload": True}, "no packet counts up"),
    ],
)
def test_a_stream_that_dies_is_noticed(bench, faults, message):
    connect(bench, "cyton", **faults)
    with pytest.raises(AmplifierError, match=message):
        bench.stream(10)
    assert bench.clock.now() < 7


def test_an_unplug_is_reported_and_the_port_can_be_opened_again(bench):
    amplifier = connect(bench, "cyton")
    bench.stream(1)
    bench.board.unplug()
    with pytest.raises(AmplifierError, match="come out"):
        amplifier.read()
    with pytest.raises(AmplifierError, match="is not plugged in"):
        bench.connect()
    bench.board.plug_in()
    bench.connect()
    assert len(bench.stream(1)) > 240


def test_the_port_is_held_exclusively(bench):
    connect(bench, "cyton")
    with pytest.raises(AmplifierError, match="in use"):
        bench.connect()


def test_discovery_tries_only_ports_with_the_dongles_chip(bench, monkeypatch):
    ports = [
        SimpleNamespace(device=str(bench.path.with_name("a-modem")), vid=0x1234, pid=1),
        SimpleNamespace(device=str(bench.path), vid=0x0403, pid=0x6015),
    ]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    amplifier = open_amplifier(Setup(), bench.emulate().clock)
    amplifier.close()
    assert (amplifier.description.port, amplifier.description.emulated) == (str(bench.path), True)
    del ports[1]
    with pytest.raises(AmplifierError, match="No Cyton is plugged in"):
        open_amplifier(Setup(), bench.clock)


@pytest.mark.parametrize("version", [1, 2])
def test_a_cerelog_is_found_under_its_makers_driver_and_on_native_usb(bench, monkeypatch, version):
    """pyserial does not list ttyCH341USB0. An ESP32-S3's own USB is 303a:1001."""
    bench.path = bench.path.with_name("ttyCH341USB0" if version == 1 else "ttyACM0")
    listed = [SimpleNamespace(device=str(bench.path), vid=0x303A, pid=0x1001)] * (version == 2)
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: listed)
    monkeypatch.setattr(discovery, "DEVICES", bench.path.parent)
    bench.emulate("cerelog", version=version)
    amplifier = open_amplifier(Setup(kind="cerelog"), bench.clock)
    amplifier.close()
    assert amplifier.description.port == str(bench.path)
