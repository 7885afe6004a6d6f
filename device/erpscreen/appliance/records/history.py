"""A patient's visits over time, and which of them can be compared."""

from erpscreen.appliance.records.store import Store
from erpscreen.decision.result import Result
from erpscreen.decision.visit import StoredVisit


def visits_by_day(store: Store, code: str) -> list[StoredVisit]:
    """Return a patient's visits by day of recording.

    For an upload, that can be long before it was stored.
    """
    return sorted(store.visits.of_patient(code), key=lambda visit: (visit.day, visit.id))


def comparable(store: Store, visit: StoredVisit, like: Result) -> Result | None:
    """Return the visit's latest result from the same model as `like`.

    None if it has none, or if one is real and the other simulated.
    """
    if visit.simulated != like.simulated:
        return None
    label = f"{like.model.name} {like.model.version}"
    ids = [entry.id for entry in reversed(store.results.of_visit(visit.id)) if entry.model == label]
    for result_id in ids:
        result = store.results.get(visit.id, result_id)
        if result.model.sha256 == like.model.sha256:
            return result
    return None


def previous(store: Store, visit: StoredVisit) -> StoredVisit | None:
    """Return the patient's last earlier visit with a score or a decision.

    Real and simulated visits are never mixed.
    """
    earlier = [
        other
        for other in visits_by_day(store, visit.code)
        if (other.day, other.id) < (visit.day, visit.id)
        and other.simulated == visit.simulated
        and (other.score is not None or other.decision)
    ]
    return earlier[-1] if earlier else None
