"""What can go wrong between the electrodes and the host."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(kw_only=True)
class Faults:
    """Fields may be changed while the emulator runs. Times count from its start."""

    rate_error: float = 0.0
    """The error of the converter's clock: 0.01 is 1% fast. Fixed at the start."""
    loss: float = 0.0
    """The share of packets lost, in clusters of gaps of 1 to 10."""
    long_gaps: tuple[tuple[float, int], ...] = ()
    """Each gap's start in seconds, and its length in packets."""
    batch_s: float = 0.0
    """The USB chip delivers in lumps this far apart."""
    torn_per_s: float = 0.0
    """Frames that are cut short."""
    chatter_per_s: float = 0.0
    """Text and commas between frames."""
    odd_stamps_per_s: float = 0.0
    """Time stamps that repeat or step back."""
    half_lost_per_s: float = 0.0
    """Single packets lost, which with a Daisy is half of a sample."""
    silence_s: tuple[float, float] | None = None
    """The start and end of a time in which the board is dead. It then starts afresh."""
    reset_at_s: float | None = None
    streaming_at_open: bool = False
    leftover_mode: int = 0
    """The board mode in which an earlier program left a Cyton."""
    railed: tuple[int, ...] = ()
    """The channels that are stuck at full scale, counted from 0."""
    crosstalk_uv: float = 0.0
    """How much of the trigger reaches every channel."""
    floating_trigger: bool = False
    shifted_payload: bool = False
    """Packets shifted by a byte, as from new board firmware behind old radio firmware."""
    firmware: str = "3.1.2"


class RadioLoss:
    """Packet loss as OpenBCI's logs show it: about five gaps in each second that has any."""

    _GAPS = 5
    _LENGTHS = np.array([0.34, 0.28, 0.16, 0.09, 0.05, 0.035, 0.02, 0.015, 0.005, 0.005])

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._planned = np.zeros(0, bool)

    def lost(self, packets: int, share: float) -> NDArray[np.bool_]:
        """Return which of the next `packets` are lost, with `share` of them lost on average."""
        while len(self._planned) < packets:
            self._planned = np.concatenate((self._planned, self._one_second_of_losses(share)))
        lost, self._planned = self._planned[:packets], self._planned[packets:]
        return lost.copy()

    def _one_second_of_losses(self, share: float) -> NDArray[np.bool_]:
        second, lengths = np.zeros(250, bool), np.arange(1, 11)
        if self._rng.random() < share * 250 / (self._GAPS * (self._LENGTHS @ lengths)):
            for length in self._rng.choice(lengths, self._GAPS, p=self._LENGTHS):
                start = self._rng.integers(250 - length)
                second[start : start + length] = True
        return second
