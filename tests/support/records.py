"""Fill a store with visits whose outcomes are chosen, without recording anything."""

from datetime import date, timedelta
from functools import cache

import erpscreen
from erpscreen.appliance.records.cognition import AnimalNaming, record_memory
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.reviews import sign_off
from erpscreen.decision.outcome import unmeasured

TODAY = date.today()


@cache
def _blank(simulated):
    return unmeasured(erpscreen.load_bundle(), [], simulated=simulated)


def ago(days):
    return TODAY - timedelta(days=days)


def add_visit(
    store, code, outcome="no_referral", *, days_ago=0, decision=None, animals=20, age=70,
    simulated=False, status="completed", findings=(), **answers,
):  # fmt: skip
    answers = {"concern": False, "sudden_onset": False, "schooling_years": 12} | answers
    intake = Intake(code=code, age=age, consent=True, **answers)
    when = f"{ago(days_ago)}T09:00:00"
    result = _blank(simulated).model_copy(update={"findings": list(findings)})
    if outcome != "no_result":
        result = result.model_copy(update={"outcome": outcome, "score": 0.5, "caused_by": ["rest"]})
    with store.database.transaction():
        visit = store.visits.begin(
            intake, protocol="p", operator="o", simulated=simulated, recorded_at=when
        )
        store.finish(visit, status, result, {})
        record_memory(store, visit, AnimalNaming(animals=animals), "nurse")
        if decision:
            decide(store, visit, decision)
    return visit


def decide(store, visit, decision):
    result = store.results.of_visit(visit)[0].id
    sign_off(store, visit, result, user="doctor", decision=decision, comment="seen")
