"""Read a visit together with everything that its advice and its decision rest on, in one query."""

import json
import sqlite3
from typing import Any

from erpscreen.decision.advice import Cause
from erpscreen.decision.cognition import Grade, Score
from erpscreen.decision.person import Person
from erpscreen.decision.visit import LEAST_AGE, Review, StoredVisit

MEMORY = "memory"
"""The key, in a visit's details, of the intake's answers about memory and of the animals named."""
REPLACED = "replaced_answers"
FOLLOW_UP, REFERRED_DESPITE, RECALL = "follow_up", "referred_despite", "recall"
DRAWN, DRAWN_ON = "drawn", "drawn_on"
_FOLLOW_UP_KEYS = (FOLLOW_UP, REFERRED_DESPITE, RECALL, DRAWN, DRAWN_ON)
"""The keys, in a visit's details, of the `StoredVisit` fields of the same names."""

# The patient's referrals in the year before a visit: by the clinician's decision or, if there is
# none yet, by a `refer` outcome or by sudden confusion.
_EARLIER_REFERRAL = f"""
    SELECT 1 FROM visits AS earlier WHERE earlier.code = visits.code
    AND earlier.simulated = visits.simulated
    AND (substr(earlier.started_at, 1, 10), earlier.id) < (substr(visits.started_at, 1, 10), visits.id)
    AND substr(earlier.started_at, 1, 10) >= date(substr(visits.started_at, 1, 10), '-1 year')
    AND coalesce(diagnosed_on, '') < substr(earlier.started_at, 1, 10)
    AND coalesce(
        (SELECT decision IN ('refer', 'same_day') FROM reviews WHERE visit_id = earlier.id
        ORDER BY id DESC LIMIT 1),
        json_extract(earlier.details, '$.{MEMORY}.sudden_onset')
        OR EXISTS (SELECT 1 FROM results WHERE visit_id = earlier.id AND outcome = 'refer'))
"""
# The result that is joined is the first, which was given at the time. `stands` is cleared by a
# correction of the particulars.
SELECT_VISITS = f"""
    SELECT visits.*, outcome, results.score, diagnosis, diagnosed_on, mmse,
    CASE outcome WHEN 'no_result' THEN (SELECT outcome FROM results AS later WHERE visit_id = visits.id
    AND later.outcome != 'no_result' ORDER BY later.id DESC LIMIT 1) END AS later_outcome,
    (SELECT json_group_array(json(causes)) FROM results WHERE visit_id = visits.id) AS all_causes,
    (SELECT json_group_array(json_object('test', test, 'score', score, 'taken_on', taken_on))
    FROM cognitive_scores WHERE code = visits.code) AS scores,
    (SELECT json_group_array(json_object('id', id, 'result_id', result_id, 'at', at, 'user', user,
    'decision', decision, 'comment', comment, 'advice', json(advice), 'person', json(person),
    'corrected_since', NOT stands)) FROM reviews WHERE visit_id = visits.id) AS all_reviews,
    EXISTS ({_EARLIER_REFERRAL}) AS referred_lately
    FROM visits LEFT JOIN patients USING (code)
    LEFT JOIN results ON results.id = (SELECT min(id) FROM results WHERE visit_id = visits.id)
"""


def visit_from(row: sqlite3.Row) -> StoredVisit:
    """Build a visit from a row of `SELECT_VISITS`."""
    details = json.loads(row["details"])
    reviews = sorted(json.loads(row["all_reviews"]), key=lambda review: review["id"])
    parsed = {
        "details": details,
        "recording_causes": _merge_causes(json.loads(row["all_causes"])),
        "person": _person(row, details),
        "replaced_answers": details.get(REPLACED, []),
        "reviews": [Review(**review) for review in reviews],
        **{key: details[key] for key in _FOLLOW_UP_KEYS if key in details},
    }
    if row["age"] < LEAST_AGE and row["outcome"]:  # it may have been scored under a wrong age
        parsed |= {"outcome": "no_result", "score": None, "later_outcome": None}
        parsed["recording_causes"] = [Cause.RECORDING_UNDECIDED]
    return StoredVisit(**{**row, **parsed})


def _merge_causes(causes_per_result: list[list[str]]) -> list[Cause]:
    """Return the causes of advice from all of a visit's results.

    Scoring again can decide what was undecided, but never takes a sign away.
    """
    merged = {Cause(cause) for causes in causes_per_result for cause in causes}
    merged.discard(Cause.RECORDING_UNDECIDED)
    if all(Cause.RECORDING_UNDECIDED in causes for causes in causes_per_result):
        merged.add(Cause.RECORDING_UNDECIDED)
    return sorted(merged)


def _person(row: sqlite3.Row, details: dict[str, Any]) -> Person:
    scores = sorted(json.loads(row["scores"]), key=lambda score: score["taken_on"])
    person = Person(
        **details.get(MEMORY, {}),
        scores=scores,
        diagnosed=row["diagnosis"] not in (None, "control"),
        referred_lately=row["referred_lately"],
        seen_on=row["started_at"][:10],
    )
    if row["mmse"] is None:
        return person
    # The MMSE at diagnosis has no date, so it may warn but cannot stand for a recent test.
    at_diagnosis = Score(test="MMSE", score=row["mmse"])
    if person.grade(at_diagnosis) is Grade.NORMAL:
        return person
    return person.model_copy(update={"scores": [*person.scores, at_diagnosis]})
