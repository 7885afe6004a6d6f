"""How often a device refers, and whether that is believable."""

from collections import Counter
from collections.abc import Mapping, Sequence
from enum import Enum
from math import comb
from typing import Any

from pydantic import BaseModel

from erpscreen.appliance.store.store import Store

RECENT = 60
_LEAST = 20
_MOST_PREVALENCE = 0.3
_LEAST_RATE = 0.06  # false referrals, and the patients among a few percent
_MOST_UNDECIDED = 0.4
_CHANCE = 0.025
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
    """Of the latest that got a result, each counted once."""
    referred: int
    most_plausible: float
    """The rate if three in ten of those screened had the disease."""
    alarms: list[Alarm]


def referrals(store: Store, reliability: Mapping[str, Any]) -> Referrals:
    """From the outcomes that were given at the time. `reliability` is the card's headline."""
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
        if outcome != "no_result" and len(latest) < RECENT:
            latest.setdefault(code, outcome)
    false = reliability.get("false_referrals") or 1 - reliability.get("specificity", 0.9)
    most = _MOST_PREVALENCE * reliability.get("sensitivity", 0.8) + (1 - _MOST_PREVALENCE) * false
    outcomes = list(latest.values())
    decided = Counter(row["month"] for row in rows if row["decision"] == "refer")
    return Referrals(
        simulated=any(row["simulated"] for row in rows),
        months=[
            _month(month, counts[month], decided[month]) for month in sorted(counts)[-_MONTHS:]
        ],
        people=len(outcomes),
        referred=outcomes.count("refer"),
        most_plausible=most,
        alarms=_alarms(outcomes, most),
    )


def _month(month: str, found: Counter[str], decided_refer: int) -> Month:
    outcomes = {name: found[name] for name in ("refer", "no_referral", "inconclusive", "no_result")}
    return Month(month=month, visits=found.total(), decided_refer=decided_refer, **outcomes)


def _alarms(outcomes: Sequence[str], most: float) -> list[Alarm]:
    people, referred = len(outcomes), outcomes.count("refer")
    if people < _LEAST:
        return []
    chances = {
        Alarm.TOO_MANY: _at_least(referred, people, most),
        Alarm.TOO_FEW: _at_least(people - referred, people, 1 - _LEAST_RATE),
        Alarm.UNDECIDED: _at_least(outcomes.count("inconclusive"), people, _MOST_UNDECIDED),
    }
    return [alarm for alarm, chance in chances.items() if chance < _CHANCE]


def _at_least(count: int, people: int, rate: float) -> float:
    """The binomial tail. SciPy's costs a second to import."""
    return sum(
        comb(people, k) * rate**k * (1 - rate) ** (people - k) for k in range(count, people + 1)
    )
