"""What is entered about a patient's memory: answers, animals named and the scores of other tests."""

from typing import Annotated

from pydantic import BaseModel, Field

from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.records.particulars import Day
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.records.visit_rows import FOLLOW_UP, MEMORY, REPLACED
from erpscreen.decision.cognition import Grade, Score, cutoffs
from erpscreen.decision.person import MemoryAnswers
from erpscreen.decision.visit import ReplacedAnswer


class CognitiveScore(Score, frozen=True):
    taken_on: Day


class AnimalNaming(BaseModel, extra="forbid"):
    animals: Annotated[int, Field(ge=0, le=cutoffs().animals.scale[1])] | None = None
    """How many were named in a minute. None removes the count."""


def record_memory(
    store: Store, visit_id: int, answers: MemoryAnswers | AnimalNaming, user: str
) -> None:
    """Store a visit's memory answers or animal count.

    A mistake can be corrected, but a worrying answer that is replaced stays on record.
    """
    with store.database.transaction():
        visit = store.visits.get(visit_id)
        before = visit.person
        changed = [name for name, value in answers if value != getattr(before, name)]
        if not changed:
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
        history = [
            answer.model_dump(mode="json") for answer in (*visit.replaced_answers, *replaced)
        ]
        store.visits.add_details(visit_id, {MEMORY: answers.model_dump(), REPLACED: history})
        if store.visits.get(visit_id).person.sudden_onset and not before.sudden_onset:
            # Having been seen for something else does not answer an emergency.
            store.visits.add_details(visit_id, {FOLLOW_UP: None})
        store.audit.record(user, f"change {', '.join(changed)}", f"visit {visit_id}")


def add_score(store: Store, code: str, score: CognitiveScore, visit_id: int | None = None) -> None:
    """Store a score from a cognitive test.

    With `visit_id`, it moves with that visit if the visit proves to be another patient's.
    """
    score.check()
    store.clock.require_past(score.taken_on)
    store.database.change(
        "INSERT INTO cognitive_scores VALUES (NULL, ?, ?, ?, ?, ?)",
        code,
        score.test,
        score.score,
        str(score.taken_on),
        visit_id,
    )


def remove_score(store: Store, code: str, score_id: int) -> None:
    if score_id not in scores_of(store, code):
        raise NotFoundError("There is no such score.")
    store.database.change("DELETE FROM cognitive_scores WHERE id = ?", score_id)


def scores_of(store: Store, code: str) -> dict[int, CognitiveScore]:
    """Return a patient's cognitive scores by id, oldest first."""
    query = "SELECT * FROM cognitive_scores WHERE code = ? ORDER BY taken_on, id"
    return {row["id"]: CognitiveScore(**row) for row in store.database.rows(query, code)}
