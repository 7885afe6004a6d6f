"""What a screening says. Its JSON is what `--json` prints and what the device stores."""

from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import BaseModel, model_validator

from erpscreen.analysis.behaviour import Behaviour
from erpscreen.analysis.erp.curves import Curves
from erpscreen.analysis.erp.summary import ElectrodeErp
from erpscreen.analysis.quality.electrodes import ElectrodeQuality
from erpscreen.analysis.rest.summary import RestSummary
from erpscreen.decision.stretches import Stretches
from erpscreen.findings import (
    Code,
    Finding,
    Severity,
    in_english,
)
from erpscreen.findings.catalogue import NOTICE
from erpscreen.findings.release_1 import from_sentences
from erpscreen.model.ensemble import Outcome as Outcome
from erpscreen.model.manifest import Range

_EXPLAINING = (Severity.REFUSAL, Severity.REASON)


class ExpertReport(BaseModel):
    name: str
    modality: str
    ran: bool
    score: float | None
    """Its own support, before fusion and calibration."""
    reason: str | None
    """Why it sat out."""


class Driver(BaseModel):
    """A measure that moved the score, shown at the site where it moved it most."""

    measure: str
    site: str
    towards: Literal["refer", "no_referral"]
    share: float
    """Of all the measures' influence, in either direction."""
    value: float
    control_low: float
    control_high: float
    unit: str


class ModelReport(BaseModel):
    name: str
    version: str
    sha256: str
    simulated: bool
    inconclusive: tuple[float, float]
    """The band that applies to this result's score."""
    reliability: dict[str, Any]
    """The card's headline figures."""


class ErpScore(BaseModel):
    """The ERP experts' own score, with their 90%-sensitivity and 90%-specificity thresholds."""

    score: float
    clear_to: float
    refer_from: float
    protocol: str | None


class Result(BaseModel):
    """Callers may assign to its fields. The product never does."""

    participant: str | None = None
    session: str | None = None
    files: list[str] = []
    stretches: list[Stretches] = []
    """What was taken from each file, and why."""
    outcome: Outcome
    score: float | None
    caused_by: list[str] = []
    """The modalities that set the outcome: `rest`, `erp`, `behaviour`, `mri` or `pet`."""
    erp_score: ErpScore | None = None
    reasons: list[str]
    simulated: bool
    notice: str = NOTICE
    warnings: list[str] = []
    findings: list[Finding] = []
    """`reasons`, `warnings` and the experts' reasons are these, in English."""
    class_supports: dict[str, float] = {}
    drivers: list[Driver] = []
    experts: list[ExpertReport] = []
    model: ModelReport
    software: str
    protocol: str | None = None
    erp: dict[str, ElectrodeErp] = {}
    rest: RestSummary | None = None
    behaviour: Behaviour | None = None
    quality: dict[str, ElectrodeQuality] = {}
    norms: dict[str, Range] = {}
    erp_norms_source: str | None = None
    curves: Curves | None = None

    @model_validator(mode="after")
    def _findings_of_release_1(self) -> Self:
        if "findings" not in self.model_fields_set:
            why = Severity.REFUSAL if self.outcome == "no_result" else Severity.REASON
            self.findings = [
                *from_sentences(self.reasons, why),
                *from_sentences(self.warnings, Severity.WARNING),
                *from_sentences((e.reason for e in self.experts if e.reason), Severity.INFO),
            ]
        return self

    def has(self, code: Code) -> bool:
        return any(finding.code is code for finding in self.findings)

    def with_findings(self, more: Iterable[Finding]) -> Self:
        return self.model_copy(update=with_sentences([*self.findings, *more]))

    def unscored(self) -> Self:
        """Its measures and warnings, without the score or anything that explains one."""
        kept = with_sentences(
            f for f in self.findings if f.severity in (Severity.WARNING, Severity.NOTE)
        )
        blank: dict[str, Any] = {"score": None, "drivers": [], "experts": [], "class_supports": {}}
        blank |= {"caused_by": [], "erp_score": None}
        return self.model_copy(update={"outcome": "no_result", **blank, **kept})

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it, which leaves out what only a drawing needs."""
        return self.model_dump(mode="json", exclude={"curves", "norms"})


def with_sentences(findings: Iterable[Finding]) -> dict[str, Any]:
    """A result's `findings`, and the `reasons` and `warnings` that follow from them."""
    found = list(findings)
    return {
        "findings": found,
        "reasons": in_english(f for f in found if f.severity in _EXPLAINING),
        "warnings": in_english(f for f in found if f.severity is Severity.WARNING),
    }
