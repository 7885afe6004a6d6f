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
from erpscreen.errors import DeviceError, join_names
from erpscreen.i18n import lazy_tr

_BLOCK_FRAMES = 2400
_LATENCY_S = 0.25  # generous, since the trigger and not the buffer gives each sound's time
_ON_BOARD = re.compile("bcm2835|hdmi", re.IGNORECASE)  # a Pi's noisy jack, and its screens
_PORTAUDIO_LOCK = threading.RLock()
_open_cards: set["SoundCard"] = set()


def _sounddevice() -> ModuleType:
    try:
        import sounddevice
    except OSError:
        raise DeviceError("PortAudio is missing; install the package libportaudio2.") from None
    module: ModuleType = sounddevice
    return module


class OutputDevice(NamedTuple):
    """An output device, as PortAudio lists it."""

    number: int
    label: str
    """PortAudio's name for it, such as "USB Audio Device: - (hw:1,0)"."""

    @property
    def name(self) -> str:
        """The label without the card's number, which can change at each start."""
        return re.sub(r"(: -)? \((plug)?hw:\d+,\d+\)$", "", self.label)

    @property
    def card(self) -> int | None:
        match = re.search(r"hw:(\d+),\d+\)$", self.label)
        return int(match[1]) if match else None


def list_outputs() -> list[OutputDevice]:
    sounddevice = _sounddevice()
    with _PORTAUDIO_LOCK:
        # PortAudio lists devices only as it starts, and a restart ends its streams.
        if not _open_cards:
            sounddevice._terminate()
            sounddevice._initialize()
        devices = enumerate(sounddevice.query_devices())
    return [
        OutputDevice(number, str(device["name"]))
        for number, device in devices
        if device["max_output_channels"] >= 2
    ]


def find_output(name: str) -> OutputDevice:
    """Return the first output whose label contains `name`, or without one, the first adapter.

    A Pi's own outputs are skipped unless they are named. So are sound servers: they suspend idle
    outputs, and their clocks stand still.
    """
    outputs = list_outputs()
    for output in outputs:
        if name:
            is_match = name.lower() in output.label.lower()
        else:
            is_match = output.card is not None and not _ON_BOARD.search(output.label)
        if is_match:
            return output
    missing = (
        lazy_tr("sound output named {name}", name=name) if name else lazy_tr("USB sound adapter")
    )
    if outputs:
        others = join_names(other.name for other in outputs)
        raise DeviceError(
            lazy_tr(
                "No {missing} was found; plug it in, or choose one of {others}.",
                missing=missing,
                others=others,
            )
        )
    raise DeviceError(lazy_tr("No {missing} was found; plug it in.", missing=missing))


class SoundCard:
    """Plays a mixer's stream. It stays open from before the first sound until after the last."""

    def __init__(self, mixer: Mixer, device: str) -> None:
        self._mixer = mixer
        with _PORTAUDIO_LOCK:
            self._start(device)
            _open_cards.add(self)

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
            cause = lazy_tr("it is busy or does not answer", in_english=str(error.args[0]))
            raise DeviceError(
                lazy_tr(
                    "The sound output cannot be opened ({cause}); close whatever else uses it.",
                    cause=cause,
                )
            ) from None

    def _fill(self, out: NDArray[np.int16], frames: int, times: Any, status: Any) -> None:
        ahead_s = times.outputBufferDacTime - times.currentTime
        if not (times.currentTime and 0 <= ahead_s < 5):  # its clock does not run
            ahead_s = self._latency_s
        if status.output_underflow:
            self._mixer.underruns += 1
        block = np.empty(out.shape, np.float32)
        self._mixer.render(block, time.monotonic() + ahead_s)
        out[:] = (block * STEPS).clip(-STEPS, STEPS - 1)

    def close(self) -> None:
        with _PORTAUDIO_LOCK:
            self._stream.close()
            _open_cards.discard(self)
