"""A patient's visits over time, and which of them can be compared."""

from erpscreen.appliance.store.store import Store
from erpscreen.decision.result import Result
from erpscreen.decision.visit import StoredVisit


def in_order(store: Store, code: str) -> list[StoredVisit]:
    """By the day of recording, which for an upload can be long before it was stored."""
    return sorted(store.visits.of_patient(code), key=lambda visit: (visit.day, visit.id))


def comparable(store: Store, visit: StoredVisit, like: Result) -> Result | None:
    """The visit's latest result from the same model, if both are real or both simulated."""
    if visit.simulated != like.simulated:
        return None
    label = f"{like.model.name} {like.model.version}"
    ids = [entry.id for entry in reversed(store.results.of_visit(visit.id)) if entry.model == label]
    results = (store.results.get(visit.id, result_id) for result_id in ids)
    return next((result for result in results if result.model.sha256 == like.model.sha256), None)


def previous(store: Store, visit: StoredVisit) -> StoredVisit | None:
    """The last one before it with a score or a decision, of the same kind: real or simulated."""
    earlier = [
        other
        for other in in_order(store, visit.code)
        if (other.day, other.id) < (visit.day, visit.id)
        and other.simulated == visit.simulated
        and (other.score is not None or other.decision)
    ]
    return earlier[-1] if earlier else None
