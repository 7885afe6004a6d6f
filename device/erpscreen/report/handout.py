"""One page for the patient, in plain words. It has no score, and no advice on medicines."""

from dataclasses import replace

from erpscreen.decision.advice import Advice, AdviceCode, Cause
from erpscreen.decision.result import Result
from erpscreen.decision.visit import Decision, StoredVisit
from erpscreen.findings import Code
from erpscreen.i18n import N_, gettext, tr
from erpscreen.report.content import document
from erpscreen.report.context import Context
from erpscreen.report.document import Bullets, Document, Section, Text

_NOT_A_DIAGNOSIS = N_(
    "This does not mean that you have Alzheimer's disease or dementia. Many people who get this "
    "advice are well. Only a fuller assessment can tell."
)
_URGENT = N_(
    "Confusion that comes on within days can be caused by an illness that needs treatment at once. "
    "If no clinician can see you today, use the emergency service. Have someone stay with you."
)
# Each is a heading, and what it means.
_ADVICE_TEXTS: dict[AdviceCode, tuple[str, str]] = {
    "same_day": (N_("Please see a clinician today"), _URGENT),
    "refer": (N_("We suggest a closer look at your memory"), _NOT_A_DIAGNOSIS),
    "assess": (N_("We suggest a talk with a clinician about your memory"), _NOT_A_DIAGNOSIS),
    "usual_care": (
        N_("We suggest another check in a year"),
        N_(
            "You reported no worry about your memory, and today's checks found no sign. They can miss an "
            "illness, so come back sooner if anything changes."
        ),
    ),
}
_UNFINISHED = (
    N_("Your memory check is not finished"),
    N_(
        "This is neither good news nor bad news. We do not know enough yet, so a clinician should "
        "complete the check with you."
    ),
)
_DECISION_TEXTS: dict[Decision, tuple[str, str]] = {
    "same_day": (
        N_("Your clinician advises medical care today"),
        N_("Please do not wait until tomorrow. Have someone stay with you."),
    ),
    "refer": (
        N_("Your clinician advises a closer look"),
        N_("A clinician has looked at this result, and advises a fuller memory assessment."),
    ),
    "assess": (
        N_("Your clinician advises a memory check at this clinic"),
        N_("A clinician has looked at this result, and would like to check your memory further."),
    ),
    "no_referral": (
        N_("Your clinician advises no further tests for now"),
        N_("A clinician has looked at this result, and advises no further tests for now."),
    ),
    "repeat": (
        N_("Your clinician advises repeating the test"),
        N_("A clinician has looked at this result, and advises repeating the test."),
    ),
}
_ABNORMAL_TEST = N_("A short test of memory or thinking was outside the usual range.")
_UNUSUAL_RESPONSE = N_(
    "Your brain's response to the beeps was unusual. That happens in healthy people too."
)
_REASONS = {
    Cause.SCORE_IN_DEMENTIA_RANGE: _ABNORMAL_TEST,
    Cause.SCORE_BORDERLINE: _ABNORMAL_TEST,
    Cause.FEW_ANIMALS: _ABNORMAL_TEST,
    Cause.SLOW_EEG: N_("Your brain waves were slower than usual. That has many causes."),
    Cause.ERP_SIGN: _UNUSUAL_RESPONSE,
    Cause.ERP_DISAGREES: _UNUSUAL_RESPONSE,
    Cause.MISSED_TONES: N_(
        "You missed some of the high beeps. Hearing or tiredness can cause that too."
    ),
    Cause.COMBINED_SIGN: N_("Some of today's measurements were unusual. That has many causes."),
    Cause.OLD_LOW_SCORE: N_("An earlier test of memory or thinking should be repeated."),
    Cause.REFERRED_LATELY: N_(
        "An earlier visit led to advice to look further. Today's test does not cancel that."
    ),
    Cause.CONCERN: N_("You, or someone close to you, are worried about your memory."),
    Cause.TASK_NOT_DONE: N_(
        "The part with the beeps could not be completed. Hearing can cause that too."
    ),
}
_DIAGNOSED = N_("Today's test does not change what your earlier assessment found.")


