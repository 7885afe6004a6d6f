"""The three sentences that open a report: what was found, how far to trust it, what to do."""

from enum import Enum, auto
from typing import NamedTuple

from erpscreen.decision.result import Result
from erpscreen.findings import Code, Severity
from erpscreen.findings.catalogue import WORDING
from erpscreen.findings.language import N_, gettext, tr


class Cause(Enum):
    """What set the outcome."""

    NOTHING = auto()
    REST = auto()
    ERP_ALONE = auto()
    ERP_SETTLES = auto()
    ERP_DISAGREES = auto()
    BUTTON = auto()
    WITHHELD = auto()
    SEVERAL = auto()


class Opening(NamedTuple):
    found: str
    trust: str
    next_step: str


_FOUND = {
    (Cause.NOTHING, "no_result"): N_("The data cannot be judged, for the reasons below."),
    (Cause.REST, "refer"): N_("The resting EEG resembles that of people with Alzheimer's disease."),
    (Cause.REST, "no_referral"): N_(
        "The resting EEG does not show the pattern of Alzheimer's disease."
    ),
    (Cause.REST, "inconclusive"): N_(
        "The resting EEG lies between that of healthy people and that of patients."
    ),
    (Cause.ERP_ALONE, "refer"): N_(
        "There is no usable resting EEG, and the response to sounds resembles that of people with "
        "Alzheimer's disease."
    ),
    (Cause.ERP_ALONE, "no_referral"): N_(
        "There is no usable resting EEG, and the response to sounds does not show the pattern of "
        "Alzheimer's disease."
    ),
    (Cause.ERP_ALONE, "inconclusive"): N_(
        "There is no usable resting EEG, and the response to sounds cannot decide by itself."
    ),
    (Cause.ERP_SETTLES, "refer"): N_(
        "The resting EEG could not decide, and the response to sounds resembles that of people with "
        "Alzheimer's disease."
    ),
    (Cause.ERP_DISAGREES, "no_referral"): N_(
        "The resting EEG does not show the pattern of Alzheimer's disease, though the response to "
        "sounds, which is weaker evidence, does."
    ),
    (Cause.BUTTON, "refer"): N_(
        "The patient missed many of the target tones, and that, not the EEG, is the reason to refer."
    ),
    (Cause.SEVERAL, "refer"): N_(
        "Taken together, the measures ({measures}) resemble those of people with Alzheimer's disease."
    ),
    (Cause.SEVERAL, "no_referral"): N_(
        "Taken together, the measures ({measures}) do not show the pattern of Alzheimer's disease."
    ),
    (Cause.SEVERAL, "inconclusive"): N_(
        "Taken together, the measures ({measures}) lie between those of healthy people and patients."
    ),
}
_MODALITIES = {
    "rest": N_("resting EEG"),
    "erp": N_("response to sounds"),
    "behaviour": N_("button presses"),
    "mri": N_("MRI"),
    "pet": N_("PET"),
}


def cause_of(result: Result) -> Cause:
    if result.score is None:
        return Cause.NOTHING
    causes, refers = _causes(result), result.outcome == "refer"
    is_withheld = result.has(Code.REFERRAL_WITHHELD) or result.has(Code.CLEARANCE_WITHHELD)
    cases = {
        Cause.BUTTON: refers and causes == ["behaviour"],
        Cause.ERP_SETTLES: refers and result.has(Code.ERP_REFERS),
        Cause.ERP_ALONE: result.has(Code.ERP_ALONE),
        Cause.WITHHELD: result.outcome == "inconclusive" and is_withheld,
        Cause.ERP_DISAGREES: result.outcome == "no_referral" and result.has(Code.ERP_DISAGREES),
        Cause.REST: causes == ["rest"],
    }
    return next((cause for cause, is_so in cases.items() if is_so), Cause.SEVERAL)


def _causes(result: Result) -> list[str]:
    """Release 1 did not store them. It referred below its band only for button presses."""
    if result.caused_by:
        return result.caused_by
    if result.outcome == "refer" and (result.score or 0) < result.model.inconclusive[1]:
        return ["behaviour"]
    ran = (e.modality for e in result.experts if e.ran and e.modality != "behaviour")
    return list(dict.fromkeys(ran))


def opening(result: Result, caveats: int) -> Opening:
    cause, step = cause_of(result), gettext(WORDING[result.outcome][1])
    if cause is Cause.BUTTON:
        step = tr("Check hearing, attention and the button, and refer for a memory assessment.")
    elif cause is Cause.NOTHING and result.has(Code.TOO_YOUNG):
        step = tr("If the age is right, assess memory without this test. If not, correct the age.")
    trust = _trust(result, cause)
    if caveats and cause is not Cause.NOTHING:
        trust = tr("{trust}; weigh it with the caveats below", trust=trust)
    return Opening(_found(result, cause), f"{trust}.", step)


def _found(result: Result, cause: Cause) -> str:
    if cause is not Cause.WITHHELD:
        measures = ", ".join(gettext(_MODALITIES.get(name, name)) for name in _causes(result))
        return tr(_FOUND[cause, result.outcome], measures=measures)
    if any(
        f.code is Code.REFERRAL_WITHHELD and f.severity is Severity.REASON for f in result.findings
    ):
        return tr(
            "The resting EEG scored high, but the referral is withheld, because open eyes, drowsiness "
            "or poor contact could explain that."
        )
    return tr("The resting EEG scored low, but it shows too little rhythm to clear anyone.")


def _trust(result: Result, cause: Cause) -> str:
    """Without its full stop."""
    figures = result.model.reliability
    if cause is Cause.NOTHING:
        return tr("This says nothing about the patient's memory, either way")
    if result.model.simulated:
        return tr("This model was trained on SIMULATED data, and has no clinical accuracy")
    if cause is Cause.BUTTON:
        return tr("This is weak evidence, since poor hearing or attention also cause missed tones")
    if cause is Cause.ERP_SETTLES:
        return tr("This is weak evidence, since one healthy person in ten has such a response")
    if result.outcome == "inconclusive":
        return tr("This neither points to the disease nor rules it out")
    if cause is Cause.ERP_ALONE:
        figures = figures.get("erp", {})
    if "sensitivity" not in figures or "calibrated" in figures:
        return tr("How often this model is right in this clinic has not been measured")
    if result.outcome == "refer":
        return tr(
            "If 1 in 10 people screened has the disease, about {share:.0%} of such referrals are right",
            share=round(figures["ppv_at_10_percent"], 1),
        )
    return tr(
        "This does not rule the disease out, since in testing {share:.0%} of patients were not referred",
        share=1 - figures["sensitivity"],
    )
