"""Whether anything answers the trigger's burst. If nothing does, it may be going to an ear."""

import numpy as np

from erpscreen.appliance.acquisition.event_log import EventLog

UNANSWERED = 8  # in a row; fewer may be the radio's losses
_ANSWER_S = 1.0
_EARLY_S = 0.3


class TriggerWatch:
    """From when a step's sounds start or resume, until they stop."""

    def __init__(self, event_log: EventLog) -> None:
        self._evidence, self._first = event_log, len(event_log.notes["sound"])

    def has_stopped(self, now_s: float) -> bool:
        notes = self._evidence.notes
        due_s = [at_s for _, at_s, _ in notes["sound"][self._first :] if at_s < now_s - _ANSWER_S]
        if len(due_s) < UNANSWERED:
            return False
        since = self._evidence.clock().conversion_at(np.array(due_s[-UNANSWERED] - _EARLY_S))
        return not notes["pulse"] or bool(notes["pulse"][-1] < since)
