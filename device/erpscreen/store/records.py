"""Patients and visits, as they are stored."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from erpscreen.decision.result import Outcome
from erpscreen.findings import Code, Finding, refusal

Status = Literal["recording", "completed", "aborted", "interrupted"]
Diagnosis = Literal["control", "alzheimers", "mci", "other"]
Sex = Literal["female", "male"]

DIAGNOSES: dict[str, str] = {
    "control": "No cognitive impairment",
    "alzheimers": "Alzheimer's disease",
    "mci": "Mild cognitive impairment",
    "other": "Another disorder",
}
LEAST_AGE = 55


class Intake(BaseModel):
    """What the nurse enters. The code is a pseudonym: the device never holds a name."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    code: str
    age: Annotated[int, Field(ge=18, le=120)]
    sex: Sex | None = None
    consent: bool
    research_consent: bool = False
    other_brain_disease: bool = False
    sedatives: bool = False

    @field_validator("code")
    @classmethod
    def _is_a_code(cls, code: str) -> str:
        if not (
            0 < len(code) <= 32
            and code[0].isalnum()
            and all(c.isalnum() or c in "-_./" for c in code)
        ):
            raise ValueError(
                "use up to 32 letters, digits and dashes, without spaces; never a name"
            )
        return code

    @field_validator("consent")
    @classmethod
    def _is_given(cls, consent: bool) -> bool:
        if not consent:
            raise ValueError("nothing may be recorded without the patient's consent")
        return consent

    def exclusions(self) -> list[Finding]:
        """Why the model does not apply to this person. These follow the published studies."""
        reasons = []
        if self.age < LEAST_AGE:
            reasons.append(refusal(Code.TOO_YOUNG, least=LEAST_AGE))
        if self.other_brain_disease:
            reasons.append(refusal(Code.OTHER_BRAIN_DISEASE))
        if self.sedatives:
            reasons.append(refusal(Code.SEDATIVES))
        return reasons


class Patient(BaseModel):
    code: str
    export_id: str
    research_consent: bool
    diagnosis: Diagnosis | None
    diagnosis_note: str
    mmse: int | None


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
    """With `outcome`, from the result that was given at the time."""


class ResultEntry(BaseModel):
    id: int
    made_at: str
    software: str
    model: str
    outcome: Outcome
    score: float | None
