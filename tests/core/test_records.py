import numpy as np
import pytest

from erpscreen_core.records import FULL_SCALE, decode_records, encode_records


def counts_in(record, offset, samples, width):
    starts = range(offset, offset + samples * width, width)
    return [
        int.from_bytes(record[at : at + width].tobytes(), "little", signed=True) for at in starts
    ]


@pytest.mark.parametrize("width", [2, 3])
def test_records_are_little_endian_and_signed(width):
    records = np.random.default_rng(0).integers(0, 256, (4, 60 * width), np.uint8)
    offsets, scaling = [40 * width, 1], [(0.5, 3), (-2, 0)]
    expected = [
        np.concatenate([counts_in(record, offset, 20, width) for record in records]) * gain + zero
        for offset, (gain, zero) in zip(offsets, scaling, strict=True)
    ]
    found = decode_records(records, offsets, scaling, samples=20, width=width)
    np.testing.assert_array_equal(found.T, expected)


def test_counts_are_rounded_to_even_and_clipped_and_a_gap_is_zero():
    signal = np.array([[0.25, np.nan], [0.75, 1e9], [-0.75, -np.inf], [-1000.1, 7]])
    first, second = encode_records(signal, samples=2, scale=2, spare_bytes=3)
    assert counts_in(first, 0, 5, 3) == [0, 2, 0, FULL_SCALE, 0]
    assert counts_in(second, 0, 5, 3) == [-2, -2000, -FULL_SCALE, 14, 0]


@pytest.mark.parametrize(("offset", "width"), [(-1, 2), (5, 2), (2, 3), (0, 1)])
def test_what_would_read_out_of_bounds_is_refused(offset, width):
    with pytest.raises(ValueError, match="must"):
        decode_records(np.zeros((1, 10), np.uint8), [offset], [(1, 0)], samples=3, width=width)
