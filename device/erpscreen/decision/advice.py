"""What the device suggests for a person, from what their recording shows and what is known of them.

It is a rule, not a model. The EEG alone never reassures, and no cause cancels another.
"""

from collections.abc import Collection
from enum import StrEnum, auto
from typing import Literal, get_args

from pydantic import BaseModel

from erpscreen.decision.cognition import Grade
from erpscreen.decision.person import Person

AdviceCode = Literal["same_day", "refer", "assess", "usual_care"]
URGENCY: tuple[AdviceCode, ...] = get_args(AdviceCode)
"""The advice codes, the most urgent first."""


class Cause(StrEnum):
    """A reason for advice, the most urgent first.

    Scripts and the database hold these, so none is renamed or reused.
    """

    SUDDEN_ONSET = auto()
    SCORE_IN_DEMENTIA_RANGE = auto()
    SLOW_EEG = auto()
    ERP_SIGN = auto()
    MISSED_TONES = auto()
    COMBINED_SIGN = auto()
    DIAGNOSED = auto()
    REFERRED_LATELY = auto()
    CONCERN = auto()
    SCORE_BORDERLINE = auto()
    OLD_LOW_SCORE = auto()
    FEW_ANIMALS = auto()
    ERP_DISAGREES = auto()
    TASK_NOT_DONE = auto()
    RECORDING_UNDECIDED = auto()
    REST_NOT_SCORED = auto()
    NOT_ASKED = auto()
    NOT_TESTED = auto()
    NO_SIGN = auto()
    NO_CONCERN = auto()
    NORMAL_TEST = auto()


_REFERRING = {
    Cause.SCORE_IN_DEMENTIA_RANGE,
    Cause.SLOW_EEG,
    Cause.ERP_SIGN,
    Cause.MISSED_TONES,
    Cause.COMBINED_SIGN,
}
MISSING = {Cause.RECORDING_UNDECIDED, Cause.REST_NOT_SCORED, Cause.NOT_ASKED, Cause.NOT_TESTED}
"""These say that something is not known, rather than that something is wrong."""
_ALL_IS_WELL = [Cause.NO_SIGN, Cause.NO_CONCERN, Cause.NORMAL_TEST]


class Advice(BaseModel, frozen=True):
    code: AdviceCode
    because: list[Cause]

    def warning_signs(self) -> set[Cause]:
        """Return the causes that a clinician has yet to weigh. A diagnosis is a clinician's own."""
        return set(self.because) - MISSING - {Cause.DIAGNOSED, *_ALL_IS_WELL}


def advise(of_recording: Collection[Cause], person: Person) -> Advice:
    """Return the most urgent advice that applies, with its causes.

    Causes that say that something is missing are listed only for `assess`.
    """
    causes = {*of_recording, *_causes_of_person(person)}
    because = [cause for cause in Cause if cause in causes]
    known = [cause for cause in because if cause not in MISSING]
    if Cause.SUDDEN_ONSET in causes:
        return Advice(code="same_day", because=known)
    if causes & _REFERRING:
        return Advice(code="refer", because=known)
    if causes:
        return Advice(code="assess", because=because)
    return Advice(code="usual_care", because=_ALL_IS_WELL)


def _causes_of_person(person: Person) -> set[Cause]:
    grades = {person.grade(score) for score in person.scores if person.counts(score)}
    was_low = any(person.grade(score) is Grade.DEMENTIA for score in person.scores)
    applies = {
        Cause.SUDDEN_ONSET: person.sudden_onset,
        Cause.SCORE_IN_DEMENTIA_RANGE: Grade.DEMENTIA in grades,
        Cause.DIAGNOSED: person.diagnosed,
        Cause.REFERRED_LATELY: person.referred_lately,
        Cause.CONCERN: person.concern,
        Cause.SCORE_BORDERLINE: Grade.BORDERLINE in grades,
        Cause.OLD_LOW_SCORE: was_low and not grades,
        Cause.FEW_ANIMALS: person.animals_grade() is Grade.BORDERLINE,
        Cause.NOT_ASKED: person.concern is None,
        Cause.NOT_TESTED: not person.is_tested(),
    }
    return {cause for cause, does_apply in applies.items() if does_apply}
