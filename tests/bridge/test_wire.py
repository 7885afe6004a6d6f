"""The decoder against real captures and garbage, and the emulator against BrainFlow."""

import threading
import time
from importlib.resources import files

import numpy as np
import pytest

from erpscreen_bridge.assembly import Assembler
from erpscreen_bridge.emulators.cyton_firmware import Firmware
from erpscreen_bridge.sequence import Sequencer
from erpscreen_core import decode_cerelog, decode_cyton


def plain_parse(frame):
    return [int.from_bytes(frame[i : i + 3], "big", signed=True) for i in range(2, 26, 3)]


def decode_in_pieces(data, cuts):
    found, pending, last = [], b"", None
    for index, (start, end) in enumerate(zip([0, *cuts], [*cuts, len(data)], strict=True)):
        pending += data[start:end]
        frames = decode_cyton(pending, last_counter=last, final=index == len(cuts))
        pending = pending[frames.used_bytes :]
        assert len(pending) < 99
        found += frames.counts.tolist()
        last = int(frames.extras[-1, 0]) if len(frames.counts) else last
    return found


def test_a_real_capture_decodes_to_its_whole_frames(data):
    raw = (data / "formats/cyton_serial/derived/raw_packets.bin").read_bytes()
    frames = [raw[i : i + 33] for i in range(0, len(raw), 33)]
    expected = [plain_parse(frame) for frame in frames if frame[-1] == 0xC0]
    assert len(expected) == 1637
    del expected[-1]  # the lone frame of a last run, for which no neighbour can vouch
    assert decode_cyton(raw, final=True).counts.tolist() == expected
    assert decode_in_pieces(raw, list(range(7, len(raw), 50))) == expected


def test_the_extremes_of_24_bits():
    payload = bytes.fromhex("000001 ffffff 0003e8 7fffff 800000 a0a0a0 c0c0c0 242424")
    stream = b"".join(bytes([0xA0, n]) + payload + bytes(6) + b"\xc0" for n in range(3))
    counts = decode_cyton(stream, final=True).counts
    assert counts[:, :5].tolist() == [[1, -1, 1000, 8388607, -8388608]] * 3


@pytest.mark.parametrize("seed", range(30))
def test_damage_costs_only_the_frames_near_it_and_invents_none(seed):
    rng = np.random.default_rng(seed)
    frames = rng.integers(0, 256, (400, 33), dtype=np.uint8)
    frames[:, 0], frames[:, 1], frames[:, 32] = 0xA0, np.arange(400) % 256, 0xC6
    frames[:, 5] = 0xA0  # an electrode offset can hold a false start byte in place
    parts = [frame.tobytes() for frame in frames]
    truth = {tuple(plain_parse(part)) for part in parts}
    for at in range(10, 400, 20):
        cut = int(rng.integers(1, 33))
        parts[at] = [parts[at][:cut], parts[at][cut:], rng.bytes(3 * cut), b""][rng.integers(4)]
    stream = b"".join(parts)
    found = decode_in_pieces(stream, sorted(rng.integers(0, len(stream), 60).tolist()))
    assert set(map(tuple, found)) <= truth
    assert len(found) >= 378


@pytest.mark.parametrize("seed", range(20))
def test_garbage_cannot_crash_the_pipeline_or_fill_the_memory(seed):
    rng = np.random.default_rng(seed)
    alphabet = np.array([0xA0, 0xC0, 0xC6, 0xAB, 0xCD, 31, 0xDC, 0xBA, 0, 1, 2, 255], np.uint8)
    sequencer, assembler = Sequencer(stride=2), Assembler(daisy=True, uv_per_count=1)
    for _ in range(20):
        junk = rng.choice(alphabet, rng.integers(0, 3000)).tobytes()
        assert decode_cerelog(junk).used_bytes > len(junk) - 37
        frames = decode_cyton(junk, last_counter=0)
        places = sequencer.place(frames.stamps_ms, frames.extras[:, 0].astype(np.int64), 0.1)
        block = assembler.block(places, frames.counts, frames.extras[:, 2:], 0)
        assert len(block.pins) <= 600 * len(frames.counts)


@pytest.mark.parametrize(
    ("sent", "reply"),
    [
        (b"V", b"v3.1.2$$$"),
        (b"x3060110X", b"Success: Channel set for 3$$$"),
        (b"x30X", b"Failure: too few chars$$$"),
        (b"z401Z", b"Success: Lead off set for 4$$$"),
        (b"/3v//", b"Success: digital$$$" + b"OpenBCI V3 8-16 channel\n"),
        (b"cC", b"daisy removed$$$daisy attached16$$$"),
        (b"bd", b""),
        (b"<", b",Time stamp ON$$$"),
        (b"x1", b"Timeout processing multi byte message"),
        (b"\xf0\x07", b"Success: System is Up$$$"),
    ],
)
def test_the_emulator_answers_as_the_firmware_does(sent, reply):
    firmware = Firmware(daisy=True, version="3.1.2")
    firmware.receive(sent, 0)
    answer = firmware.replies(2)
    assert answer.startswith(reply)
    assert bool(answer) == bool(reply)


@pytest.mark.parametrize("daisy", [False, True])
def test_brainflow_reads_the_emulator_and_agrees_with_our_driver(bench, daisy, monkeypatch):
    from brainflow.board_shim import BoardShim, BrainFlowInputParams

    # On Python 3.11 BrainFlow looks for its library through pkg_resources, which no longer exists.
    monkeypatch.setattr("brainflow.board_shim.files", lambda _: files("brainflow"))
    channels, step = (16, 2) if daisy else (8, 1)
    bench.emulate(daisy=daisy)
    # A slow sawtooth with a period of two seconds, so that both clients see the same samples.
    bench.waves.at = lambda t: np.linspace(-9e4, 9e4, 16) + np.rint(250 * t[:, None]) % 500 * 3
    bench.connect(channels=channels, invert=False)
    ours = bench.stream(4)[10:]
    bench.amplifier.close()
    bench.clock.sleep(0.1)
    bench.board.firmware.receive(b"/0>", 0)

    done = threading.Event()
    bench.clock.speed = 1

    def run_board():
        while not done.is_set():
            bench.clock.sleep(0.02)

    thread = threading.Thread(target=run_board)
    thread.start()
    BoardShim.disable_board_logger()
    parameters = BrainFlowInputParams()
    parameters.serial_port = str(bench.path.resolve())
    client = BoardShim(2 * daisy, parameters)
    try:
        client.prepare_session()
        client.start_stream()
        deadline = time.monotonic() + 60
        while client.get_board_data_count() < 600 // step and time.monotonic() < deadline:
            done.wait(0.1)
        theirs = client.get_board_data()
    finally:
        client.release_session()
        done.set()
        thread.join()
    assert (np.diff(theirs[0]) % 256 == step).all()
    theirs = theirs[1 : channels + 1, 10:].T
    for bank in range(0, channels, 8):
        a, b = (x[:, bank : bank + 8] for x in (ours, theirs))
        # Line the two up at the middle of a tooth. Their instants may differ by one conversion.
        a, b = (x[np.abs(x[:-30, 0] - np.median(a[:, 0])).argmin() :][:20] for x in (a, b))
        np.testing.assert_allclose(a, b, atol=3.1 if daisy else 1e-6)
        np.testing.assert_allclose(a - a[:, :1], b - b[:, :1], atol=0.05)
