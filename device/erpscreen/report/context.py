"""What a report needs besides the result. A file that is screened by itself has little of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from pydantic import BaseModel, Field, field_validator

from erpscreen.decision.advice import Advice
from erpscreen.decision.person import Person
from erpscreen.decision.result import Outcome, Result
from erpscreen.decision.visit import Sex, StoredVisit
from erpscreen.findings import Finding
from erpscreen.findings.catalogue import WORDS
from erpscreen.i18n import N_, gettext, tr
from erpscreen.pipeline.traces import Excerpt
from erpscreen.report.document import one_line


class Clinic(BaseModel, extra="forbid", frozen=True, str_strip_whitespace=True):
    name: str = Field("", max_length=80)
    telephone: str = Field("", max_length=40)
    patient_system: str = Field("", max_length=200)
    """The URI of the clinic's list of patient codes, for FHIR. Empty for one of the device's own."""

    @field_validator("patient_system")
    @classmethod
    def _is_a_uri(cls, text: str) -> str:
        if text and not re.fullmatch(r"(https?://|urn:)[!-~]+", text):
            raise ValueError(N_("start it with https:// or urn:, and use no spaces"))
        return text

    def letterhead(self) -> str:
        """Return the name and the telephone on one line, or "" if there is neither."""
        telephone = self.telephone and tr("Telephone {number}", number=self.telephone)
        return one_line(" \N{MIDDLE DOT} ".join(part for part in (self.name, telephone) if part))


@dataclass(frozen=True)
class Previous:
    """The patient's previous visit that had a result."""

    visit: StoredVisit
    outcome: Outcome
    score: float | None
    """None unless the same model scored both visits."""


@dataclass(frozen=True, kw_only=True)
class Context:
    visit: StoredVisit | None = None
    day: date | None = None
    """The date of the recording, if it is known."""
    caveats: Sequence[Finding] = ()
    previous: Previous | None = None
    excerpt: Excerpt | None = None
    is_later_scoring: bool = False
    clinic: Clinic = field(default_factory=Clinic)
    device_id: str = ""
    agrees_to_research: bool = False

    def advice(self, result: Result) -> Advice:
        """Return the stored visit's advice, which all its results share, or else the result's own."""
        return (self.visit or result).advice

    def person(self, result: Result) -> Person:
        return (self.visit or result).person

    def code(self, result: Result) -> str:
        """Return the patient's code, or else the participant and session, or else the files' names."""
        if self.visit:
            return self.visit.code
        labels = [label for label in (result.participant, result.session) if label]
        return " ".join(labels) or ", ".join(result.files)

    def date_text(self) -> str:
        if self.visit:
            return dated(self.visit)
        return str(self.day) if self.day else tr("date not known")

    def remark(self, name: str) -> str:
        """Return a free-text detail of the visit, such as "medicines", or "" if there is none."""
        return str(self.visit.details.get(name, "")) if self.visit else ""


def dated(visit: StoredVisit) -> str:
    """Return the visit's date as text, marked if it is unconfirmed or is only the upload's."""
    if visit.is_dated_by_upload:
        return tr("{date} (date of upload)", date=visit.day)
    return str(visit.day) if visit.date_confirmed else tr("{date} (not confirmed)", date=visit.day)


def age_and_sex(age: int, sex: Sex | None) -> str:
    return f"{age}, {gettext(WORDS[sex])}" if sex else str(age)
