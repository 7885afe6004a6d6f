"""What people add to a visit: the nurse's observations, and a clinician's sign-off."""

from typing import Literal

from pydantic import BaseModel

from erpscreen.findings.language import N_
from erpscreen.store.store import Store

Decision = Literal["refer", "no_referral", "repeat"]
DECISIONS: dict[str, str] = {
    "refer": N_("Refer for assessment"),
    "no_referral": N_("No referral"),
    "repeat": N_("Repeat the test"),
}


class Review(BaseModel):
    result_id: int
    at: str
    user: str
    decision: Decision
    comment: str


def sign_off(
    store: Store, visit_id: int, result_id: int, *, user: str, decision: Decision, comment: str
) -> None:
    with store.database.transaction():
        store.result(visit_id, result_id)
        reopen(store, visit_id)
        store.database.change(
            "INSERT INTO reviews VALUES (NULL, ?, ?, ?, ?, ?, ?, 1)",
            *(visit_id, result_id, store.clock.now(), user, decision, comment),
        )
        store.audit(user, "sign off", f"visit {visit_id}")


def standing_review(store: Store, visit_id: int) -> Review | None:
    rows = store.database.rows("SELECT * FROM reviews WHERE visit_id = ? AND stands", visit_id)
    return Review(**rows[0]) if rows else None


def reopen(store: Store, visit_id: int) -> None:
    """The visit awaits review again. The earlier sign-off is kept, but no longer printed."""
    store.database.change("UPDATE reviews SET stands = 0 WHERE visit_id = ?", visit_id)


def observe(store: Store, visit_id: int, text: str, user: str) -> None:
    with store.database.transaction():
        if store.visit(visit_id).details.get("observations", "") != text:
            store.add_details(visit_id, {"observations": text})
            reopen(store, visit_id)
            store.audit(user, "change observations", f"visit {visit_id}")
