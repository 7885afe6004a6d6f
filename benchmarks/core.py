"""The standard work: filter, epoch, reject, average and DWT, on 30 minutes of 16 channels at
256 Hz with 1000 stimuli. Every contender runs the same filters and gives the same coefficients."""

import warnings

import numpy as np
import pywt
from scipy import signal

import erpscreen_core as core
from benchmarks.harness import Figure, best_times, on_each_wide_path, speed_up
from erpscreen.analysis import preprocessing

RATE, CHANNELS, LENGTH, BASELINE, LAG, LIMIT_UV = 256, 16, 257, 51, 20, 75
SOS = np.array([preprocessing.high_pass(0.05, RATE, order=1), preprocessing.notch(50, 2, RATE)])
SOS /= SOS[:, 3:4]
TAPS = preprocessing.low_pass(20, 20, 40, RATE)
DB4 = pywt.Wavelet("db4")
warnings.filterwarnings("ignore", "Level value")


def standard_work(minutes=30):
    rng, count = np.random.default_rng(0), 1000 * minutes // 30
    x = 12 * rng.standard_normal((minutes * 60 * RATE, CHANNELS), np.float32)
    x += rng.uniform(-2e4, 2e4, CHANNELS).astype(np.float32)
    starts = np.linspace(RATE, len(x) - 3 * RATE, count).astype(np.intp) + rng.integers(
        0, 70, count
    )
    x[starts[::10] + 100, :4] += 900  # something to reject
    return x, starts, rng.choice(3, count, p=[0.65, 0.2, 0.15])


def ours(chunks, starts, kinds, *, keep_trials=False):
    """Epochs are averaged as they are cut, as in a live visit, or all kept first, as by `screen`."""
    averages = [core.RunningAverage(length=LENGTH, channels=CHANNELS) for _ in range(3)]
    of_kind = np.equal.outer(range(3), kinds)[:, :, None]

    def average(numbers, epochs):
        for running, keep in zip(
            averages, (stream.steps[numbers] < LIMIT_UV) & of_kind[:, numbers], strict=True
        ):
            running.add(epochs, keep)

    shape = {"length": LENGTH, "baseline": BASELINE, "step_lag": LAG}
    filters = core.Filter(channels=CHANNELS, sos=SOS, taps=TAPS)
    stream = core.EpochStream(
        filters, capacity=len(starts), sink=None if keep_trials else average, **shape
    )
    stream.announce(starts)
    for chunk in chunks:
        stream.feed(chunk)
    stream.flush()
    if keep_trials:
        average(slice(None), stream.epochs)
    stream.hand_over()
    means = [running.mean for running in averages]
    return np.concatenate(core.wavedec(np.hstack(means), DB4.dec_lo, DB4.dec_hi, levels=7))


def _averaged(epochs, kinds):
    """From (epochs, channels, samples) that have lost their baseline."""
    keep = np.abs(epochs[:, :, LAG:] - epochs[:, :, :-LAG]).max(axis=2) < LIMIT_UV
    means = [
        np.einsum("ec,ecn->cn", keep[at], epochs[at]) / keep[at].sum(axis=0)[:, None]
        for at in (kinds == kind for kind in range(3))
    ]
    return np.concatenate(pywt.wavedec(np.vstack(means), DB4, level=7), axis=1).T


def _epoched(delayed, starts, kinds):
    windows = np.lib.stride_tricks.sliding_window_view(delayed, LENGTH, axis=1)
    epochs = windows[:, starts + len(TAPS) // 2].transpose(1, 0, 2)
    return _averaged(epochs - epochs[:, :, :BASELINE].mean(axis=2, keepdims=True), kinds)


def with_scipy(by_channel, starts, kinds):
    """Given its data channel by channel, which is how it runs fastest."""
    state = signal.sosfilt_zi(SOS)[:, None] * by_channel[:, :1]
    filtered = signal.sosfilt(SOS, by_channel, zi=state)[0]
    return _epoched(signal.lfilter(TAPS, 1, filtered), starts, kinds)


def with_scipy_live(chunks, starts, kinds):
    """The FIR is given as a recursive filter, because that path has the least overhead per call."""
    state = signal.sosfilt_zi(SOS)[:, None] * chunks[0][:, :1]
    tail, out = np.zeros((CHANNELS, len(TAPS) - 1)), np.empty((CHANNELS, 10 * len(chunks)))
    one = np.array([1.0, 0.0])
    for index, chunk in enumerate(chunks):
        filtered, state = signal.sosfilt(SOS, chunk, zi=state)
        out[:, 10 * index : 10 * index + 10], tail = signal.lfilter(TAPS, one, filtered, zi=tail)
    return _epoched(out, starts, kinds)


def with_mne(by_channel, starts, kinds):
    """MNE has no way to run given FIR taps, nor this rejection, so SciPy and NumPy do those."""
    import mne  # late, so that the work can be counted under qemu without it

    mne.set_log_level("error")
    raw = mne.io.RawArray(by_channel - by_channel[:, :1], mne.create_info(CHANNELS, RATE, "eeg"))
    raw.filter(0.05, 20, method="iir", iir_params={"sos": SOS, "padlen": 0}, phase="forward")
    raw.apply_function(lambda x: signal.lfilter(TAPS, 1, x), channel_wise=False)
    events = np.c_[starts + BASELINE + len(TAPS) // 2, 0 * starts, kinds + 1]
    window = -BASELINE / RATE, (LENGTH - BASELINE - 1) / RATE
    epochs = mne.Epochs(raw, events, None, *window, baseline=(None, -1 / RATE), preload=True)
    return _averaged(epochs.get_data(copy=False), kinds)


def run():
    x, *events = standard_work()
    by_channel, spare = np.ascontiguousarray(x.T), np.empty_like(x)
    rows = list(x.reshape(-1, 10, CHANNELS))
    columns = [np.ascontiguousarray(chunk.T) for chunk in rows]
    whole = (
        lambda: ours([x], *events),
        lambda: with_scipy(by_channel, *events),
        lambda: with_mne(by_channel, *events),
        lambda: ours([x], *events, keep_trials=True),
    )
    live = (lambda: ours(rows, *events), lambda: with_scipy_live(columns, *events))
    for work in (*whole, *live):
        np.testing.assert_allclose(work(), whole[0](), atol=0.005)
    yield from on_each_wide_path("Standard work, against SciPy and PyWavelets", *whole[:2], 30)
    yield speed_up("  keeping every trial as well", *best_times(whole[3], whole[1]))
    ours_s, mne_s, copy_s = best_times(whole[0], whole[2], lambda: np.copyto(spare, x))
    yield speed_up("Standard work, against MNE", ours_s, mne_s)
    yield Figure(
        "Standard work, in float32 copies of its data",
        ours_s / copy_s,
        "copies",
        f"one takes {1000 * copy_s:.2g} ms",
        at_most=3,
    )
    yield speed_up("The same in chunks of 10, against SciPy", *best_times(*live, rounds=3), 15)
