"""What both emulated boards share: the pty, the converter, and a lossy wire."""

import os
import termios
import threading
import tty
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from erpscreen_bridge.amplifier import CONVERSION_HZ, Float64
from erpscreen_bridge.emulators.faults import Faults, RadioLoss
from erpscreen_core.records import FULL_SCALE

Bytes = NDArray[np.uint8]
Counts = NDArray[np.int64]

_BACKLOG_BYTES = 1 << 16  # what the host has not read by then is lost, as in a real port
_CHATTER = (b",", b"Success: digital$$$", b"v3.1.2$$$", b"16$$$", b"\xa0\xc0")


class Signal(Protocol):
    """Whatever the electrodes and pins are attached to."""

    def sample(self, first: int, count: int) -> tuple[Float64, NDArray[np.bool_]]:
        """Return `count` conversions from number `first`, which never goes back.

        They are (count, 16) microvolts, scalp minus reference, and (count, 2) for whether the
        button and the trigger are active.
        """

    def impedance_ohms(self, channel: int) -> float: ...


class Board:
    """An emulated amplifier. Call `advance` as time passes.

    `path` is a link to the pty, and survives replugging.
    """

    def __init__(self, signal: Signal, path: Path, faults: Faults, *, seed: int = 0) -> None:
        self.signal, self.path, self.faults = signal, path, faults
        self.rate_hz = CONVERSION_HZ * (1 + faults.rate_error)
        self.streaming = False
        self.received = bytearray()
        self._rng = np.random.default_rng(seed)
        self._radio = RadioLoss(self._rng)
        self._pty: tuple[int, int] | None = None
        self._outgoing = bytearray()
        self._lock = threading.RLock()  # another thread may unplug the board
        self._now = self._delivered_s = 0.0
        self._converted = 0
        self._recent: Float64 | None = None
        self._was_dead = False
        self.plug_in()

    def plug_in(self) -> None:
        with self._lock:
            if self._pty is None:
                self._pty = master, slave = os.openpty()
                tty.setraw(slave)
                os.set_blocking(master, False)
                self.path.symlink_to(os.ttyname(slave))

    def unplug(self) -> None:
        with self._lock:
            if self._pty is not None:
                self.path.unlink(missing_ok=True)
                for end in self._pty:
                    os.close(end)
                self._pty = None

    @property
    def is_dead(self) -> bool:
        silence = self.faults.silence_s
        return silence is not None and silence[0] <= self._now < silence[1]

    def advance(self, now_s: float) -> None:
        with self._lock:
            self._advance(now_s)

    def _advance(self, now_s: float) -> None:
        self._read_from_host()  # first, since the host wrote before this stretch of time
        self._now = now_s
        if self._was_dead and not self.is_dead:
            self._power_up()
        self._was_dead = self.is_dead
        first, self._converted = self._converted, int(now_s * self.rate_hz) + 1
        if self.streaming and not self.is_dead and self._converted > first:
            self._send(self._frames(first, self._converted - first), first)
        else:
            self._recent = None
        self._tick()
        self._write_to_host()

    def _power_up(self) -> None:
        raise NotImplementedError

    def _handle_commands(self, data: bytes) -> None:
        raise NotImplementedError

    def _frames(self, first: int, count: int) -> Bytes:
        raise NotImplementedError

    def _tick(self) -> None:
        """Queue any replies that are due. It is called at each `advance`."""

    def _host_speed(self) -> int:
        return int(termios.tcgetattr(self._pty[1])[5]) if self._pty else 0

    def _inputs(self, first: int, count: int) -> tuple[Float64, NDArray[np.bool_]]:
        uv, pins = self.signal.sample(first, count)
        return uv + self.faults.crosstalk_uv * pins[:, 1:], pins

    def _convert(
        self, uv: Float64, uv_per_count: Float64 | float, filtered_uv: Float64 | float = 0.0
    ) -> Counts:
        """Return counts, after a delay of 6 ms and a droop of 3% at 20 Hz, as from the sinc filter.

        `filtered_uv` is added after that filter, having been through it already.
        """
        past = np.repeat(uv[:1], 2, axis=0) if self._recent is None else self._recent
        joined = np.concatenate((past, uv))
        self._recent = joined[-2:]
        counts = np.rint(((joined[:-2] + joined[1:-1]) / 2 + filtered_uv) / uv_per_count)
        counts[:, list(self.faults.railed)] = FULL_SCALE
        return np.asarray(counts.clip(-FULL_SCALE - 1, FULL_SCALE), dtype=np.int64)

    def _random_events(self, per_s: float, count: int) -> NDArray[np.bool_]:
        """Return which of `count` conversions have an event that occurs `per_s` times a second."""
        return self._rng.random(count) < per_s / CONVERSION_HZ if per_s else np.zeros(count, bool)

    def _stamps(self, first: int, count: int, zero_s: float) -> Bytes:
        stamps = (((first + np.arange(count)) / self.rate_hz - zero_s) * 1000).astype(np.int64)
        if (odd := self._random_events(self.faults.odd_stamps_per_s, count)).any():
            stamps[odd] -= self._rng.choice([4, 8, 40], odd.sum())
        return (stamps % (1 << 32)).astype(">u4").view(np.uint8).reshape(count, 4)

    def _send(self, frames: Bytes, first: int) -> None:
        faults, count = self.faults, len(frames)
        lost = self._radio.lost(count, faults.loss)
        lost |= self._random_events(faults.half_lost_per_s, count)
        for at_s, packets in faults.long_gaps:
            start = int(at_s * self.rate_hz) - first
            lost[max(0, start) : max(0, start + packets)] = True
        frames = frames[~lost]
        torn = self._random_events(faults.torn_per_s, len(frames))
        chatter = self._random_events(faults.chatter_per_s, len(frames))
        done = 0
        for index in np.flatnonzero(torn | chatter).tolist():
            keep = self._rng.integers(1, frames.shape[1]) if torn[index] else None
            self._outgoing += frames[done:index].tobytes() + frames[index, :keep].tobytes()
            words = _CHATTER[self._rng.integers(len(_CHATTER))]
            if chatter[index]:
                self._outgoing += words
            done = index + 1
        self._outgoing += frames[done:].tobytes()

    def _read_from_host(self) -> None:
        if self._pty is not None:
            with suppress(BlockingIOError):
                data = os.read(self._pty[0], 4096)
                self.received += data
                self._handle_commands(data)

    def _write_to_host(self) -> None:
        if self._pty is None:
            self._outgoing.clear()
        elif self._now - self._delivered_s >= self.faults.batch_s or not self.streaming:
            self._delivered_s = self._now
            with suppress(BlockingIOError):
                while self._outgoing:
                    del self._outgoing[: os.write(self._pty[0], self._outgoing)]
            del self._outgoing[_BACKLOG_BYTES:]


def pack_counts(counts: Counts) -> Bytes:
    """Return (frames, 8) counts as 24 bytes a frame, most significant first."""
    return counts.astype(">i4").view(np.uint8).reshape(len(counts), 8, 4)[:, :, 1:].reshape(-1, 24)
