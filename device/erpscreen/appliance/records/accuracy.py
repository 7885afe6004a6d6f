"""The clinic's own results against confirmed diagnoses. docs/follow-up.md explains the method."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Literal, NamedTuple

from pydantic import BaseModel

from erpscreen.appliance.records.estimates import (
    Cell,
    Estimate,
    Share,
    corrected_for_verification,
    wilson_share,
)
from erpscreen.decision.advice import Advice, advise
from erpscreen.decision.cognition import Grade
from erpscreen.decision.person import Person
from erpscreen.decision.visit import LEAST_AGE, REFERRALS, StoredVisit

DIAGNOSIS_WITHIN = timedelta(days=365)
Answer = Literal["flagged", "clear", "undecided"]
TestName = Literal["eeg", "memory_test", "advice", "advice_without_eeg"]

LEAST_DIAGNOSES = 10
"""In each stratum, unless all of its people have one. Fewer would leave the estimate to the prior."""


class Tally(BaseModel):
    impaired: int = 0
    unimpaired: int = 0
    unknown: int = 0

    def rate(self) -> float | None:
        """Return the share that is impaired, of those with a diagnosis."""
        known = self.impaired + self.unimpaired
        return self.impaired / known if known else None


class TestAccuracy(BaseModel):
    answers: dict[Answer, Tally]
    predictive_value: Share
    """Those who are impaired, among those whom it flagged and who have a diagnosis."""
    sensitivity: Estimate | None
    specificity: Estimate | None
    """These two are None until enough of both the referred and the drawn have a diagnosis."""


class Group(BaseModel):
    """How far the follow-up of some people got. Each of them is in one of the last four counts."""

    people: int
    diagnosed: int
    lost: int
    """They declined, or could not be reached."""
    late: int
    """Their diagnosis came over a year after the visit, so it does not count."""
    no_diagnosis: int
    """The others: not invited, or still waiting."""


class Accuracy(BaseModel):
    simulated: bool
    """True only while the device has no real visit."""
    people: int
    not_counted: int
    """People who were under the age limit, suddenly confused or diagnosed before every visit."""
    referred: Group
    drawn: Group
    others: Group
    """Neither referred nor drawn."""
    tests: dict[TestName, TestAccuracy]
    impaired_flagged_by_eeg_only: Share
    unimpaired_flagged_by_eeg_only: Share


class _Stratum(NamedTuple):
    people: Sequence[StoredVisit]
    sample: Sequence[StoredVisit]
    """Those of them whose diagnoses stand for all of them."""


def counted_visits(visits: Sequence[StoredVisit]) -> list[StoredVisit]:
    """Return one visit for each person: their last before any diagnosis, if possible with a score.

    One that was drawn is kept, so that the sample stays random, and so is a referral, so that a
    later visit cannot hide that it was lost. `visits` are the oldest first.
    Simulated ones count only while there is no real one.
    """
    chosen: dict[str, StoredVisit] = {}
    for visit in _of_one_kind(visits):
        is_after_diagnosis = visit.diagnosed_on is not None and not visit.is_diagnosed_since
        if visit.age < LEAST_AGE or visit.person.sudden_onset or is_after_diagnosis:
            continue
        if visit.code not in chosen or _rank(visit) >= _rank(chosen[visit.code]):
            chosen[visit.code] = visit
    return list(chosen.values())


def _of_one_kind(visits: Sequence[StoredVisit]) -> list[StoredVisit]:
    checks = [visit for visit in visits if not visit.is_false_start]
    simulated = all(visit.simulated for visit in visits)
    return [visit for visit in checks if visit.simulated == simulated]


def _rank(visit: StoredVisit) -> tuple[bool, ...]:
    has_score = visit.score is not None or visit.later_outcome is not None
    return _is_impaired(visit) is not None, bool(visit.drawn), was_referred(visit), has_score


def was_referred(visit: StoredVisit) -> bool:
    """Return the last decision that was made without knowing of a disorder, or else the advice."""
    if visit.drawn is not None:
        return False
    blind = [review for review in visit.reviews if not (review.person and review.person.diagnosed)]
    return (
        blind[-1].decision in REFERRALS if blind else advice_on_the_day(visit).code != "usual_care"
    )


def _person_on_the_day(visit: StoredVisit) -> Person:
    """Return what screening knew. The diagnosis and later scores would flatter the advice."""
    scores = [s for s in visit.person.scores if s.taken_on and s.taken_on <= visit.day]
    unknown = {"diagnosed": False, "referred_lately": False}
    return visit.person.model_copy(update={"scores": scores, **unknown})


def advice_on_the_day(visit: StoredVisit) -> Advice:
    return advise(visit.recording_causes, _person_on_the_day(visit))


def _answer_of(advice: Advice) -> Answer:
    if advice.warning_signs():
        return "flagged"
    return "clear" if advice.code == "usual_care" else "undecided"


def _eeg(visit: StoredVisit) -> Answer:
    outcome = visit.later_outcome or visit.outcome
    if outcome == "refer":
        return "flagged"
    return "clear" if outcome == "no_referral" else "undecided"


def _memory_test(visit: StoredVisit) -> Answer:
    person = _person_on_the_day(visit)
    if person.low_scores() or person.animals_grade() is Grade.BORDERLINE:
        return "flagged"
    return "clear" if person.is_tested() else "undecided"


_TESTS: dict[TestName, Callable[[StoredVisit], Answer]] = {
    "eeg": _eeg,
    "memory_test": _memory_test,
    "advice": lambda visit: _answer_of(advice_on_the_day(visit)),
    "advice_without_eeg": lambda visit: _answer_of(advise((), _person_on_the_day(visit))),
}


def _is_impaired(visit: StoredVisit) -> bool | None:
    """Return whether a full assessment within a year found any disorder, or None without one."""
    if visit.diagnosed_on is None or visit.diagnosed_on - visit.day > DIAGNOSIS_WITHIN:
        return None
    return visit.diagnosis != "control"


def accuracy(visits: Sequence[StoredVisit]) -> Accuracy:
    """Return the figures for all the visits that have ended, which are given the oldest first."""
    counted = counted_visits(visits)
    referred = [visit for visit in counted if was_referred(visit)]
    unreferred = [visit for visit in counted if not was_referred(visit)]
    drawn = [visit for visit in unreferred if visit.drawn]
    # Someone who was not referred and came back unasked is likelier to be ill than the others. So
    # only the drawn stand for them, unless every one of them has a diagnosis.
    is_complete = all(_is_impaired(visit) is not None for visit in unreferred)
    strata = [
        _Stratum(referred, referred),
        _Stratum(unreferred, unreferred if is_complete else drawn),
    ]
    return Accuracy(
        simulated=any(visit.simulated for visit in _of_one_kind(visits)),
        people=len(counted),
        not_counted=len({visit.code for visit in _of_one_kind(visits)}) - len(counted),
        referred=_group(referred),
        drawn=_group(drawn),
        others=_group([visit for visit in unreferred if not visit.drawn]),
        tests={name: _test_accuracy(test, counted, strata) for name, test in _TESTS.items()},
        impaired_flagged_by_eeg_only=_flagged_by_eeg_only(counted, is_impaired=True),
        unimpaired_flagged_by_eeg_only=_flagged_by_eeg_only(counted, is_impaired=False),
    )


def _group(visits: Sequence[StoredVisit]) -> Group:
    diagnosed = sum(_is_impaired(visit) is not None for visit in visits)
    unknown = [visit for visit in visits if visit.diagnosis is None]
    lost = sum(visit.follow_up is not None and visit.follow_up.state == "lost" for visit in unknown)
    return Group(
        people=len(visits),
        diagnosed=diagnosed,
        late=len(visits) - diagnosed - len(unknown),
        lost=lost,
        no_diagnosis=len(unknown) - lost,
    )


def _flagged_by_eeg_only(visits: Sequence[StoredVisit], *, is_impaired: bool) -> Share:
    people = [visit for visit in visits if _is_impaired(visit) is is_impaired]
    count = sum(
        _TESTS["advice"](visit) == "flagged" and _TESTS["advice_without_eeg"](visit) != "flagged"
        for visit in people
    )
    return wilson_share(count, len(people))


def _tally(visits: Sequence[StoredVisit]) -> Tally:
    counts = Counter(map(_is_impaired, visits))
    return Tally(impaired=counts[True], unimpaired=counts[False], unknown=counts[None])


def _test_accuracy(
    test: Callable[[StoredVisit], Answer],
    visits: Sequence[StoredVisit],
    strata: Sequence[_Stratum],
) -> TestAccuracy:
    answer = {visit.id: test(visit) for visit in visits}
    answers = {
        name: _tally([visit for visit in visits if answer[visit.id] == name])
        for name in ("flagged", "clear", "undecided")
    }
    flagged_ids = {visit.id for visit in visits if answer[visit.id] == "flagged"}
    sensitivity = specificity = None
    if cells := _cells(flagged_ids, strata):
        sensitivity, specificity = corrected_for_verification(cells)
    flagged = answers["flagged"]
    return TestAccuracy(
        answers=answers,
        predictive_value=wilson_share(flagged.impaired, flagged.impaired + flagged.unimpaired),
        sensitivity=sensitivity,
        specificity=specificity,
    )


def _cells(flagged_ids: set[int], strata: Sequence[_Stratum]) -> list[Cell]:
    """Return the cells that have people, or none if a stratum has too few diagnoses."""
    cells = []
    for people, sample in strata:
        whole = _tally(sample)
        if whole.impaired + whole.unimpaired < min(LEAST_DIAGNOSES, len(people)):
            return []
        stratum_rate = whole.rate()
        for is_flagged in (True, False):
            ids = {visit.id for visit in people if (visit.id in flagged_ids) == is_flagged}
            if not ids or stratum_rate is None:
                continue
            known = _tally([visit for visit in sample if visit.id in ids])
            own_rate = known.rate()
            rate = stratum_rate if own_rate is None else own_rate
            cells.append(Cell(is_flagged, len(ids), known.impaired, known.unimpaired, rate))
    return cells
