import numpy as np
import pytest
from scipy import fft, linalg

from erpscreen_core.cells import FaultCodes, grade, survey
from erpscreen_core.spectra import (
    across_channels,
    band_power,
    band_powers,
    eigenvalues,
    subtract_channel_mean,
    total_power,
    window_spectra,
)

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
    found, chosen = across_channels(x, columns), x[:, columns]
    np.testing.assert_array_equal(found.median, np.median(chosen, axis=1))
    np.testing.assert_allclose(found.mean, chosen.mean(axis=1), atol=1e-4)
    np.testing.assert_allclose(found.squares, count * chosen.var(axis=1), rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("channels", CHANNELS)
def test_a_survey_gives_extremes_and_products(channels):
    cells, probes = noise(5, 31, channels).astype(float), noise(31, 4).astype(float)
    low, high, products = survey(cells, probes)
    np.testing.assert_array_equal([low, high], [cells.min(axis=1), cells.max(axis=1)])
    np.testing.assert_allclose(products, probes.T @ cells, atol=1e-8)


@pytest.mark.parametrize("channels", CHANNELS)
def test_cells_are_graded_and_only_clean_ones_have_levels(channels):
    phase = 2 * np.pi * np.outer(np.arange(64), [5, 9]) / 64
    probes = np.hstack((np.cos(phase), np.sin(phase))) / 32
    cells = np.tile((3 * np.sin(phase[:, :1]) + 8 * np.cos(phase[:, 1:] + 1)), (7, 1, channels))
    cells[1, :, -1], cells[2, :3, -1], cells[3, :2, -1] = 4, 100, -100
    cells[4, 9, -1], cells[5, :, -1], cells[6, :, -1] = np.inf, 100, 0
    rails = np.tile([-100.0, 100.0], (channels, 1))
    marks = FaultCodes(flat=7, railed=8, gap=9)
    codes, levels = grade(cells, probes, rails, marks, least_clipped=3)
    assert codes[:, -1].tolist() == [0, 7, 8, 0, 9, 8, 7]
    assert not codes[:, :-1].any()
    np.testing.assert_array_equal(np.isnan(levels), np.stack([codes > 0] * 2, axis=1))
    np.testing.assert_allclose(levels[0].T, [[np.ptp(cells[0]), 8 / 2**0.5]] * channels, rtol=1e-6)
    rails[:, 0] = 0
    assert grade(cells[6:], probes, rails, marks, least_clipped=3)[0][0, -1] == 7


def complex_noise(*shape):
    return noise(*shape, 2).view(np.complex64)[..., 0]


@pytest.mark.parametrize("channels", CHANNELS)
def test_bands_are_summed_against_what_is_common(channels):
    spectra, common = complex_noise(5, 40, channels), complex_noise(5, 40)[::-1]
    bands = [slice(0, 1), slice(3, 40), slice(2, 9)]
    power = np.abs(spectra - common[:, :, None]).astype(float) ** 2
    expected = [power[:, bins].sum(axis=1) for bins in bands]
    np.testing.assert_allclose(band_powers(spectra, bands, common), expected, rtol=1e-5)


@pytest.mark.parametrize("channels", CHANNELS)
@pytest.mark.parametrize("bins", [1, 8, 11])
def test_members_lose_their_mean_and_the_others_become_zero(channels, bins):
    spectra, members = complex_noise(6, 11, channels), noise(6, channels) > 0
    members[0], members[1] = False, True
    kept = np.ma.array(spectra[:, :bins], mask=np.repeat(~members[:, None], bins, axis=1))
    expected = (kept - kept.mean(axis=2, keepdims=True)).filled(0)
    np.testing.assert_allclose(
        subtract_channel_mean(spectra, members, bins=bins), expected, atol=1e-4
    )


@pytest.mark.parametrize("size", [1, 2, 3, 8, 19, 64])
def test_eigenvalues_match_lapack_at_any_scale_and_rank(size):
    roots = complex_noise(11, size, size).astype(complex)
    roots[1, :, 1:], roots[2], roots[3] = 0, 0, np.eye(size)
    matrices = roots @ roots.conj().transpose(0, 2, 1)
    matrices[4], matrices[5], matrices[6] = -matrices[4], 1e-30 * matrices[5], 1e30 * matrices[6]
    matrices[7] = np.diag(np.arange(size) - 1)
    expected = np.array([linalg.eigvalsh(matrix) for matrix in matrices])
    errors = np.abs(eigenvalues(matrices, range(size)) - expected).max(axis=1)
    assert (errors <= 1e-13 * np.abs(expected).max(axis=1) + 1e-90).all()
    np.testing.assert_allclose(eigenvalues(matrices, [-1])[0], expected[0, -1])


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda x: window_spectra(x, [45], np.ones(256), size=256, bins=9), "within the 300"),
        (lambda x: window_spectra(x, [-1], np.ones(256), size=256, bins=9), "within the 300"),
        (lambda x: window_spectra(x, [0], np.ones(200), size=200, bins=9), "power of two"),
        (lambda x: window_spectra(x, [0], np.ones(16), size=16, bins=10), "10 bins"),
        (lambda x: window_spectra(x, [0], np.ones((2, 16)), size=16, bins=9), "one taper"),
        (lambda x: across_channels(x, [4]), "among the 4"),
        (lambda x: across_channels(x, []), "among the 4"),
        (lambda x: across_channels(x, [1, 1]), "must differ"),
        (lambda x: band_powers(x[None] + 0j, [slice(1)], x[:1] + 0j), "What is common"),
        (lambda x: subtract_channel_mean(x[None] + 0j, x[:1] > 0, bins=301), "do not fit"),
        (lambda x: subtract_channel_mean(x[None] + 0j, x[:2] > 0, bins=3), "do not fit"),
        (lambda x: eigenvalues(x[None] + 0j, [0]), "count, n, n"),
        (lambda x: grade(x[None], x, x[:3, :2], FaultCodes(1, 2, 3), least_clipped=3), "Rails"),
        (lambda x: band_power(x[None] + 0j, slice(300, 310)), "one run"),
        (lambda x: survey(x[None], np.ones((299, 4))), "Probes"),
    ],
)
def test_what_would_read_out_of_bounds_is_refused(call, says):
    with pytest.raises(ValueError, match=says):
        call(noise(300, 4))
