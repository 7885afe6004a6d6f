"""What people add to a visit: the nurse's observations, and a clinician's sign-off."""

from erpscreen.appliance.records.follow_up import reopen_for
from erpscreen.appliance.records.store import Store
from erpscreen.decision.visit import Decision
from erpscreen.errors import InputError


def sign_off(
    store: Store, visit_id: int, result_id: int, *, user: str, decision: Decision, comment: str
) -> None:
    """Record a clinician's decision.

    The advice and the facts behind it are stored too, so that any later change to them shows.
    """
    with store.database.transaction():
        store.results.get(visit_id, result_id)
        visit = store.visits.get(visit_id)
        if visit.advice.code == "same_day" and decision != "same_day" and not comment:
            raise InputError(
                "Sudden confusion was reported; say in the comment why it needs no care today."
            )
        store.database.change(
            "INSERT INTO reviews VALUES (NULL, ?, ?, ?, ?, ?, ?, 1, ?, ?)",
            visit_id,
            result_id,
            store.clock.now(),
            user,
            decision,
            comment,
            visit.advice.model_dump_json(),
            visit.person.model_dump_json(),
        )
        reopen_for(store, visit, decision)
        store.audit.record(user, "sign off", f"visit {visit_id}")


def mark_corrected(store: Store, visit_id: int) -> None:
    """Flag a visit's sign-offs as needing another look. Their decisions stay."""
    store.database.change("UPDATE reviews SET stands = 0 WHERE visit_id = ?", visit_id)


def set_observations(store: Store, visit_id: int, text: str, user: str) -> None:
    """Replace the nurse's observations on a visit."""
    with store.database.transaction():
        if store.visits.get(visit_id).details.get("observations", "") != text:
            store.visits.add_details(visit_id, {"observations": text})
            store.audit.record(user, "change observations", f"visit {visit_id}")
