import numpy as np
import pytest
import pywt

import erpscreen_core as core
from erpscreen_core.epochs import steps_and_peaks


def noise(*shape):
    return np.random.default_rng(1).normal(5, 30, shape).astype(np.float32)


def stream(channels, capacity, history=0):
    shape = {"length": 257, "baseline": 51, "step_lag": 20, "history": history}
    return core.EpochStream(core.Filter(channels=channels), capacity=capacity, **shape)


@pytest.mark.parametrize("channels", [1, 5, 16, 19])
@pytest.mark.parametrize("pieces", [1, 7, 600])
def test_epochs_lose_their_baseline_and_report_their_step_and_peak(channels, pieces):
    x, starts = noise(6000, channels), [0, 13, 13, *range(700, 5700, 171), 5743]
    cut = stream(channels, len(starts))
    cut.announce(starts)
    for piece in np.array_split(x, pieces):
        cut.feed(piece)
    assert cut.done == len(starts)
    raw = np.stack([x[s : s + 257] for s in starts]).astype(float)
    np.testing.assert_allclose(cut.epochs, raw - raw[:, :51].mean(1, keepdims=True), atol=1e-4)
    np.testing.assert_allclose(cut.steps, np.abs(raw[:, 20:] - raw[:, :-20]).max(1), atol=1e-4)
    np.testing.assert_array_equal(cut.peaks, np.abs(cut.epochs).max(1))


def test_an_epoch_beyond_the_stream_or_its_history_is_marked_not_invented():
    cut = stream(2, 4, history=500)
    cut.feed(noise(9000, 2))
    cut.announce([-1, 100, 9000 - 757, 8744])
    cut.flush()
    assert (cut.done, np.isnan(cut.steps[:, 0]).tolist()) == (4, [True, True, False, True])
    with pytest.raises(ValueError, match="room for 4"):
        cut.announce([9000])
    with pytest.raises(ValueError, match="after flush"):
        cut.feed(noise(1, 2))


@pytest.mark.parametrize("channels", [2, 8, 19])
def test_running_average_matches_numpy_per_channel_in_any_batches(channels):
    x = noise(60, 33, channels)
    keep = np.random.default_rng(2).random((60, channels)) > 0.3
    masked = np.where(keep[:, None], x, np.nan)
    average = core.RunningAverage(length=33, channels=channels)
    for part in np.split(np.arange(60), [1, 1, 25]):
        average.add(masked[part], keep[part])
    assert average.count.tolist() == keep.sum(0).tolist()
    np.testing.assert_allclose(average.mean, np.nanmean(masked.astype(float), 0), atol=1e-10)
    variance = np.nanvar(masked.astype(float), 0, ddof=1)
    np.testing.assert_allclose(average.standard_error, np.sqrt(variance / keep.sum(0)))


def test_an_empty_average_is_nan_not_zero():
    average = core.RunningAverage(length=3, channels=1)
    assert np.isnan(average.mean).all()
    assert np.isnan(average.variance).all()


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("samples", [1, 2, 9, 64, 257])
def test_dwt_matches_pywavelets_for_every_wavelet(samples):
    x = noise(samples, 5).astype(float)
    for name in pywt.wavelist(kind="discrete"):
        bank = pywt.Wavelet(name)
        ours = core.wavedec(x, bank.dec_lo, bank.dec_hi, levels=7)
        for got, expected in zip(ours, pywt.wavedec(x, name, level=7, axis=0), strict=True):
            np.testing.assert_allclose(got, expected, atol=1e-8, err_msg=name)


def test_db4_has_the_published_coefficient_counts():
    bank = pywt.Wavelet("db4")
    levels = core.wavedec(np.zeros((257, 1)), bank.dec_lo, bank.dec_hi, levels=7)
    assert [len(level) for level in levels] == [8, 8, 10, 14, 22, 38, 69, 132]


@pytest.mark.parametrize("shape", [(4, 128, 19), (1, 4, 1)])
def test_hjorth_matches_its_definition(shape):
    x = noise(*shape)
    v0, v1, v2 = (np.diff(x.astype(float), n, axis=1).var(axis=1) for n in range(3))
    expected = v0, np.sqrt(v1 / v0), np.sqrt(v2 / v1) / np.sqrt(v1 / v0)
    np.testing.assert_allclose(core.hjorth(x), expected, rtol=1e-9)


@pytest.mark.parametrize("channels", [3, 19])
def test_extremes_match_numpy_and_show_any_sample_that_is_not_finite(channels):
    x = noise(5, 31, channels).astype(float)
    x[1, 0, 0], x[2, 30, 1], x[3, 9, 2] = np.nan, np.inf, np.nan
    marked = np.where(np.isfinite(x), x, np.nan)
    np.testing.assert_array_equal(core.extremes(x), (marked.min(axis=1), marked.max(axis=1)))


