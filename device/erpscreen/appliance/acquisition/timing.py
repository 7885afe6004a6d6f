"""Relate the host's clock to the amplifier's, and find each sound's onset in the EEG."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from erpscreen.recording.types import Float64
from erpscreen_bridge.amplifier import CONVERSION_HZ

_PAIRS_PER_KNOT = 20  # clock readings in each local estimate
_SEARCH = (-0.3 * CONVERSION_HZ, 2.5 * CONVERSION_HZ)  # how early or late the sound card may be
_SCATTER = 0.03 * CONVERSION_HZ  # how far a pulse may lie from where its neighbours put it


@dataclass(frozen=True)
class ClockFit:
    """A map from the host's time to the amplifier's conversions: a rate, and local offsets."""

    rate_hz: float
    """Conversions per second of the host's clock."""
    knots_s: Float64
    offsets: Float64

    @classmethod
    def of(cls, conversions: Float64, host_s: Float64) -> "ClockFit":
        """Fit to pairs of a conversion's number and its time of arrival.

        A packet can be late but never early, so the fit uses the least delayed pair of each group.
        """
        rate_hz = CONVERSION_HZ
        groups = np.array_split(np.arange(len(host_s)), max(1, len(host_s) // _PAIRS_PER_KNOT))
        for _ in range(3):
            lead = conversions - rate_hz * host_s
            best = [group[lead[group].argmax()] for group in groups]
            chosen = best if len(best) >= 3 else slice(None)
            if np.ptp(host_s[chosen]) >= 5:
                slope = np.polyfit(host_s[chosen] - host_s[0], conversions[chosen], 1)[0]
                rate_hz = float(slope) if abs(slope / CONVERSION_HZ - 1) < 0.03 else CONVERSION_HZ
        return cls(rate_hz, host_s[best], (conversions - rate_hz * host_s)[best])

    def conversion_at(self, host_s: Float64) -> Float64:
        return self.rate_hz * host_s + np.interp(host_s, self.knots_s, self.offsets)


def place_onsets(expected: Float64, pulses: Float64) -> tuple[Float64, int]:
    """Return each sound's onset in conversions, and how many came from a trigger pulse.

    The intervals are random, so only one delay lines the pulses up with the schedule, however many
    are lost or spurious. A sound without a pulse takes its neighbours' delay.
    """
    first, end = (np.searchsorted(pulses, expected + reach) for reach in _SEARCH)
    candidates = [pulses[a:b] - at for at, a, b in zip(expected, first, end, strict=True)]
    delays = np.sort(np.concatenate([[], *candidates]))
    # The common delay is the one with the most candidates close to it.
    votes = np.searchsorted(delays, delays + 2 * _SCATTER) - np.arange(len(delays))
    if not len(votes) or votes.max() < max(3, 0.25 * len(expected)):
        return expected, 0
    delay = np.median(delays[votes.argmax() :][: votes.max()])
    # For each sound, the delay of the pulse that lies nearest to the common delay.
    after = np.searchsorted(pulses, expected + delay).clip(1, len(pulses) - 1)
    either_side = np.stack((pulses[after - 1], pulses[after])) - expected
    closer_side = np.abs(either_side - delay).argmin(axis=0)
    nearest = np.take_along_axis(either_side, closer_side[None], 0)[0]
    is_near = np.abs(nearest - delay) <= 3 * _SCATTER
    running_median = np.median(
        sliding_window_view(np.pad(nearest[is_near], 4, "reflect"), 9), axis=1
    )
    local_delay = np.interp(expected, expected[is_near], running_median)
    matched = np.abs(nearest - local_delay) <= _SCATTER
    # A pin is read once per conversion, so its edge is seen half of one late on average.
    return expected + np.where(matched, nearest, local_delay) - 0.5, int(matched.sum())
