from contextlib import ExitStack

import numpy as np
import pytest

from erpscreen_bridge import Setup, VirtualClock, open_amplifier
from erpscreen_bridge.emulators import CerelogBoard, CytonBoard, Faults


class Waves:
    """A different offset on each channel, a slow ramp that tells the time, and a 10 Hz wave."""

    def __init__(self, rate_hz):
        self.rate_hz = rate_hz

    @staticmethod
    def at(times_s):
        t = np.asarray(times_s)[:, None]
        return np.linspace(-4e4, 4e4, 16) + 100 * t + 20 * np.sin(2 * np.pi * 10 * t)

    def sample(self, first, count):
        index = first + np.arange(count)
        return self.at(index / self.rate_hz), np.c_[index % 500 < 30, index % 300 < 15]

    def impedance_ohms(self, channel):
        return 5000.0 * (channel + 1)


class Bench:
    def __init__(self, path, stack):
        self.path, self.stack, self.clock = path, stack, VirtualClock()

    def emulate(self, kind="cyton", daisy=False, seed=0, version=1, **faults):
        faults = Faults(**faults)
        self.waves = Waves(250 * (1 + faults.rate_error))
        if kind == "cyton":
            self.board = CytonBoard(self.waves, self.path, faults, daisy=daisy, seed=seed)
        else:
            self.board = CerelogBoard(self.waves, self.path, faults, version=version)
        self.stack.callback(self.board.unplug)
        self.clock.followers.append(self.board.advance)
        return self

    def connect(self, **setup):
        self.amplifier = open_amplifier(Setup(port=str(self.path), **setup), self.clock)
        self.stack.callback(self.amplifier.close)
        return self.amplifier

    def stream(self, seconds):
        self.amplifier.start()
        self.started_s = (int(self.clock.now() * self.board.rate_hz) + 1) / self.board.rate_hz
        blocks = []
        for _ in range(round(seconds / 0.1)):
            self.clock.sleep(0.1)
            blocks.append(self.amplifier.read())
        self.pins = np.concatenate([block.pins for block in blocks])
        self.lost = sum(block.lost_packets for block in blocks)
        return np.concatenate([block.samples_uv for block in blocks])

    def truth(self, samples, earlier_s=0):
        """What the samples should be, if each is at its true place on the timeline."""
        about = self.amplifier.description
        rate_hz = about.rate_hz * self.board.rate_hz / 250
        times_s = self.started_s - earlier_s + np.arange(len(samples)) / rate_hz - about.delay_s
        return self.waves.at(times_s)[:, : about.channels]


@pytest.fixture
def bench(tmp_path):
    with ExitStack() as stack:
        yield Bench(tmp_path / "port", stack)
