"""Hits, false alarms and reaction time, and whether the button worked."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np
from pydantic import BaseModel

from erpscreen.analysis.events import TARGET, Timeline
from erpscreen.analysis.quantiles import median
from erpscreen.findings import Code, Finding, in_english, warning
from erpscreen.recording.types import Float64, Mask

Button = Literal["working", "partly dead", "dead", "erratic"]

EARLIEST_S, LATEST_S = 0.1, 1.5
_MISTIMED_S = -1.0
_BOUNCE_S = 0.15
_DEAD_RUN = 8  # unanswered targets in a row before the button may count as dead
_DEAD_CHANCE = 1e-4


class Behaviour(BaseModel, frozen=True):
    button: Button
    targets: int
    """The number of targets played while the button worked."""
    hits: int
    hit_rate: float | None
    false_alarms: int
    reaction_time_ms: float | None
    reaction_time_sd_ms: float | None
    note: str | None = None


@dataclass(frozen=True)
class Responses:
    behaviour: Behaviour | None
    missed: Mask
    """For each stimulus, whether it is a target that was truly missed."""
    trouble: tuple[Finding, ...] = ()
    """Warnings about the button."""


def _match_presses(run: Timeline, earliest_s: float) -> tuple[Float64, Float64]:
    """Return each stimulus's reaction time (NaN for none), and the times of false alarms."""
    presses = run.presses_s[np.diff(run.presses_s, prepend=-np.inf) > _BOUNCE_S]
    reaction_s = np.full(len(run.kinds), np.nan)
    targets = np.flatnonzero(np.equal(run.kinds, TARGET))
    false_alarms_s = []
    firsts = np.searchsorted(run.onsets_s[targets], presses - LATEST_S)
    ends = np.searchsorted(run.onsets_s[targets], presses - earliest_s, side="right")
    for press, first, end in zip(presses, firsts, ends, strict=True):
        unanswered = [t for t in targets[first:end] if np.isnan(reaction_s[t])]
        if unanswered:
            reaction_s[unanswered[-1]] = press - run.onsets_s[unanswered[-1]]
        elif ((run.onsets_s < press) & (run.onsets_s > press - LATEST_S)).any():
            false_alarms_s.append(press)  # a press in a break is nobody's error
    return reaction_s, np.array(false_alarms_s)


def _reactions(runs: Sequence[Timeline], is_target: Mask) -> tuple[Float64, int, int]:
    """Return each target's reaction time, and the counts of false alarms and too-early answers.

    Nobody can foresee a target. If most false alarms lie just before one, its mark is late.
    """

    def match(earliest_s: float) -> tuple[Float64, int]:
        responses = [_match_presses(run, earliest_s) for run in runs]
        times_s = np.concatenate([times for times, _ in responses])[is_target]
        return times_s, sum(len(stray) for _, stray in responses)

    reaction_s, false_alarms = match(EARLIEST_S)
    lenient_reaction_s, lenient_false_alarms = match(_MISTIMED_S)
    early = int(np.isnan(reaction_s).sum() - np.isnan(lenient_reaction_s).sum())
    if early >= max(5, 0.6 * false_alarms):
        return lenient_reaction_s, lenient_false_alarms, early
    return reaction_s, false_alarms, 0


def _response_window_recorded(run: Timeline) -> Mask:
    """Return whether each stimulus's response window was recorded. A press in a gap is unseen."""
    is_recorded = run.onsets_s + 1 <= run.duration_s
    for start, end in run.left_out_s:
        is_recorded &= (run.onsets_s > end) | (run.onsets_s + 1 < start)
    return is_recorded


def _dead_stretches(silent: Mask) -> Mask:
    """Mark the targets in a run of misses that is far too long for the miss rate elsewhere."""
    dead = np.zeros(len(silent), bool)
    start = 0
    for is_silent, group in groupby(silent.tolist()):
        length = len(list(group))
        miss_rate = (silent.sum() - length + 1) / (len(silent) - length + 2)
        if is_silent and length >= _DEAD_RUN and miss_rate**length < _DEAD_CHANCE:
            dead[start : start + length] = True
        start += length
    return dead


def measure_behaviour(runs: Sequence[Timeline]) -> Responses:
    is_target = np.array([kind == TARGET for run in runs for kind in run.kinds], bool)
    missed = np.zeros(len(is_target), bool)
    if not is_target.any():
        return Responses(None, missed)
    reaction_s, false_alarms, early = _reactions(runs, is_target)
    hit = ~np.isnan(reaction_s)
    is_recorded = hit | np.concatenate([_response_window_recorded(run) for run in runs])[is_target]
    counted = is_recorded.copy()
    counted[is_recorded] = ~_dead_stretches(~hit[is_recorded])
    dead_targets = int(is_recorded.sum() - counted.sum())
    hits, targets = int(hit.sum()), int(counted.sum())
    button: Button = "working"
    trouble = []
    # Ahiskali 2009 treats a visit with fewer presses than half of its targets as a failed button.
    if hits + false_alarms < max(1, targets / 2) or not hits:
        button, targets = "dead", len(hit)
        trouble = [warning(Code.BUTTON_DEAD, presses=hits + false_alarms, targets=targets)]
        if not any(len(run.presses_s) for run in runs):
            trouble = [warning(Code.BUTTON_UNUSED)]
    elif false_alarms > max(10, (~is_target).sum() / 2):
        button, trouble = "erratic", [warning(Code.BUTTON_ERRATIC)]
    elif dead_targets:
        button, trouble = "partly dead", [warning(Code.BUTTON_PARTLY_DEAD, targets=dead_targets)]
    is_reliable = button in ("working", "partly dead")
    if early:
        trouble.append(warning(Code.PRESSES_EARLY, count=early))
    if is_reliable:
        missed[is_target] = ~hit & counted
    behaviour = Behaviour(
        button=button,
        targets=targets,
        hits=hits,
        hit_rate=hits / targets if is_reliable else None,
        false_alarms=false_alarms,
        reaction_time_ms=median(reaction_s[hit]) * 1000 if is_reliable else None,
        reaction_time_sd_ms=float(np.std(reaction_s[hit]) * 1000) if is_reliable else None,
        note=in_english(trouble)[0] if trouble else None,
    )
    return Responses(behaviour, missed, tuple(trouble))
