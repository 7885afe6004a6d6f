"""What is entered about a patient's memory: answers, animals named and the scores of other tests."""

from typing import Annotated

from pydantic import BaseModel, Field

from erpscreen.appliance.store.errors import NotFoundError
from erpscreen.appliance.store.records import Day
from erpscreen.appliance.store.store import Store
from erpscreen.appliance.store.visit_rows import MEMORY, REPLACED
from erpscreen.decision.cognition import Grade, Score, cutoffs
from erpscreen.decision.person import MemoryAnswers
from erpscreen.decision.visit import ReplacedAnswer


class CognitiveScore(Score, frozen=True):
    taken_on: Day


class AnimalNaming(BaseModel, extra="forbid"):
    animals: Annotated[int, Field(ge=0, le=cutoffs().animals.scale[1])] | None = None
    """How many were named in a minute. None takes a count away."""


def record_memory(
    store: Store, visit_id: int, given: MemoryAnswers | AnimalNaming, user: str
) -> None:
    """A mistake can be put right, but a worrying answer that is taken back stays on record."""
    with store.database.transaction():
        visit = store.visits.get(visit_id)
        before = visit.person
        if not (changed := [name for name, value in given if value != getattr(before, name)]):
            return
        was_worrying = {
            "concern": before.concern,
            "sudden_onset": before.sudden_onset,
            "animals": before.animals_grade() is Grade.BORDERLINE,
        }
        replaced = [
            ReplacedAnswer(name=name, was=getattr(before, name), user=user, on=store.clock.today())
            for name in changed
            if was_worrying.get(name)
        ]
        history = [each.model_dump(mode="json") for each in (*visit.replaced_answers, *replaced)]
        store.visits.add_details(visit_id, {MEMORY: given.model_dump(), REPLACED: history})
        store.audit.record(user, f"change {', '.join(changed)}", f"visit {visit_id}")


def add_score(store: Store, code: str, given: CognitiveScore, visit_id: int | None = None) -> None:
    """If the visit that it was entered on proves to be another patient's, it moves with it."""
    given.check()
    store.clock.require_past(given.taken_on)
    store.database.change(
        "INSERT INTO cognitive_scores VALUES (NULL, ?, ?, ?, ?, ?)",
        *(code, given.test, given.score, str(given.taken_on), visit_id),
    )


def remove_score(store: Store, code: str, score_id: int) -> None:
    if score_id not in scores_of(store, code):
        raise NotFoundError("There is no such score.")
    store.database.change("DELETE FROM cognitive_scores WHERE id = ?", score_id)


def scores_of(store: Store, code: str) -> dict[int, CognitiveScore]:
    """By their ids, oldest first."""
    query = "SELECT * FROM cognitive_scores WHERE code = ? ORDER BY taken_on, id"
    return {row["id"]: CognitiveScore(**row) for row in store.database.rows(query, code)}
