import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from erpscreen.analysis import preprocessing
from erpscreen_core import GapBridge


def normalised(section):
    return np.array(section) / section[3]


@pytest.mark.parametrize("order", [1, 2])
def test_high_pass_is_scipys_butterworth(order):
    expected = signal.butter(order, 0.5, "highpass", fs=250, output="sos")[0]
    np.testing.assert_allclose(normalised(preprocessing.high_pass(0.5, 250, order=order)), expected)


def test_notch_is_scipys():
    expected = np.concatenate(signal.iirnotch(60, 30, fs=256))
    np.testing.assert_allclose(normalised(preprocessing.notch(60, 2, 256)), expected)


def test_low_pass_is_scipys_least_squares_design():
    expected = signal.firls(21, [0, 20, 40, 128], [1, 1, 0, 0], fs=256)
    np.testing.assert_allclose(preprocessing.low_pass(20, 20, 40, 256), expected / expected.sum())


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.tuples(st.integers(1, 6), st.integers(1, 20)), min_size=1, max_size=8),
    st.lists(st.integers(0, 200), max_size=30),
)
def test_gaps_up_to_50_ms_are_bridged_in_any_chunks_and_longer_ones_stay(runs, cuts):
    present = np.concatenate([[True] * kept + [False] * lost for kept, lost in runs] + [[True]])
    stays = np.concatenate([[False] * kept + [lost > 12] * lost for kept, lost in runs] + [[False]])
    ramp = np.arange(len(present), dtype=float)[:, None] * [1, -2]
    bridge = GapBridge(rate_hz=250, channels=2)
    parts = np.split(np.where(present[:, None], ramp, np.nan), sorted(cuts))
    out = np.concatenate([*map(bridge.process, parts), bridge.flush()])
    np.testing.assert_allclose(out, np.where(stays[:, None], np.nan, ramp))
