"""What a screening says. Its JSON is what `--json` prints and what the device stores."""

from collections.abc import Iterable
from typing import Any, Literal, Self
from warnings import warn

from pydantic import BaseModel, computed_field, model_validator

from erpscreen.analysis.behaviour import Behaviour
from erpscreen.analysis.erp.curves import Curves
from erpscreen.analysis.erp.summary import ElectrodeErp
from erpscreen.analysis.quality.electrodes import ElectrodeQuality
from erpscreen.analysis.rest.summary import RestSummary
from erpscreen.decision.advice import Advice, Cause, advise
from erpscreen.decision.person import Person
from erpscreen.decision.stretches import Stretches
from erpscreen.findings import Code, Finding, Severity, in_english
from erpscreen.findings.catalogue import NOTICE
from erpscreen.findings.release_1 import from_sentences
from erpscreen.model.ensemble import Outcome as Outcome
from erpscreen.model.manifest import Range

_CODES = frozenset(Code)
_REASON_SEVERITIES = (Severity.REFUSAL, Severity.REASON)
REST_DISTORTED = (Code.REST_FILTERED, Code.CHAINS_ACROSS)
ERP_DISTORTED = (Code.ERP_FILTERED, Code.ERP_OTHER_REFERENCE, Code.ERP_MISTIMED, Code.ERP_DRIFTING)
_SIGNS = {"rest": Cause.SLOW_EEG, "erp": Cause.ERP_SIGN, "behaviour": Cause.MISSED_TONES}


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
    """Its share of all the measures' influence, in either direction."""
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
    person: Person = Person()

    @computed_field  # type: ignore[prop-decorator]
    @property
    def advice(self) -> Advice:
        """It follows `person`, which never changes `outcome` or `score`."""
        return advise(self.advice_causes(), self.person)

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

    def has(self, code: Code | str, *others: Code | str) -> bool:
        """Whether it has a finding with any of these codes, such as "score_above_band"."""
        wanted = {code, *others}
        if unknown := wanted - _CODES:
            warn(f"No finding has the code {min(unknown)!r}.", stacklevel=2)
        return any(finding.code in wanted for finding in self.findings)

    def is_from_imaging(self) -> bool:
        """Whether the model has only imaging experts, so that no EEG has a part in the outcome."""
        return bool(self.experts) and all(e.modality in ("mri", "pet") for e in self.experts)

    def deciding_modalities(self) -> list[str]:
        """`caused_by`, which release 1 did not store. It referred below its band only for presses."""
        if self.caused_by:
            return self.caused_by
        if self.outcome == "refer" and (self.score or 0) < self.model.inconclusive[1]:
            return ["behaviour"]
        ran = (e.modality for e in self.experts if e.ran and e.modality != "behaviour")
        return list(dict.fromkeys(ran))

    def advice_causes(self) -> set[Cause]:
        """The recording's part in the advice. It is empty if no sign was found."""
        causes = set()
        if self.outcome == "refer":
            causes.add(_SIGNS.get("+".join(self.deciding_modalities()), Cause.COMBINED_SIGN))
        elif self.outcome != "no_referral":
            causes.add(Cause.RECORDING_UNDECIDED)
        elif self.has(*REST_DISTORTED):
            causes.add(Cause.REST_NOT_SCORED)
        if self.has(Code.TARGETS_MISSED):
            causes.add(Cause.MISSED_TONES)
        if self.has(Code.ERP_DISAGREES):
            causes.add(Cause.ERP_DISAGREES)
        if self._could_not_do_the_task():
            causes.add(Cause.TASK_NOT_DONE)
        return causes

    def _could_not_do_the_task(self) -> bool:
        """A button that worked and then fell silent looks just like a patient who stopped answering."""
        if self.behaviour is None:
            return self.has(Code.PRACTICE_FAILED, Code.HEARING_TOO_POOR, Code.HEARING_UNTESTED)
        return self.behaviour.button != "working" and not self.has(Code.BUTTON_UNUSED)

    def with_findings(self, more: Iterable[Finding]) -> Self:
        """Return a copy with these findings added."""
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

    def to_row(self) -> dict[str, Any]:
        """The result as a row of results.tsv, for `pandas.DataFrame`. What it lacks is None."""
        from erpscreen.decision.columns import COLUMNS

        return {column.name: column.value(self) for column in COLUMNS}

    def __repr__(self) -> str:
        """One line, since the whole of a result fills many screens."""
        shown: dict[str, object] = {"participant": self.participant, "advice": self.advice.code}
        shown |= {"outcome": self.outcome, "score": self.score and round(self.score, 3)}
        fields = ", ".join(f"{name}={value!r}" for name, value in shown.items())
        return f"<{'SIMULATED ' if self.simulated else ''}Result {fields}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from erpscreen.report.notebook import as_notebook_html

        return as_notebook_html(self)


def with_sentences(findings: Iterable[Finding]) -> dict[str, Any]:
    """Return a result's `findings`, and the `reasons` and `warnings` that follow from them."""
    all_findings = list(findings)
    return {
        "findings": all_findings,
        "reasons": in_english(f for f in all_findings if f.severity in _REASON_SEVERITIES),
        "warnings": in_english(f for f in all_findings if f.severity is Severity.WARNING),
    }
