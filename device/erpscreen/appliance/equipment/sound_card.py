"""The real audio output, through PortAudio."""

import re
import threading
import time
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from erpscreen.appliance.equipment.mixer import STEPS, Mixer
from erpscreen.appliance.equipment.sounds import AUDIO_HZ
from erpscreen.errors import DeviceError, listed

_BLOCK_FRAMES = 2400
_LATENCY_S = 0.25  # generous, since the trigger and not the buffer gives each sound's time
_ON_BOARD = re.compile("bcm2835|hdmi", re.IGNORECASE)  # a Pi's noisy jack, and its screens
_PORTAUDIO = threading.RLock()
_open: set["SoundCard"] = set()


def _sounddevice() -> ModuleType:
    try:
        import sounddevice
    except OSError:
        raise DeviceError("PortAudio is missing; install the package libportaudio2.") from None
    module: ModuleType = sounddevice
    return module


class Found(NamedTuple):
    number: int
    label: str
    """As PortAudio has it, such as "USB Audio Device: - (hw:1,0)"."""

    @property
    def name(self) -> str:
        """Without the card's number, which can change at each start."""
        return re.sub(r"(: -)? \((plug)?hw:\d+,\d+\)$", "", self.label)

    @property
    def card(self) -> int | None:
        match = re.search(r"hw:(\d+),\d+\)$", self.label)
        return int(match[1]) if match else None


def list_outputs() -> list[Found]:
    sounddevice = _sounddevice()
    with _PORTAUDIO:
        if not _open:  # PortAudio lists devices only as it starts, and a restart ends its streams
            sounddevice._terminate()
            sounddevice._initialize()
        devices = enumerate(sounddevice.query_devices())
    return [Found(i, str(d["name"])) for i, d in devices if d["max_output_channels"] >= 2]


def find_output(wanted: str) -> Found:
    """A Pi's own outputs are passed over unless they are asked for by name. So are sound servers:
    they suspend idle outputs, and their clocks stand still."""
    outputs = list_outputs()
    for output in outputs:
        if (
            wanted.lower() in output.label.lower()
            if wanted
            else output.card is not None and not _ON_BOARD.search(output.label)
        ):
            return output
    missing = f"sound output named {wanted}" if wanted else "USB sound adapter"
    found = f", or choose one of {listed(o.name for o in outputs)}" if outputs else ""
    raise DeviceError(f"No {missing} was found; plug it in{found}.")


class SoundCard:
    """Stays open from before the first sound until after the last."""

    def __init__(self, mixer: Mixer, device: str) -> None:
        self._mixer = mixer
        with _PORTAUDIO:
            self._start(device)
            _open.add(self)

    def _start(self, device: str) -> None:
        sounddevice = _sounddevice()
        try:
            self._stream = sounddevice.OutputStream(
                device=find_output(device).number,
                samplerate=AUDIO_HZ,
                channels=2,
                dtype="int16",
                blocksize=_BLOCK_FRAMES,
                latency=_LATENCY_S,
                dither_off=True,
                callback=self._fill,
            )
            self._latency_s = float(self._stream.latency)
            self._stream.start()
        except sounddevice.PortAudioError as error:
            raise DeviceError(
                f"The sound output cannot be opened ({error.args[0]}); close whatever else uses it."
            ) from None

    def _fill(self, out: NDArray[np.int16], frames: int, times: Any, status: Any) -> None:
        ahead_s = times.outputBufferDacTime - times.currentTime
        if not (times.currentTime and 0 <= ahead_s < 5):  # its clock does not run
            ahead_s = self._latency_s
        self._mixer.underruns += bool(status.output_underflow)
        block = np.empty(out.shape, np.float32)
        self._mixer.render(block, time.monotonic() + ahead_s)
        out[:] = (block * STEPS).clip(-STEPS, STEPS - 1)

    def close(self) -> None:
        with _PORTAUDIO:
            self._stream.close()
            _open.discard(self)
