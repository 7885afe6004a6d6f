"""Fill in the advice columns of earlier releases' results and sign-offs. It is safe to repeat."""

import json
import zlib

from erpscreen.appliance.records.database import Database
from erpscreen.appliance.records.visits import Visits
from erpscreen.decision.advice import Cause, advise
from erpscreen.decision.person import Person
from erpscreen.decision.result import Result
from erpscreen.decision.visit import StoredVisit


def add_advice(database: Database, visits: Visits) -> None:
    old_results = database.rows("SELECT id FROM results WHERE causes IS NULL")
    if not old_results:
        return
    with database.transaction():
        for (result_id,) in old_results:
            content = database.rows("SELECT content FROM results WHERE id = ?", result_id)[0][0]
            causes = json.dumps(sorted(_causes(content)))
            database.change("UPDATE results SET causes = ? WHERE id = ?", causes, result_id)
        for review in database.rows("SELECT * FROM reviews WHERE stands AND advice IS NULL"):
            _add_advice_seen(
                database, review["id"], visits.get(review["visit_id"]), review["decision"]
            )


def _causes(content: bytes) -> set[Cause]:
    """Return a stored result's causes of advice.

    A damaged result counts as undecided, so that it cannot keep the device from starting.
    """
    try:
        return Result.model_validate_json(zlib.decompress(content)).advice_causes()
    except (zlib.error, ValueError):
        return {Cause.RECORDING_UNDECIDED}


def _add_advice_seen(database: Database, review_id: int, visit: StoredVisit, decision: str) -> None:
    """Store the advice that an old sign-off is assumed to have been made on.

    Release 2 let a low cognitive score, or a later result, pass a sign-off unnoticed. So a decision
    not to refer is taken as made without them, and needs another look if there are any.
    """
    advice, person = visit.advice, visit.person
    if decision != "refer":
        query = (
            "SELECT causes FROM results JOIN reviews ON results.id = result_id WHERE reviews.id = ?"
        )
        signed_causes = json.loads(database.rows(query, review_id)[0][0])
        person = Person(diagnosed=person.diagnosed, referred_lately=person.referred_lately)
        advice = advise(list(map(Cause, signed_causes)), person)
    database.change(
        "UPDATE reviews SET advice = ?, person = ? WHERE id = ?",
        advice.model_dump_json(),
        person.model_dump_json(),
        review_id,
    )
