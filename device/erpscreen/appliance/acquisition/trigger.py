"""Detect that trigger bursts bring no pulses, in which case they may be going to an ear."""

import numpy as np

from erpscreen.appliance.acquisition.event_log import EventLog

MISSED_PULSES = 8  # sounds in a row without a pulse; fewer may be the radio's losses
_PULSE_WAIT_S = 1.0
_EARLY_S = 0.3


class TriggerMonitor:
    """Watches for trigger pulses from when a step's sounds start or resume, until they stop."""

    def __init__(self, event_log: EventLog) -> None:
        self._event_log, self._first_sound = event_log, len(event_log.notes["sound"])

    def has_stopped(self, now_s: float) -> bool:
        """Return whether the last few sounds that should have had a pulse all lack one."""
        notes = self._event_log.notes
        due_s = [
            at_s
            for _, at_s, _ in notes["sound"][self._first_sound :]
            if at_s < now_s - _PULSE_WAIT_S
        ]
        if len(due_s) < MISSED_PULSES:
            return False
        since = self._event_log.clock().conversion_at(np.array(due_s[-MISSED_PULSES] - _EARLY_S))
        return not notes["pulse"] or bool(notes["pulse"][-1] < since)
