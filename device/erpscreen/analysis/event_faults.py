"""Faults in a task's marks: doubled ones, and codes that change."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from erpscreen.recording.eye_states import TASK_EVENTS
from erpscreen.recording.roles import SOUNDS, Role
from erpscreen.recording.types import Event

_AT_ONCE_S, _LONGEST_ECHO_S = 0.03, 0.4


def may_be_sounds(unknown: Sequence[Event], sounds: Sequence[tuple[float, Role]]) -> bool:
    """Whether many of them lie where no sound is known, as when the codes change in mid-task."""
    onsets_s, times_s = np.array([at_s for at_s, _ in sounds]), [event.onset_s for event in unknown]
    first, last = (np.searchsorted(onsets_s, np.add(times_s, by_s)) for by_s in (-3, 3))
    return bool(np.count_nonzero(first == last) >= max(TASK_EVENTS, len(sounds) / 5))


def each_sound_once(marks: Sequence[tuple[float, Role]]) -> list[tuple[float, Role]]:
    """A mark that is soon repeated is one sound. Two kinds at once are no sound that can be named."""
    if len(marks) < 2:
        return list(marks)
    usual_s = np.sort(np.diff([onset_s for onset_s, _ in marks]))[(len(marks) - 1) * 85 // 100]
    echo_s = max(_AT_ONCE_S, min(_LONGEST_ECHO_S, 0.3 * usual_s), _pairs_span_s(marks))
    firsts: list[tuple[float, Role]] = []
    last_s = dict.fromkeys(SOUNDS, -np.inf)
    for onset_s, role in marks:
        if onset_s - last_s[role] >= echo_s:
            firsts.append((onset_s, role))
            last_s[role] = onset_s
    gaps_s = np.diff([-np.inf, *(onset_s for onset_s, _ in firsts), np.inf])
    return list(compress(firsts, np.minimum(gaps_s[:-1], gaps_s[1:]) >= _AT_ONCE_S))


def _pairs_span_s(marks: Sequence[tuple[float, Role]]) -> float:
    """How far apart they are if nearly all come in even pairs, as at a sound's start and end."""
    rare = [at_s for at_s, role in marks if role is Role.TARGET]
    if len(rare) < TASK_EVENTS:
        return 0.0
    lag_s = np.sort(np.diff(rare))[len(rare) // 4]
    is_twin = np.abs(np.diff([at_s for at_s, _ in marks]) - lag_s) < _AT_ONCE_S / 2
    # Sounds at a fixed pace would give that interval every time, and not every other time.
    is_paired = 0.45 < is_twin.mean() < 0.55 and (is_twin[1:] & is_twin[:-1]).mean() < 0.05
    return float(lag_s + _AT_ONCE_S) if is_paired else 0.0
