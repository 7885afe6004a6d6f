"""The one interface that every amplifier has."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from erpscreen_core.records import FULL_SCALE

Float64 = NDArray[np.float64]

CONVERSION_HZ = 250.0
GAINS = (1, 2, 4, 6, 8, 12, 24)
SILENCE_S = 1.5  # a board that dies says nothing; a healthy link pauses for half a second at most
MISSING = 255


def uv_per_count(gain: int) -> float:
    """Return the microvolts per count of the ADS1299, the converter in both amplifiers."""
    return 4_500_000 / gain / FULL_SCALE


class Message(str):
    """An English string that keeps its template and figures, so that a page can translate it."""

    template: str
    figures: dict[str, object]

    def __new__(cls, template: str, /, **figures: object) -> Self:
        message = super().__new__(cls, template.format(**figures) if figures else template)
        message.template, message.figures = template, figures
        return message


class AmplifierError(Exception):
    """The amplifier cannot be used now. The message names the cause and the cure."""


class WrongDataError(AmplifierError):
    """The amplifier is there, but what it sends cannot be used."""


class SelfTestError(AmplifierError):
    """The self-test failed. Connecting again would not help: someone must fix the cause."""

    def __init__(self, cause: str | AmplifierError) -> None:
        text = cause if isinstance(cause, str) else cause.args[0]
        why = text if isinstance(text, Message) else Message(text)
        super().__init__(Message("The amplifier failed its self-test. {cause}", cause=why))


@dataclass(frozen=True, kw_only=True)
class Setup:
    kind: str = "cyton"
    """A name in `registry.AMPLIFIERS`."""
    port: str | None = None
    """None to search for it."""
    channels: int = 8
    gain: int = 24
    invert: bool | None = None
    """Whether the wire carries reference minus scalp. None for the board's usual wiring."""


@dataclass(frozen=True, kw_only=True)
class Description:
    name: str
    port: str
    channels: int
    rate_hz: float
    """The nominal sample rate. The converter's oscillator can be 1% off, so measure it."""
    uv_per_count: float
    delay_s: float
    """How late the EEG is on the timeline."""
    has_pins: bool
    emulated: bool
    warnings: tuple[str, ...] = ()
    measures_impedance: bool = True


@dataclass(frozen=True)
class Block:
    """What has arrived since the last read."""

    samples_uv: Float64
    """(samples, channels), scalp minus reference. Gaps over 50 ms are NaN; shorter are bridged."""
    pins: NDArray[np.uint8]
    """(conversions, 2) at 250 Hz: button, then trigger. MISSING where a packet was lost."""
    arrived_s: float
    """When the last of those conversions reached the host."""
    lost_packets: int


class Amplifier(Protocol):
    description: Description

    def self_test(self) -> None:
        """Check scale and framing with the internal test signal, where the board has one.

        Raises SelfTestError if it fails, and any other AmplifierError if the link was lost.
        """

    def impedance_ohms(self, channel: int) -> float | None:
        """Return an estimate, or None where it cannot be measured. Do not call while streaming."""

    def start(self) -> None:
        """Start streaming. Samples and conversions both count from zero again."""

    def read(self) -> Block:
        """Return what has arrived, without waiting. Raises AmplifierError once the stream has died."""

    def stop(self) -> None: ...

    def close(self) -> None: ...
