"""A stored visit: its advice, the clinician's decision, and whether that decision still stands."""

from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, computed_field

from erpscreen.decision.advice import Advice, AdviceCode, Cause, advise
from erpscreen.decision.person import Person
from erpscreen.decision.result import Outcome

Status = Literal["recording", "completed", "aborted", "interrupted"]
LEAST_AGE = 55
Diagnosis = Literal["control", "alzheimers", "mci", "other"]
Sex = Literal["female", "male"]
Decision = Literal["same_day", "refer", "assess", "no_referral", "repeat"]
REFERRALS: tuple[Decision, ...] = ("same_day", "refer", "assess")
"""The decisions after which someone must see the patient."""
Action = AdviceCode | Literal["repeat"]
"""A decision or an advice. The decision `no_referral` is the advice `usual_care`."""


class Review(BaseModel):
    """A clinician's sign-off."""

    result_id: int
    at: str
    user: str
    decision: Decision
    comment: str
    advice: Advice | None = None
    """The advice at the time of the sign-off. None if release 2 had set the sign-off aside."""
    person: Person | None = None
    """What was known of the person at that time."""
    corrected_since: bool = False
    """Whether the visit's particulars have been corrected since."""

    @property
    def action(self) -> Action:
        return "usual_care" if self.decision == "no_referral" else self.decision


class ReplacedAnswer(BaseModel):
    """A worrying answer about memory, or a low count of animals, that was later changed."""

    name: str
    was: bool | int
    user: str
    on: date


class FollowUp(BaseModel):
    """What became of a referral, or of an invitation after a random draw."""

    state: Literal["seen", "lost"]
    """`lost` is someone who declined, or could not be reached."""
    on: date
    user: str


class StoredVisit(BaseModel):
    id: int
    code: str
    started_at: str
    date_confirmed: bool
    age: int
    sex: Sex | None
    protocol: str
    operator: str
    simulated: bool
    status: Status
    details: dict[str, Any]
    outcome: Outcome | None
    score: float | None
    """This and `outcome` are from the result that was given at the time."""
    later_outcome: Outcome | None = None
    """If `outcome` was `no_result`: the last outcome that scoring the visit again gave."""
    recording_causes: list[Cause] = [Cause.RECORDING_UNDECIDED]
    """The causes for advice that come from any of its results."""
    person: Person = Person()
    replaced_answers: list[ReplacedAnswer] = []
    reviews: list[Review] = []
    """Oldest first. None is ever removed, and the last holds the decision."""
    follow_up: FollowUp | None = None
    drawn: bool | None = None
    """Whether a random draw chose it for follow-up. None if it has not been in a draw."""
    drawn_on: date | None = None
    recall: bool = True
    """False if the patient is not to be asked back when the next check is due."""
    diagnosis: Diagnosis | None = None
    """The patient's, whether it was made before this visit or after."""
    diagnosed_on: date | None = None
    referred_despite: tuple[Diagnosis, date] | None = None
    """The diagnosis that was on record already when the decision was changed to a referral."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def advice(self) -> Advice:
        return advise(self.recording_causes, self.person)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def decision(self) -> Decision | None:
        return self.reviews[-1].decision if self.reviews else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def needs_another_look(self) -> bool:
        """Whether the advice or the particulars have changed since the decision."""
        if not self.reviews:
            return False
        review, now = self.reviews[-1], self.advice
        if review.advice is None or review.person is None or review.corrected_since:
            return True
        if review.advice.code != now.code or review.advice.warning_signs() != now.warning_signs():
            return True
        if review.decision in ("refer", "same_day"):
            return False
        # More of the same evidence cannot shake a referral, but it can a decision against one.
        is_newly_diagnosed = self.person.diagnosed and not review.person.diagnosed
        return is_newly_diagnosed or bool(self.person.low_scores() - review.person.low_scores())

    @computed_field  # type: ignore[prop-decorator]
    @property
    def reviewed(self) -> bool:
        return bool(self.reviews) and not self.needs_another_look

    @computed_field  # type: ignore[prop-decorator]
    @property
    def awaits_review(self) -> bool:
        """Whether no clinician has weighed it as it now stands, and it has something to weigh.

        A test that ended without a result has. One that was stopped, or not done because of the
        patient's age, has only if there is a warning sign.
        """
        if self.reviews:
            return self.needs_another_look
        if self.status in ("completed", "interrupted") and self.age >= LEAST_AGE:
            return True
        has_result = self.score is not None or self.later_outcome is not None
        return has_result or bool(self.advice.warning_signs() or self.replaced_answers)

    @property
    def actions(self) -> list[Action]:
        """The decision, and then the advice, unless the decision was made knowing it."""
        decided = [review.action for review in self.reviews[-1:]]
        return decided if self.reviewed else [*decided, self.advice.code]

    @property
    def is_false_start(self) -> bool:
        """Whether it was stopped with nothing for a clinician to weigh."""
        return self.status == "aborted" and not (self.reviews or self.awaits_review)

    @property
    def is_urgent(self) -> bool:
        """Whether the decision, or advice that no clinician has weighed, is care on the same day."""
        return "same_day" in self.actions

    @property
    def needs_follow_up(self) -> bool:
        """Whether the patient was sent on to be seen: by a decision, by urgency or by a draw."""
        return self.decision in REFERRALS or self.is_urgent or bool(self.drawn)

    @property
    def is_diagnosed_since(self) -> bool:
        """Whether a full assessment has given its answer, on the visit's day or later."""
        return self.diagnosed_on is not None and self.diagnosed_on >= self.day

    @property
    def is_answered(self) -> bool:
        """Whether a diagnosis has answered its referral. One that was known before cannot."""
        is_new = (self.diagnosis, self.diagnosed_on) != self.referred_despite
        return self.is_diagnosed_since and is_new

    @property
    def day(self) -> date:
        return date.fromisoformat(self.started_at[:10])

    @property
    def is_dated_by_upload(self) -> bool:
        """Whether its date is the upload's, as neither the file nor the user gave one."""
        return self.protocol == "upload" and not self.details.get("has_recording_date")

    def fits(self, age: int, sex: Sex | None, day: date) -> bool:
        """Whether someone of that age and sex on that day can be this visit's patient."""
        years = (day - self.day).days / 365.25
        return abs(self.age + years - age) < 1.5 and (None in (sex, self.sex) or sex == self.sex)
