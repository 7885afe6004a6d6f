"""What is entered about a patient, and the other values that the store takes and returns."""

import unicodedata
from datetime import date
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
)

from erpscreen.decision.person import MemoryAnswers
from erpscreen.decision.result import Outcome
from erpscreen.decision.visit import LEAST_AGE, Action, Diagnosis, Sex, StoredVisit
from erpscreen.findings import Code, Finding, refusal, warning
from erpscreen.i18n import N_

DIAGNOSES: dict[str, str] = {
    "control": N_("No cognitive impairment"),
    "alzheimers": N_("Alzheimer's disease"),
    "mci": N_("Mild cognitive impairment"),
    "other": N_("Another disorder"),
}
HEALTH_ANSWERS = {"other_brain_disease", "sedatives", "medicines"}
"""The fields of `Particulars` that a visit keeps in its details."""
PARTICULARS_CODES = (Code.TOO_YOUNG, Code.OTHER_BRAIN_DISEASE, Code.SEDATIVES)
"""The codes of the findings that follow from a visit's particulars."""


def _validate_code(typed: str) -> str:
    code = unicodedata.normalize("NFC", typed.strip())
    if not (
        0 < len(code) <= 32 and code[0].isalnum() and all(c.isalnum() or c in "-_./" for c in code)
    ):
        raise ValueError(
            N_("use up to 32 letters, digits and dashes, without spaces; never a name")
        )
    return code


def _validate_year(day: date) -> date:
    if day.year < 1970:
        raise ValueError(N_("give the year in full"))
    return day


Day = Annotated[date, AfterValidator(_validate_year)]
Remark = Annotated[str, Field(max_length=1000)]


class Particulars(BaseModel):
    """Whose visit it is. The code is a pseudonym: the device never holds a name."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    code: Annotated[str, AfterValidator(_validate_code)]
    age: Annotated[int, Field(ge=18, le=120)]
    sex: Sex | None = None
    other_brain_disease: bool = False
    sedatives: bool = False
    medicines: Remark = ""
    """Which medicines and conditions, for the clinician to read."""

    def exclusions(self) -> list[Finding]:
        """Return the reasons why the model does not apply to this person, if any."""
        return [refusal(Code.TOO_YOUNG, least=LEAST_AGE)] if self.age < LEAST_AGE else []

    def findings(self) -> list[Finding]:
        """Return the exclusions, and a warning for each condition that published studies left out.

        The warnings are for the clinician to weigh.
        """
        findings = self.exclusions()
        if self.other_brain_disease:
            findings.append(warning(Code.OTHER_BRAIN_DISEASE))
        if self.sedatives:
            findings.append(warning(Code.SEDATIVES))
        return findings


class Intake(Particulars, MemoryAnswers):
    """What the nurse enters."""

    consent: bool
    research_consent: bool = False
    """Sets a new patient's consent. For a known one, false keeps just this visit out of exports."""
    patient_version: Annotated[str, Field(max_length=64)] | None = None
    """From `GET /api/patients`. If it is given and out of date, the visit is refused."""

    @field_validator("consent")
    @classmethod
    def _require_consent(cls, consent: bool, info: ValidationInfo) -> bool:
        if not consent:
            raise ValueError(N_("nothing may be recorded without the patient's consent"))
        return consent

    def reasons_not_to_record(self) -> list[Finding]:
        return [refusal(Code.SUDDEN_ONSET)] if self.sudden_onset else self.exclusions()


class Patient(BaseModel):
    code: str
    export_id: str
    research_consent: bool
    diagnosis: Diagnosis | None
    diagnosis_note: str
    mmse: int | None
    diagnosed_on: date | None = None


class Filters(BaseModel):
    action: Action | None = None
    outcome: Outcome | None = None
    since: date | None = None
    until: date | None = None
    awaiting_review: bool = False

    def matches(self, visit: StoredVisit) -> bool:
        """Return whether a visit passes every filter but the dates, which the database checks."""
        if self.awaiting_review and not visit.awaits_review:
            return False
        if self.action and self.action not in visit.actions:
            return False
        # Where the clinician decided one way or the other, that counts instead of the outcome.
        if {self.outcome, visit.decision} <= {"refer", "no_referral"}:
            return self.outcome == visit.decision
        return self.outcome in (None, visit.outcome, visit.later_outcome)


class ResultEntry(BaseModel):
    id: int
    made_at: str
    software: str
    model: str
    outcome: Outcome
    score: float | None
