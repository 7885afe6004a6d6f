"""How often a device refers, and whether that is believable."""

from collections import Counter
from collections.abc import Mapping, Sequence
from enum import Enum
from math import comb
from typing import Any

from pydantic import BaseModel

from erpscreen.appliance.records.store import Store

RECENT_PEOPLE = 60
_MIN_PEOPLE = 20
_MAX_PREVALENCE = 0.3
_MIN_REFERRAL_RATE = 0.06  # false referrals, and the patients among a few percent
_MAX_INCONCLUSIVE_RATE = 0.4
_ALARM_P_VALUE = 0.025
_MONTHS = 24


class Alarm(Enum):
    TOO_MANY = "too_many"
    TOO_FEW = "too_few"
    UNDECIDED = "undecided"


class Month(BaseModel):
    month: str
    visits: int
    refer: int
    no_referral: int
    inconclusive: int
    no_result: int
    decided_refer: int
    """How many a clinician decided to refer, whatever the outcome."""


class Referrals(BaseModel):
    simulated: bool
    """True only while the device has no real visit."""
    months: list[Month]
    people: int
    """How many people the alarms rest on: the latest who got a result, each counted once."""
    referred: int
    most_plausible: float
    """The referral rate if three in ten of those screened had the disease."""
    alarms: list[Alarm]


def referrals(store: Store, reliability: Mapping[str, Any]) -> Referrals:
    """Return the monthly counts and the alarms, from the outcomes that were given at the time.

    `reliability` holds the headline figures of the model's card.
    """
    rows = store.database.rows(
        "SELECT substr(started_at, 1, 7) AS month, code, outcome, simulated, (SELECT decision FROM"
        " reviews WHERE visit_id = visits.id ORDER BY id DESC LIMIT 1) AS decision"
        " FROM visits JOIN results"
        " ON results.id = (SELECT min(id) FROM results WHERE visit_id = visits.id)"
        " WHERE simulated = (SELECT min(simulated) FROM visits) ORDER BY visits.id DESC"
    )
    counts: dict[str, Counter[str]] = {}
    latest: dict[str, str] = {}
    for month, code, outcome, *_ in rows:
        counts.setdefault(month, Counter())[outcome] += 1
        if outcome != "no_result" and len(latest) < RECENT_PEOPLE:
            latest.setdefault(code, outcome)
    false_rate = reliability.get("false_referrals") or 1 - reliability.get("specificity", 0.9)
    max_rate = (
        _MAX_PREVALENCE * reliability.get("sensitivity", 0.8) + (1 - _MAX_PREVALENCE) * false_rate
    )
    outcomes = list(latest.values())
    decided = Counter(row["month"] for row in rows if row["decision"] == "refer")
    return Referrals(
        simulated=any(row["simulated"] for row in rows),
        months=[
            _month(month, counts[month], decided[month]) for month in sorted(counts)[-_MONTHS:]
        ],
        people=len(outcomes),
        referred=outcomes.count("refer"),
        most_plausible=max_rate,
        alarms=_alarms(outcomes, max_rate),
    )


def _month(month: str, counts: Counter[str], decided_refer: int) -> Month:
    outcomes = {
        name: counts[name] for name in ("refer", "no_referral", "inconclusive", "no_result")
    }
    return Month(month=month, visits=counts.total(), decided_refer=decided_refer, **outcomes)


def _alarms(outcomes: Sequence[str], max_rate: float) -> list[Alarm]:
    people, referred = len(outcomes), outcomes.count("refer")
    if people < _MIN_PEOPLE:
        return []
    p_values = {
        Alarm.TOO_MANY: _at_least(referred, people, max_rate),
        Alarm.TOO_FEW: _at_least(people - referred, people, 1 - _MIN_REFERRAL_RATE),
        Alarm.UNDECIDED: _at_least(outcomes.count("inconclusive"), people, _MAX_INCONCLUSIVE_RATE),
    }
    return [alarm for alarm, p_value in p_values.items() if p_value < _ALARM_P_VALUE]


def _at_least(count: int, people: int, rate: float) -> float:
    """Return the binomial probability of `count` or more. SciPy's takes a second to import."""
    return sum(
        comb(people, k) * rate**k * (1 - rate) ** (people - k) for k in range(count, people + 1)
    )
