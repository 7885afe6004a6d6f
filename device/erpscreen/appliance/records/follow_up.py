"""Record what became of a referral, and draw people who were not referred for follow-up."""

import math
import random
from datetime import date
from typing import Literal

from erpscreen.appliance.records.accuracy import DIAGNOSIS_WITHIN, counted_visits, was_referred
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.records.visit_rows import (
    DRAWN,
    DRAWN_ON,
    FOLLOW_UP,
    RECALL,
    REFERRED_DESPITE,
)
from erpscreen.appliance.records.worklist import Stage, open_stage
from erpscreen.decision.visit import REFERRALS, Decision, FollowUp, StoredVisit
from erpscreen.errors import DeviceError, InputError

FollowUpState = Literal["waiting", "seen", "lost"]


def record_follow_up(
    store: Store, visit_id: int, state: FollowUpState, on: date | None, user: str
) -> None:
    """`waiting` takes an earlier entry back. Without `on`, it happened today."""
    with store.database.transaction():
        visit, entry = store.visits.get(visit_id), None
        if state != "waiting":
            if not visit.needs_follow_up:
                raise DeviceError(
                    "This visit has led to no referral, so there is nothing to follow up."
                )
            if state == "lost" and open_stage(visit) is Stage.SAME_DAY:
                raise DeviceError(
                    "This patient needs care today, so they stay on the list until they are seen. If they "
                    "cannot be reached, tell a clinician now."
                )
            if on is None:
                on = max(store.clock.today(), visit.day)
            elif on < visit.day:
                raise InputError("That date is before the visit; correct it.")
            else:
                store.clock.require_past(on)
            follow_up = FollowUp(state=state, on=on, user=user)
            entry = follow_up.model_dump(mode="json")
        store.visits.add_details(visit_id, {FOLLOW_UP: entry})
        store.audit.record(user, f"follow up: {state}", f"visit {visit_id}")


def reopen_for(store: Store, visit: StoredVisit, decision: Decision) -> None:
    """Put a visit back on the worklist, where what is on record cannot answer this new decision.

    `visit` is as it stood before the sign-off. Signing the same referral again reopens it only if
    the patient was lost.
    """
    if decision == "repeat":
        store.visits.add_details(visit.id, {RECALL: None})
    if decision not in REFERRALS:
        return
    earlier = "same_day" if visit.is_urgent and decision == "same_day" else visit.decision
    if decision != earlier or (visit.follow_up and visit.follow_up.state == "lost"):
        store.visits.add_details(visit.id, {FOLLOW_UP: None})
    if visit.reviews and decision != earlier and visit.is_diagnosed_since:
        known = [visit.diagnosis, str(visit.diagnosed_on)]
        store.visits.add_details(visit.id, {REFERRED_DESPITE: known})


def set_recall(store: Store, visit_id: int, is_wanted: bool, user: str) -> None:
    with store.database.transaction():
        store.visits.get(visit_id)
        store.visits.add_details(visit_id, {RECALL: is_wanted})
        store.audit.record(
            user, "start recall" if is_wanted else "stop recall", f"visit {visit_id}"
        )


def drawable(visits: list[StoredVisit], today: date) -> list[StoredVisit]:
    """Return the visits that a clinician decided not to refer, and that have been in no draw.

    They are recent enough for a diagnosis still to count.
    """
    return [
        visit
        for visit in counted_visits(visits)
        if visit.decision == "no_referral"
        and not was_referred(visit)
        and visit.drawn is None
        and today - visit.day < DIAGNOSIS_WITHIN
    ]


def draw(store: Store, share: float, user: str, rng: random.Random | None = None) -> list[int]:
    """Choose a share of the drawable visits at random, rounded up, and return their ids.

    Each visit takes part in one draw only, so drawing again cannot favour anyone.
    """
    with store.database.transaction():
        today = store.clock.today()
        ids = [visit.id for visit in drawable(store.visits.finished(), today)]
        if not ids:
            raise DeviceError(
                "There is nobody to draw. A draw takes those whom a clinician decided not to refer in "
                "the past year, and who have not been in one."
            )
        chosen = (rng or random.SystemRandom()).sample(ids, math.ceil(round(share * len(ids), 6)))
        for visit_id in ids:
            store.visits.add_details(visit_id, {DRAWN: visit_id in chosen, DRAWN_ON: str(today)})
        store.audit.record(user, "draw for follow-up", f"{len(chosen)} of {len(ids)}")
    return sorted(chosen)
