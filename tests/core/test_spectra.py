import numpy as np
import pytest
from scipy import fft

from erpscreen_core.cells import survey
from erpscreen_core.spectra import across, band_power, total_power, window_spectra

CHANNELS = [1, 3, 4, 7, 8, 16, 19, 33]


def noise(*shape):
    return np.random.default_rng(1).normal(5, 30, shape).astype(np.float32)


@pytest.mark.parametrize("channels", CHANNELS)
@pytest.mark.parametrize(
    ("size", "length"), [(2, 2), (4, 3), (8, 8), (256, 256), (512, 500), (1024, 640)]
)
def test_spectra_match_scipy(channels, size, length):
    x, starts = noise(1500, channels), [0, 77, 1500 - length]
    tapers, common = noise(3, length) / 30, noise(1500)[::-1]
    ours = window_spectra(x, starts, tapers, size=size, bins=size // 2 + 1, common=common)
    windows = np.array([(x - common[:, None])[s : s + length] for s in starts], float)
    theirs = fft.rfft(windows * tapers[:, :, None], size, axis=1)
    np.testing.assert_allclose(ours, theirs, atol=2e-6 * np.abs(theirs).max())
    np.testing.assert_allclose(
        band_power(ours, slice(1, 9)), (np.abs(theirs[:, 1:9]) ** 2).sum(axis=1), rtol=1e-3
    )

    np.testing.assert_allclose(total_power(ours), (np.abs(theirs) ** 2).sum(axis=0), rtol=1e-3)


def test_a_loud_window_or_channel_leaks_into_no_other():
    x = np.zeros((512, 19), np.float32)
    x[:256, 3] = 1e6 * noise(256)
    power = band_power(window_spectra(x, [0, 256], np.ones(256), size=256, bins=101), slice(None))
    assert np.argwhere(power).tolist() == [[0, 3]]


@pytest.mark.parametrize("count", [*range(1, 22), 64, 90])
def test_mean_spread_and_median_across_channels_match_numpy(count):
    x, columns = noise(77, 95), np.random.default_rng(count).permutation(95)[:count].tolist()
    found, chosen = across(x, columns), x[:, columns]
    np.testing.assert_array_equal(found.median, np.median(chosen, axis=1))
    np.testing.assert_allclose(found.mean, chosen.mean(axis=1), atol=1e-4)
    np.testing.assert_allclose(found.squares, count * chosen.var(axis=1), rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("channels", CHANNELS)
def test_a_survey_gives_extremes_and_products(channels):
    cells, probes = noise(5, 31, channels).astype(float), noise(31, 4).astype(float)
    low, high, products = survey(cells, probes)
    np.testing.assert_array_equal([low, high], [cells.min(axis=1), cells.max(axis=1)])
    np.testing.assert_allclose(products, probes.T @ cells, atol=1e-8)


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda x: window_spectra(x, [45], np.ones(256), size=256, bins=9), "within the 300"),
        (lambda x: window_spectra(x, [-1], np.ones(256), size=256, bins=9), "within the 300"),
        (lambda x: window_spectra(x, [0], np.ones(200), size=200, bins=9), "power of two"),
        (lambda x: window_spectra(x, [0], np.ones(16), size=16, bins=10), "10 bins"),
        (lambda x: window_spectra(x, [0], np.ones((2, 16)), size=16, bins=9), "one taper"),
        (lambda x: across(x, [4]), "among the 4"),
        (lambda x: across(x, []), "among the 4"),
        (lambda x: band_power(x[None] + 0j, slice(300, 310)), "one run"),
        (lambda x: survey(x[None], np.ones((299, 4))), "Probes"),
    ],
)
def test_what_would_read_out_of_bounds_is_refused(call, says):
    with pytest.raises(ValueError, match=says):
        call(noise(300, 4))
