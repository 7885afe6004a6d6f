"""Faults in a task's event markers: doubled markers, and codes that change."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from erpscreen.recording.eye_states import TASK_EVENTS
from erpscreen.recording.roles import SOUNDS, Role
from erpscreen.recording.types import Event

_AT_ONCE_S, _LONGEST_ECHO_S = 0.03, 0.4


def may_be_sounds(unknown: Sequence[Event], sounds: Sequence[tuple[float, Role]]) -> bool:
    """Return whether many unknown events lie far from any known sound, as when codes change."""
    onsets_s = np.array([onset_s for onset_s, _ in sounds])
    unknown_s = np.array([event.onset_s for event in unknown])
    first = np.searchsorted(onsets_s, unknown_s - 3)
    last = np.searchsorted(onsets_s, unknown_s + 3)
    return bool(np.count_nonzero(first == last) >= max(TASK_EVENTS, len(sounds) / 5))


def drop_doubled_markers(marks: Sequence[tuple[float, Role]]) -> list[tuple[float, Role]]:
    """Return one marker for each sound.

    A marker that is soon repeated counts once. Markers of two kinds at once are both dropped, as
    the sound cannot be named.
    """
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
    """Return the span of a pair if nearly all markers come in even pairs, and otherwise 0.

    They do when both the start and the end of each sound are marked.
    """
    targets_s = [at_s for at_s, role in marks if role is Role.TARGET]
    if len(targets_s) < TASK_EVENTS:
        return 0.0
    lag_s = np.sort(np.diff(targets_s))[len(targets_s) // 4]
    is_twin = np.abs(np.diff([at_s for at_s, _ in marks]) - lag_s) < _AT_ONCE_S / 2
    # Sounds at a fixed pace would give that interval every time, and not every other time.
    is_paired = 0.45 < is_twin.mean() < 0.55 and (is_twin[1:] & is_twin[:-1]).mean() < 0.05
    return float(lag_s + _AT_ONCE_S) if is_paired else 0.0
