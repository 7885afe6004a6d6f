"""The real audio output, through PortAudio."""

import threading
import time
from types import ModuleType
from typing import Any

from erpscreen.errors import DeviceError, listed
from erpscreen.recording.types import Float32
from erpscreen.visit.mixer import Mixer
from erpscreen.visit.sounds import AUDIO_HZ

_BLOCK_FRAMES = 2400
_LATENCY_S = 0.25  # generous, since the trigger and not the buffer gives each sound's time
_PORTAUDIO = threading.RLock()
_open: set["SoundCard"] = set()


def _sounddevice() -> ModuleType:
    try:
        import sounddevice
    except OSError:
        raise DeviceError("PortAudio is missing; install the package libportaudio2.") from None
    module: ModuleType = sounddevice
    return module


def find_output(wanted: str) -> tuple[int, str]:
    """The device's index and name. Sound servers are passed over unless they are asked for by
    name: they suspend idle outputs, and their clocks stand still."""
    sounddevice = _sounddevice()
    with _PORTAUDIO:
        if not _open:  # PortAudio lists devices only as it starts, and a restart ends its streams
            sounddevice._terminate()
            sounddevice._initialize()
        devices = enumerate(sounddevice.query_devices())
    outputs = {i: str(d["name"]) for i, d in devices if d["max_output_channels"] >= 2}
    for index, name in outputs.items():
        if (
            wanted.lower() in name.lower()
            if wanted
            else "hw:" in name and "hdmi" not in name.lower()
        ):
            return index, name
    found = f", or choose one of {listed(outputs.values())}" if outputs else ""
    raise DeviceError(f"No sound output {wanted or 'for headphones'} was found; plug it in{found}.")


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
                device=find_output(device)[0],
                samplerate=AUDIO_HZ,
                channels=2,
                dtype="float32",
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

    def _fill(self, out: Float32, frames: int, times: Any, status: Any) -> None:
        ahead_s = times.outputBufferDacTime - times.currentTime
        if not (times.currentTime and 0 <= ahead_s < 5):  # its clock does not run
            ahead_s = self._latency_s
        self._mixer.underruns += bool(status.output_underflow)
        self._mixer.render(out, time.monotonic() + ahead_s)

    def close(self) -> None:
        with _PORTAUDIO:
            self._stream.close()
            _open.discard(self)
