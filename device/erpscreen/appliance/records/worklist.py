"""The lists of patients who are waiting for something, so that no referral is lost."""

from datetime import date, timedelta
from enum import StrEnum, auto

from erpscreen.decision.visit import StoredVisit

RECALL_AFTER = timedelta(days=365)


class Stage(StrEnum):
    SAME_DAY = auto()
    TO_REVIEW = auto()
    NOT_YET_SEEN = auto()
    AWAITING_DIAGNOSIS = auto()
    DUE_AGAIN = auto()


def worklists(visits: list[StoredVisit], today: date) -> dict[Stage, list[StoredVisit]]:
    """Return the visits at each stage, in the order given. A visit is on at most one list.

    `visits` are all that have ended, the oldest first. A later visit ends an earlier one's recall,
    but never its referral.
    """
    latest = {
        (visit.code, visit.simulated): visit.id for visit in visits if not visit.is_false_start
    }
    lists: dict[Stage, list[StoredVisit]] = {stage: [] for stage in Stage}
    for visit in visits:
        if stage := open_stage(visit):
            lists[stage].append(visit)
        elif latest.get((visit.code, visit.simulated)) == visit.id:
            due = due_on(visit)
            if due and due <= today:
                lists[Stage.DUE_AGAIN].append(visit)
    return lists


def open_stage(visit: StoredVisit) -> Stage | None:
    """Return what a visit is waiting for, or None if only its recall is left."""
    if visit.is_urgent and visit.follow_up is None:
        return Stage.SAME_DAY
    if not (visit.reviewed or visit.is_false_start):
        return Stage.TO_REVIEW
    if not visit.needs_follow_up or visit.is_answered:
        return None
    if visit.follow_up is None:
        return Stage.NOT_YET_SEEN
    return Stage.AWAITING_DIAGNOSIS if visit.follow_up.state == "seen" else None


def due_on(visit: StoredVisit) -> date | None:
    """Return when the patient should be checked again. Someone with a disorder is not screened."""
    if not (visit.recall and visit.reviews):
        return None
    if visit.decision == "repeat":
        return visit.day
    if visit.person.diagnosed:
        return None
    return max(visit.day, visit.diagnosed_on or visit.day) + RECALL_AFTER
