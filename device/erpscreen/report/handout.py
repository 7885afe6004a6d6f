"""One page for the patient, in plain words. It has no score, and no advice on medicines."""

from dataclasses import replace

from erpscreen.decision.result import Result
from erpscreen.findings import Code
from erpscreen.findings.language import N_, gettext, tr
from erpscreen.report.content import document
from erpscreen.report.context import Context
from erpscreen.report.document import Bullets, Document, Section, Text
from erpscreen.report.opening import Cause, cause_of

# For each outcome: a heading, and what it means.
_MEANING = {
    "refer": (
        N_("The test suggests a closer look"),
        N_(
            "This does not mean that you have Alzheimer's disease or dementia. Many people with this "
            "result are well. Only a fuller assessment can tell."
        ),
    ),
    "no_referral": (
        N_("The test gives no reason to look further"),
        N_(
            "The test misses some people who have a memory illness, and it cannot tell what will "
            "happen in the future."
        ),
    ),
    "inconclusive": (
        N_("The test could not tell"),
        N_("This is neither good news nor bad news. It happens to healthy people too."),
    ),
    "no_result": (
        N_("The test gave no result"),
        N_("The recording could not be used. That says nothing about your memory or your health."),
    ),
}
_UNREVIEWED = N_("A clinician has not looked at this result yet, and will decide what comes next.")
_NOTHING_TO_REVIEW = N_("The clinic will tell you whether to repeat the test.")
_TOO_YOUNG = N_(
    "The test is not meant for your age. That says nothing about your memory or your health."
)
# For each decision: a heading, and what it means.
_DECIDED = {
    "refer": (
        N_("Your clinician advises a closer look"),
        N_("A clinician has looked at this result, and advises a fuller memory assessment."),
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


def _opening(result: Result, context: Context) -> list[Section]:
    """A clinician's decision outranks the test. It is in grey: no colour should alarm or reassure."""
    heading, meaning = map(gettext, _MEANING[result.outcome])
    is_too_young = cause_of(result) is Cause.NOTHING and result.has(Code.TOO_YOUNG)
    said = [Text(gettext(_TOO_YOUNG) if is_too_young else meaning)]
    if cause_of(result) is Cause.BUTTON:
        missed = tr("You missed some of the high beeps. Hearing or tiredness can cause that too.")
        said.insert(0, Text(missed))
    if context.review:
        decision, advice = map(gettext, _DECIDED[context.review.decision])
        alone = Section(tr("The test by itself"), [Text(f"{heading}."), *said])
        return [Section(decision, [Text(advice)], "no_result"), alone]
    following = _NOTHING_TO_REVIEW if result.score is None else _UNREVIEWED
    next_step = Section(tr("What happens next"), [Text(gettext(following))])
    return [Section(heading, said, "no_result"), *([] if is_too_young else [next_step])]


def handout(result: Result, context: Context) -> Document:
    what = tr(
        "The test records the brain's own waves through a cap, and a computer compares them with "
        "those of other people. It is still being researched, and it can be wrong."
    )
    advice = [
        tr(
            "Tell the clinic if you or your family are worried about your memory, whatever this says."
        ),
        tr("Write down your questions, and bring someone with you to your next appointment."),
        tr("You can withdraw your data from research at any time. Your care will not change."),
    ]
    sections = [
        *_opening(result, context),
        Section(tr("About the test"), [Text(what)]),
        Section(tr("What you can do"), [Bullets(advice)]),
    ]
    made = document(tr("Your brain wave test"), result, context, sections)
    return replace(made, about=made.about[:2], is_for_patient=True)
