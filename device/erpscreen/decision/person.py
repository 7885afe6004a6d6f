"""What is known of the person, apart from their recording. None of it reaches the model."""

from datetime import date
from typing import Annotated

from pydantic import BaseModel, Field

from erpscreen.decision.cognition import Grade, Score, cutoffs

MOST_SCHOOL_YEARS = 40


class MemoryAnswers(BaseModel, extra="forbid"):
    """The intake's questions about memory. None is a question that was not answered."""

    concern: bool | None = None
    """Whether the patient, or someone close, is worried about memory."""
    sudden_onset: bool | None = None
    """Whether confusion came on within days."""
    schooling_years: Annotated[int, Field(ge=0, le=MOST_SCHOOL_YEARS)] | None = None


class Person(MemoryAnswers):
    animals: int | None = None
    """How many animals they named in a minute."""
    scores: list[Score] = []
    diagnosed: bool = False
    """Whether a full assessment has found a disorder."""
    referred_lately: bool = False
    """Whether a visit in the year before ended in a referral that has not been answered."""
    seen_on: date | None = None
    """The day of the visit, from which a score's age is counted."""

    def grade(self, score: Score) -> Grade:
        return cutoffs().tests[score.test].grade(score.score, self.schooling_years)

    def animals_grade(self) -> Grade | None:
        if self.animals is None:
            return None
        return cutoffs().animals.grade(self.animals, self.schooling_years)

    def is_tested(self) -> bool:
        """Return whether they named animals, or have a score that is recent enough to count."""
        return self.animals is not None or any(map(self.counts, self.scores))

    def low_scores(self) -> set[Score]:
        """Return the scores that are recent enough to count, and are not normal."""
        return {s for s in self.scores if self.counts(s) and self.grade(s) is not Grade.NORMAL}

    def counts(self, score: Score) -> bool:
        """Whether the score is recent enough to weigh in the advice."""
        if score.taken_on is None or self.seen_on is None:
            return True
        most_days = cutoffs().low_score_counts_days
        if self.grade(score) is Grade.NORMAL:
            most_days = cutoffs().normal_score_counts_days
        return (self.seen_on - score.taken_on).days <= most_days