def _opening_sections(advice: Advice, visit: StoredVisit | None) -> list[Section]:
    """Return the framed sections at the top: the clinician's decision, or else the advice.

    Only urgency is in colour, so as not to alarm.
    """
    if visit is None or visit.decision is None:
        if advice.code == "same_day":
            return [_advice_section(advice)]
        waiting = tr(
            "A clinician has not looked at this result yet, and will decide what comes next."
        )
        return [_advice_section(advice, waiting)]
    heading, meaning = map(gettext, _DECISION_TEXTS[visit.decision])
    sentences = [meaning]
    if visit.decision in ("refer", "assess") and not visit.person.diagnosed:
        sentences.append(gettext(_NOT_A_DIAGNOSIS))
    if not visit.needs_another_look:
        if visit.drawn and visit.decision == "no_referral" and not visit.is_diagnosed_since:
            sentences.append(
                tr(
                    "You were also chosen by chance for a fuller assessment, which helps the clinic to "
                    "check this test. That is not because of your result, and you may say no."
                )
            )
        if visit.person.sudden_onset and visit.decision != "same_day":
            sentences.append(
                tr("If the confusion goes on or gets worse, get medical help the same day.")
            )
        return [_framed_section(heading, sentences, is_urgent=visit.decision == "same_day")]
    look_again = tr("Your record has changed since then, so a clinician needs to look at it again.")
    if visit.decision == "no_referral":
        heading = tr("Your clinician needs to look at this again")
        sentences = [tr("Earlier, a clinician advised no further tests.")]
    decision_section = _framed_section(
        heading, [sentences[0], look_again, *sentences[1:]], is_urgent=visit.decision == "same_day"
    )
    if advice.code == "same_day":
        return [_advice_section(advice), decision_section]
    return [decision_section]


def _advice_section(advice: Advice, *more_sentences: str) -> Section:
    heading, meaning = _ADVICE_TEXTS[advice.code]
    if advice.code != "same_day" and Cause.DIAGNOSED in advice.because:
        meaning = _DIAGNOSED
    elif advice.code == "assess" and not advice.warning_signs():
        heading, meaning = _UNFINISHED
    return _framed_section(
        gettext(heading), [gettext(meaning), *more_sentences], is_urgent=advice.code == "same_day"
    )


def _framed_section(heading: str, sentences: list[str], *, is_urgent: bool) -> Section:
    return Section(heading, list(map(Text, sentences)), "same_day" if is_urgent else "usual_care")


def _finding_sentences(result: Result, context: Context) -> list[str]:
    advice = context.advice(result)
    sentences = [gettext(_REASONS[cause]) for cause in advice.because if cause in _REASONS]
    recording_causes = context.visit.recording_causes if context.visit else result.advice_causes()
    if set(recording_causes) <= {Cause.TASK_NOT_DONE}:
        sentences.append(
            tr(
                "The brain wave test found no sign. It misses many people who have a memory illness, "
                "so it cannot rule one out."
            )
        )
    elif result.score is None and result.has(Code.TOO_YOUNG):
        sentences.append(tr("The brain wave test is not meant for your age."))
    elif result.has(Code.SUDDEN_ONSET, Code.AGE_CORRECTED) and result.rest is None:
        sentences.append(tr("The brain wave test was not done."))
    elif Cause.RECORDING_UNDECIDED in recording_causes:
        sentences.append(
            tr("The brain wave test could not tell. That happens to healthy people too.")
        )
    return list(dict.fromkeys(sentences))


def handout(result: Result, context: Context) -> Document:
    about_test = tr(
        "The test records the brain's own waves through a cap, and a computer compares them with "
        "those of other people. It is still being researched, and it can be wrong."
    )
    suggestions = [
        tr(
            "Tell the clinic if you or your family are worried about your memory, whatever this says."
        ),
        tr("Write down your questions, and bring someone with you to your next appointment."),
    ]
    if result.has(Code.HEARING_TOO_POOR):
        suggestions.insert(0, tr("Ask for a hearing test."))
    if context.agrees_to_research:
        suggestions.append(
            tr("You can withdraw your data from research at any time. Your care will not change.")
        )
    sections = [
        *_opening_sections(context.advice(result), context.visit),
        Section(tr("What we found"), [Bullets(_finding_sentences(result, context))]),
        Section(tr("About the test"), [Text(about_test)]),
        Section(tr("What you can do"), [Bullets(suggestions)]),
    ]
    page = document(tr("Your brain wave test"), result, context, sections)
    return replace(page, about=page.about[:2], is_for_patient=True)
