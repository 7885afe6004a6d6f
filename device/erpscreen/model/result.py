"""What a screening says. Its JSON is what `--json` prints and what the device stores."""

from typing import Any, Literal

from pydantic import BaseModel

from erpscreen.analysis.behaviour import Behaviour
from erpscreen.analysis.erp import ElectrodeErp
from erpscreen.analysis.quality import ElectrodeQuality
from erpscreen.analysis.rest_summary import RestSummary
from erpscreen.model.manifest import Range

Outcome = Literal["refer", "no_referral", "inconclusive", "no_result"]

NOTICE = "This is a research-use screening aid, not a diagnosis or a cleared medical device."
# For each outcome: its name, its meaning, and the next step.
WORDING: dict[str, tuple[str, str, str]] = {
    "refer": (
        "Refer for assessment",
        "The pattern resembles that of people with Alzheimer's disease.",
        "Refer for a memory assessment. Many people who are referred do not have the disease.",
    ),
    "no_referral": (
        "No referral",
        "No pattern of Alzheimer's disease was found. This does not rule the disease out.",
        "Continue usual care, and refer anyway if memory is a concern.",
    ),
    "inconclusive": (
        "Inconclusive",
        "The model cannot tell either way from this recording.",
        "Decide on clinical grounds, or repeat the visit on another day.",
    ),
    "no_result": (
        "No result",
        "The data cannot be judged.",
        "Put right what is listed, and repeat the visit.",
    ),
}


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
    reliability: dict[str, Any]
    """The card's headline figures."""


class Wave(BaseModel):
    mean_uv: list[float]
    error_uv: list[float]


class Curves(BaseModel):
    """The averages, for drawing."""

    times_ms: list[float]
    waves: dict[str, dict[str, Wave]]
    """By electrode, then by stimulus."""


class Result(BaseModel):
    participant: str | None = None
    session: str | None = None
    files: list[str] = []
    outcome: Outcome
    score: float | None
    reasons: list[str]
    simulated: bool
    notice: str = NOTICE
    warnings: list[str] = []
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
    curves: Curves | None = None

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it, which leaves out what only a drawing needs."""
        return self.model_dump(mode="json", exclude={"curves", "norms"})