@pytest.mark.parametrize("rate", [125, 250, 256, 500])
@pytest.mark.parametrize("seed", range(4))
def test_epochs_are_those_of_the_whole_filtered_signal_whatever_is_skipped_between(rate, seed):
    rng, x = np.random.default_rng(seed), noise(100 * rate, 16)
    design = {"channels": 16, "rates_hz": (rate, 256), "taps": np.hanning(21)}
    whole = core.Filter(**design).whole(x)
    starts = np.array([0, *sorted(rng.integers(0, 25_000, 25)), len(whole) - 257])
    if seed == 3:
        starts[5] = starts[4] - 30  # slightly out of order
    cut = core.EpochStream(
        core.Filter(**design), capacity=27, length=257, baseline=0, step_lag=20, history=300
    )
    announced = 0
    for piece in np.array_split(np.arange(len(x)), 1 + seed):
        due = np.searchsorted(np.maximum.accumulate(starts), piece[-1] * 256 / rate - 500)
        due = len(starts) if piece[-1] == len(x) - 1 else due
        cut.announce(starts[announced:due])
        cut.feed(x[piece])
        announced = due
    cut.flush()
    np.testing.assert_array_equal(cut.epochs, [whole[s : s + 257] for s in starts])


@pytest.mark.parametrize("channels", [3, 16, 19])
def test_steps_may_be_smoothed_and_only_some_channels_kept(channels):
    x = noise(600, channels)
    shape = {"length": 257, "baseline": 0, "step_lag": 20, "step_smoothing": 26}
    cut = core.EpochStream(core.Filter(channels=channels), capacity=1, columns=[2, 0], **shape)
    cut.announce([100])
    cut.feed(x)
    means = np.lib.stride_tricks.sliding_window_view(x[100:357], 26, axis=0).mean(axis=2)
    np.testing.assert_allclose(cut.steps[0], np.abs(means[20:] - means[:-20]).max(0), atol=1e-3)
    np.testing.assert_array_equal(cut.epochs[0], x[100:357, [2, 0]])
    with pytest.raises(ValueError, match="among the"):
        core.EpochStream(core.Filter(channels=channels), capacity=1, columns=[channels], **shape)


@pytest.mark.parametrize("pieces", [1, 7])
def test_a_sink_is_given_each_epoch_once_and_none_is_kept(pieces):
    x, starts, given = noise(9000, 16), np.arange(0, 8700, 50), []
    shape = {"capacity": len(starts), "length": 257, "baseline": 51, "step_lag": 20}

    def sink(numbers, epochs):
        given.append((np.arange(len(starts))[numbers], epochs.copy()))

    kept, passed = (
        core.EpochStream(core.Filter(channels=16), sink=s, **shape) for s in (None, sink)
    )
    for cut in (kept, passed):
        cut.announce(starts)
        for piece in np.array_split(x, pieces):
            cut.feed(piece)
            cut.hand_over()
    numbers, epochs = map(np.concatenate, zip(*given, strict=True))
    assert numbers.tolist() == list(range(len(starts)))
    np.testing.assert_array_equal(epochs, kept.epochs)
    np.testing.assert_array_equal(passed.steps, kept.steps)
    assert len(passed.epochs) < len(starts) / 3


def test_what_a_sink_raises_reaches_the_caller():
    shape = {"capacity": 99, "length": 257, "baseline": 0, "step_lag": 20}
    cut = core.EpochStream(core.Filter(channels=16), sink=lambda *_: 1 / 0, **shape)
    cut.announce(np.arange(99))
    with pytest.raises(ZeroDivisionError):
        cut.feed(noise(400, 16))


@pytest.mark.parametrize(("count", "smoothing"), [(0, 1), (1, 1), (30, 1), (30, 8)])
def test_steps_and_peaks_of_epochs_that_are_cut_already_match_numpy(count, smoothing):
    epochs = np.random.default_rng(count).normal(5, 20, (count, 200, 7)).astype(np.float32)
    steps, peaks = steps_and_peaks(epochs, step_lag=13, step_smoothing=smoothing)
    means = np.lib.stride_tricks.sliding_window_view(epochs, smoothing, axis=1).mean(axis=-1)
    np.testing.assert_allclose(steps, np.abs(means[:, 13:] - means[:, :-13]).max(axis=1), rtol=1e-5)
    np.testing.assert_array_equal(peaks, np.abs(epochs).max(axis=1))
