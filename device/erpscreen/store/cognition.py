"""Scores of cognitive tests. They are context for the clinician, and never reach the model."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from erpscreen.errors import InputError
from erpscreen.findings.language import deferred
from erpscreen.store.records import Day
from erpscreen.store.store import NotFoundError, Store

Test = Literal["MoCA", "MMSE", "Mini-Cog"]
FULL_MARKS: dict[Test, int] = {"MoCA": 30, "MMSE": 30, "Mini-Cog": 5}


class CognitiveScore(BaseModel):
    test: Test
    score: Annotated[int, Field(ge=0, le=30)]
    taken_on: Day


def add_score(store: Store, code: str, given: CognitiveScore) -> None:
    if given.score > (most := FULL_MARKS[given.test]):
        message = deferred(
            "{test} goes up to {most}; correct the score.", test=given.test, most=most
        )
        raise InputError(message)
    store.clock.require_past(given.taken_on)
    store.database.change(
        "INSERT INTO cognitive_scores VALUES (NULL, ?, ?, ?, ?)",
        *(code, given.test, given.score, str(given.taken_on)),
    )


def remove_score(store: Store, code: str, score_id: int) -> None:
    if score_id not in scores_of(store, code):
        raise NotFoundError("There is no such score.")
    store.database.change("DELETE FROM cognitive_scores WHERE id = ?", score_id)


def scores_of(store: Store, code: str) -> dict[int, CognitiveScore]:
    """By their ids, oldest first."""
    query = "SELECT * FROM cognitive_scores WHERE code = ? ORDER BY taken_on, id"
    return {row["id"]: CognitiveScore(**row) for row in store.database.rows(query, code)}
