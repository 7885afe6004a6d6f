"""What the recording shows, in words: the finding, and how far to trust it."""

from enum import Enum, auto

from erpscreen.decision.result import Result
from erpscreen.findings import Code
from erpscreen.findings.catalogue import OUTCOMES
from erpscreen.i18n import N_, gettext, tr


class DecidedBy(Enum):
    """What set the outcome."""

    NOTHING = auto()
    REST = auto()
    ERP_ALONE = auto()
    ERP_SETTLES = auto()
    ERP_DISAGREES = auto()
    BUTTON = auto()
    WITHHELD = auto()
    SEVERAL = auto()


_SIGN_NAMES = {
    DecidedBy.REST: N_("Slow EEG"),
    DecidedBy.ERP_ALONE: N_("Unusual response to sounds"),
    DecidedBy.ERP_SETTLES: N_("Unusual response to sounds"),
    DecidedBy.BUTTON: N_("Many missed tones"),
}
_DESCRIPTIONS = {
    (DecidedBy.NOTHING, "no_result"): N_("The data cannot be judged, for the reasons below."),
    (DecidedBy.REST, "refer"): N_(
        "The resting EEG is slower than in healthy people, as in Alzheimer's disease and other "
        "conditions. These include delirium, other dementias, stroke, metabolic illness, sedatives "
        "and sleep."
    ),
    (DecidedBy.REST, "no_referral"): N_("The resting EEG shows no clear slowing."),
    (DecidedBy.REST, "inconclusive"): N_(
        "The resting EEG lies between that of healthy people and that of patients."
    ),
    (DecidedBy.ERP_ALONE, "refer"): N_(
        "There is no usable resting EEG, and the response to sounds is unlike that of most healthy "
        "people, as in Alzheimer's disease and other conditions."
    ),
    (DecidedBy.ERP_ALONE, "no_referral"): N_(
        "There is no usable resting EEG, and the response to sounds shows no sign."
    ),
    (DecidedBy.ERP_ALONE, "inconclusive"): N_(
        "There is no usable resting EEG, and the response to sounds cannot decide by itself."
    ),
    (DecidedBy.ERP_SETTLES, "refer"): N_(
        "The resting EEG could not decide, and the response to sounds is unlike that of most healthy "
        "people, as in Alzheimer's disease and other conditions."
    ),
    (DecidedBy.ERP_DISAGREES, "no_referral"): N_(
        "The resting EEG shows no clear slowing, though the response to sounds is like that of people "
        "with mild Alzheimer's disease."
    ),
    (DecidedBy.BUTTON, "refer"): N_(
        "The patient missed many of the target tones, and that, not the EEG, is the sign."
    ),
    (DecidedBy.SEVERAL, "refer"): N_(
        "Taken together, the measures ({measures}) are unlike those of healthy people, as in "
        "Alzheimer's disease and other conditions."
    ),
    (DecidedBy.SEVERAL, "no_referral"): N_(
        "Taken together, the measures ({measures}) show no sign."
    ),
    (DecidedBy.SEVERAL, "inconclusive"): N_(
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


def decided_by(result: Result) -> DecidedBy:
    modalities = result.deciding_modalities()
    is_withheld = result.has(Code.REFERRAL_WITHHELD, Code.CLEARANCE_WITHHELD)
    if result.score is None:
        return DecidedBy.NOTHING
    if result.outcome == "refer" and modalities == ["behaviour"]:
        return DecidedBy.BUTTON
    if result.outcome == "refer" and result.has(Code.ERP_REFERS):
        return DecidedBy.ERP_SETTLES
    if result.has(Code.ERP_ALONE):
        return DecidedBy.ERP_ALONE
    if result.outcome == "inconclusive" and is_withheld:
        return DecidedBy.WITHHELD
    if result.outcome == "no_referral" and result.has(Code.ERP_DISAGREES):
        return DecidedBy.ERP_DISAGREES
    return DecidedBy.REST if modalities == ["rest"] else DecidedBy.SEVERAL


def name(result: Result) -> str:
    """Return the outcome in a few words. If there is a sign, they say which."""
    basis = decided_by(result)
    if basis is DecidedBy.ERP_DISAGREES:
        return tr("No slowing, but an unusual response to sounds")
    if result.outcome == "refer" and basis in _SIGN_NAMES:
        return gettext(_SIGN_NAMES[basis])
    return gettext(OUTCOMES[result.outcome])


def description(result: Result) -> str:
    """Return what the recording showed, in a sentence or two."""
    basis = decided_by(result)
    if basis is not DecidedBy.WITHHELD:
        names = (
            gettext(_MODALITIES.get(modality, modality))
            for modality in result.deciding_modalities()
        )
        return tr(_DESCRIPTIONS[basis, result.outcome], measures=", ".join(names))
    if result.has(Code.REFERRAL_WITHHELD):
        return tr(
            "The resting EEG looks unlike that of healthy people, but open eyes, drowsiness or poor "
            "contact could explain that, so it cannot decide."
        )
    return tr("The resting EEG shows too little rhythm to be called normal.")


def confidence_text(result: Result) -> str:
    """Return how far the outcome can be trusted, from the model's measured accuracy if it has one."""
    basis, figures = decided_by(result), result.model.reliability
    if basis is DecidedBy.NOTHING:
        return tr("This says nothing about the patient's memory, either way.")
    if result.model.simulated:
        return tr("This model was trained on SIMULATED data, and has no clinical accuracy.")
    if result.person.sudden_onset:
        return tr("With sudden confusion, the recording says nothing about dementia, either way.")
    if basis is DecidedBy.BUTTON:
        return tr("This is weak evidence, since poor hearing or attention also cause missed tones.")
    if basis is DecidedBy.ERP_SETTLES:
        return tr("This is weak evidence, since one healthy person in ten has such a response.")
    if result.outcome == "inconclusive":
        return tr("This neither points to the disease nor rules it out.")
    if basis is DecidedBy.ERP_ALONE:
        figures = figures.get("erp", {})
    is_measured = "sensitivity" in figures and "calibrated" not in figures
    if result.outcome == "no_referral":
        if is_measured:
            missed = _miss_rate_text(result)
        else:
            missed = tr(
                "How many patients it misses in this clinic has not been measured; expect more in early "
                "disease."
            )
        return f"{tr('This does not rule dementia out.')} {missed}"
    if not is_measured:
        return tr("How often this model is right in this clinic has not been measured.")
    return tr(
        "If 1 in 10 people screened has the disease, about {share:.0%} of those with this sign have it. "
        "In a clinic whose people or equipment differ from those tested, it may be far fewer.",
        share=round(figures["ppv_at_10_percent"], 1),
    )


def sensitivity(result: Result) -> float | None:
    """Return the share of patients referred with this result's montage, or None if it is untested."""
    for montage in result.model.reliability.get("montages", ()):
        if set(montage["electrodes"]) == set(result.quality):
            return float(montage["sensitivity"])
    return None


def _miss_rate_text(result: Result) -> str:
    figures = result.model.reliability
    if result.has(Code.ERP_ALONE):
        return tr(
            "In testing, the response to sounds alone missed {share:.0%} of patients; expect more in "
            "early disease.",
            share=1 - figures["erp"]["sensitivity"],
        )
    if result.is_from_imaging():
        return tr("In testing it missed {share:.0%} of patients.", share=1 - figures["sensitivity"])
    if (share := sensitivity(result)) is not None:
        return tr(
            "In testing with these {count} electrodes it missed {share:.0%} of people with Alzheimer's "
            "dementia, and it will miss more in early disease.",
            count=len(result.quality),
            share=1 - share,
        )
    return tr(
        "There is no figure for these {count} electrodes. Expect it to miss {share:.0%} or more of "
        "people with Alzheimer's dementia, and more in early disease.",
        count=len(result.quality),
        share=1 - min(each["sensitivity"] for each in (figures, *figures.get("montages", ()))),
    )
