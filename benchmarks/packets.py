"""Decoding five minutes of a Cyton's stream."""

import struct

import numpy as np

from benchmarks.harness import best_times, speed_up
from erpscreen_core import decode_cyton

_FRAME = struct.Struct(">xB" + "bH" * 8 + "BBIB")  # struct has no 24-bit type


def with_struct(data):
    found, at, last = [], 0, len(data) - _FRAME.size
    while at <= last:
        if data[at] != 0xA0 or not 0xC0 <= data[at + 32] <= 0xC6:
            at += 1
            continue
        fields = _FRAME.unpack_from(data, at)
        counts = [
            high << 16 | low for high, low in zip(fields[1:17:2], fields[2:17:2], strict=True)
        ]
        found.append((counts, fields[19], fields[0], fields[17], fields[18]))
        at += _FRAME.size
    return found


def run():
    frames = np.random.default_rng(0).integers(0, 256, (75_000, 33), dtype=np.uint8)
    frames[:, 0], frames[:, 1], frames[:, 32] = 0xA0, np.arange(len(frames)) % 256, 0xC6
    data = frames.tobytes()
    ours, theirs = decode_cyton(data, final=True), with_struct(data)
    assert ours.counts.tolist() == [frame[0] for frame in theirs]
    assert ours.stamps_ms.tolist() == [frame[1] for frame in theirs]
    times = best_times(lambda: decode_cyton(data, final=True), lambda: with_struct(data))
    yield speed_up("Cyton packets, against struct", *times, 50)
