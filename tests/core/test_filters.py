import numpy as np
import pytest
from scipy import signal

import erpscreen_core as core

RATE = 256.0
SOS = np.vstack(
    [
        signal.butter(2, 0.05, "highpass", fs=RATE, output="sos"),
        signal.tf2sos(*signal.iirnotch(50, 25, fs=RATE)),
    ]
)
TAPS = signal.firls(21, [0, 20, 40, 128], [1, 1, 0, 0], fs=RATE)
CHANNELS = [1, 3, 4, 7, 8, 16, 19, 35]


def eeg(samples, channels, seed=0):
    return np.random.default_rng(seed).normal(0, 30, (samples, channels))


def run(stage, x, cuts=()):
    parts = [stage.process(part) for part in np.split(x, cuts)]
    return np.concatenate([*parts, stage.flush()])


def reference_iir(x):
    return signal.sosfilt(SOS, x, axis=0, zi=signal.sosfilt_zi(SOS)[:, :, None] * x[0])[0]


def reference_fir(x, taps=TAPS):
    padded = np.pad(x, ((len(taps) // 2,) * 2, (0, 0)), mode="edge")
    return signal.convolve(padded, taps[:, None], mode="valid", method="direct")


@pytest.mark.parametrize("channels", CHANNELS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_iir_matches_scipy(channels, dtype):
    x = eeg(700, channels).astype(dtype)
    out = run(core.Filter(sos=SOS, channels=channels), x)
    np.testing.assert_allclose(out, reference_iir(x.astype(float)), atol=1e-4)


@pytest.mark.parametrize("channels", CHANNELS)
@pytest.mark.parametrize("taps", [TAPS, np.array([1.0, 0.5, -0.25]), np.array([2.0])])
def test_fir_matches_scipy(channels, taps):
    x = eeg(301, channels)
    out = run(core.Filter(taps=taps, channels=channels), x)
    np.testing.assert_allclose(out, reference_fir(x, taps), atol=1e-4)


def test_100_mv_offsets_with_drift_stay_within_a_hundredth_of_a_microvolt():
    t = np.arange(int(300 * RATE))[:, None] / RATE
    x = eeg(len(t), 16) + np.linspace(-1e5, 1e5, 16) + 20 * t + 200 * np.sin(2 * np.pi * 50 * t)
    out = run(core.Filter(sos=SOS, taps=TAPS, channels=16), x)
    assert np.abs(out - reference_fir(reference_iir(x))).max() < 0.01


def test_an_offset_does_not_ring_at_the_start():
    assert not core.Filter(sos=SOS, channels=2).process(np.full((500, 2), 1e5)).any()


def test_missing_samples_repeat_the_last_and_do_not_poison_the_state():
    x = eeg(400, 3) + 5e4
    filled = x.copy()
    x[:30, 0], filled[:30, 0] = np.nan, x[30, 0]
    x[100:150, 1], filled[100:150, 1] = np.inf, x[99, 1]
    out = run(core.Filter(sos=SOS, channels=3), x, [10, 120])
    np.testing.assert_allclose(out, reference_iir(filled), atol=1e-3)


@pytest.mark.parametrize(("up", "down"), [(128, 125), (256, 125), (128, 95), (32, 125), (1, 8)])
def test_resampler_matches_scipy_with_the_same_window(up, down):
    x = eeg(3000, 5)
    most = max(up, down)
    taps = signal.firwin(32 * most + 1, 1 / most, window=("kaiser", 8.0))
    expected = signal.resample_poly(x, up, down, window=taps, padtype="edge")
    out = run(core.Filter(rates_hz=(down, up), channels=5), x)
    np.testing.assert_allclose(out, expected, atol=0.01)


@pytest.mark.parametrize("from_hz", [95, 125.235, 250.47, 256, 500, 1024, 30000])
def test_resampling_keeps_the_time_and_size_of_a_wave(from_hz):
    def wave(rate):
        return 50 * np.sin(2 * np.pi * 23 * np.arange(int(2 * rate))[:, None] / rate + 1)

    out = run(core.Filter(rates_hz=(from_hz, RATE), channels=1), wave(from_hz))
    np.testing.assert_allclose(out[60:450], wave(RATE)[60:450], atol=0.01)


def test_downsampling_removes_what_would_alias():
    x = 1000 * np.sin(2 * np.pi * 118 * np.arange(4000)[:, None] / 1000)
    assert np.abs(run(core.Filter(rates_hz=(1000, 128), channels=1), x)[40:-40]).max() < 0.2


@pytest.mark.parametrize("seed", range(12))
def test_any_chunking_gives_the_same_bits(seed):
    rng = np.random.default_rng(seed)
    channels, samples = int(rng.choice(CHANNELS)), int(rng.choice([1, 7, 900]))
    from_hz = float(rng.choice([95, 128, 250.47, 1000, rng.uniform(60, 3000)]))
    x = eeg(samples, channels, seed).astype(np.float32)
    cuts = np.sort(rng.integers(0, samples + 1, rng.choice([3, 400])))
    for make in (
        lambda: core.Filter(sos=SOS, channels=channels),
        lambda: core.Filter(taps=TAPS, channels=channels),
        lambda: core.Filter(rates_hz=(from_hz, RATE), channels=channels),
        lambda: core.Filter(sos=SOS, rates_hz=(from_hz, RATE), taps=TAPS, channels=channels),
    ):
        np.testing.assert_array_equal(run(make(), x, cuts), run(make(), x))


def test_memory_layout_does_not_matter():
    x = eeg(200, 4)
    for make in (
        lambda: core.Filter(sos=SOS, channels=4),
        lambda: core.Filter(taps=TAPS, channels=4),
    ):
        np.testing.assert_array_equal(run(make(), np.asfortranarray(x)), run(make(), x))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: core.Filter(sos=SOS, channels=2).process(eeg(5, 3)), r"\(samples, 2\)"),
        (lambda: core.Filter(sos=[1, 2, 3], channels=2), r"\(n, 6\)"),
        (lambda: core.Filter(taps=[1, 1], channels=2), "odd length"),
        (lambda: core.Filter(rates_hz=(0, 256), channels=1), "positive"),
        (lambda: core.select_path("vax"), "portable"),
    ],
)
def test_misuse_names_the_rule(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("from_hz", [1, 95, 256, 5000, 200_000])
def test_the_three_stages_together_equal_each_in_turn(from_hz):
    x, stages = eeg(600, 3), {"sos": SOS, "rates_hz": (from_hz, RATE), "taps": TAPS}
    expected = x
    for name, value in stages.items():
        expected = core.Filter(channels=3, **{name: value}).whole(expected)
    np.testing.assert_array_equal(run(core.Filter(channels=3, **stages), x, [1, 2, 300]), expected)
