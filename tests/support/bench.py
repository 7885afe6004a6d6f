"""A SIMULATED patient, wired to a box under QEMU by USB: amplifier, sound adapter and button."""

import os
import threading
import time
from collections import deque
from contextlib import suppress

import numpy as np

from erpscreen.appliance.simulation.rig import Scene
from erpscreen.appliance.simulation.speaker import Speaker
from support.sound_level import loudest_db

PORT = "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_SIMULATED-if00-port0"
FULL_SCALE_DB = 104.0
"""Of these headphones, with the adapter's volume at its highest."""
_HZ, _HEADER_BYTES, _BLOCK = 48_000, 44, 4800
_LATENCY_S = 0.25  # a sound is known only once two blocks of it are in the file


def frames_in(content):
    return np.frombuffer(content[: len(content) // 4 * 4], "<i2").reshape(-1, 2) / 32768


class _Headphones(Speaker):
    """Listens to the WAV file that QEMU is writing."""

    def __init__(self, path, ear):
        super().__init__(None, 0, lambda: FULL_SCALE_DB, ear)
        self._path, self._starts_s = path, deque(maxlen=10)

    def advance(self, now_s):
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            file.seek(_HEADER_BYTES + 4 * self._frames)
            while len(content := file.read(4 * _BLOCK)) == 4 * _BLOCK:
                written = (os.fstat(file.fileno()).st_size - _HEADER_BYTES) // 4
                self._starts_s.append(now_s - written / _HZ)
                self._blocks[:_BLOCK] = self._blocks[_BLOCK:]
                self._blocks[_BLOCK:] = frames_in(content)
                self._listen(self._frames - _BLOCK)
                self._frames += _BLOCK

    def _time_of(self, frame):
        """The file grows in lumps, so the promptest of the last second tells the time best."""
        return min(self._starts_s) + frame / _HZ + _LATENCY_S


class Bench:
    def __init__(self, box):
        self._box, self._plugs, self._presses = box, 0, 0
        self.patient, self._board = Scene().build("cyton", 8, box.folder / "amplifier")
        self.wavs = [box.folder / f"sound{number}.wav" for number in range(2)]
        self._headphones = [_Headphones(path, self.patient.hear) for path in self.wavs]
        self._unused_outputs, self._has_button = ["sound0", "sound1"], False
        self._closing, self._began_s = threading.Event(), time.monotonic()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def qemu_options(self):
        wav = "wav,out.frequency=48000,out.channels=2,out.format=s16"
        return [w for path in self.wavs for w in ("-audiodev", f"{wav},id={path.stem},path={path}")]

    def plug_amplifier(self):
        self._plugs += 1
        name, device = f"serial{self._plugs}", os.path.realpath(self._board.path)
        self._box.qmp(
            "chardev-add", id=name, backend={"type": "serial", "data": {"device": device}}
        )
        self._box.plug(
            "amplifier", "usb-serial", chardev=name, serial="SIMULATED", **{"always-plugged": True}
        )

    def plug_sound(self):
        self._box.plug(
            "sound",
            "usb-audio",
            audiodev=self._unused_outputs.pop(0),
            serial="SIMULATED",
            buffer=49152,
        )

    def plug_button(self):
        self._box.plug("button", "usb-kbd", serial="SIMULATED")
        self._has_button = True

    def unplug(self, name):
        self._has_button &= name != "button"
        self._box.unplug(name)

    def meter_db(self):
        """Return what a sound level meter reads now."""
        last_second = frames_in(self.wavs[0].read_bytes()[_HEADER_BYTES:])[-_HZ:]
        return loudest_db(last_second, FULL_SCALE_DB) if len(last_second) == _HZ else 0.0

    def _sounds(self):
        return [frames_in(path.read_bytes()[_HEADER_BYTES:]) for path in self.wavs]

    def loudest_db(self):
        return max(loudest_db(sound, FULL_SCALE_DB) for sound in self._sounds())

    def burst_peaks(self):
        """Return the height of the trigger's burst, for each time that the adapter was plugged in."""
        return [np.abs(sound[:, 1]).max() for sound in self._sounds()]

    def _run(self):
        while not self._closing.wait(0.01):
            now_s = time.monotonic() - self._began_s
            for headphones in self._headphones:
                headphones.advance(now_s)
            self._board.advance(now_s)
            presses_s = self.patient.presses_s[self._presses :]
            if presses_s and presses_s[0] <= now_s:
                self._presses += 1
                if self._has_button:
                    with suppress(OSError, AssertionError):
                        self._box.qmp("send-key", keys=[{"type": "qcode", "data": "spc"}])

    def close(self):
        self._closing.set()
        self._thread.join()
        self._board.unplug()
