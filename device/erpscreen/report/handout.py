"""One page for the patient, in plain words. It has no score, and no advice on medicines."""

from dataclasses import replace

from erpscreen.decision.result import Result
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
_DECIDED = {
    "refer": N_("A clinician has looked at this result, and advises a fuller memory assessment."),
    "no_referral": N_(
        "A clinician has looked at this result, and advises no further tests for now."
    ),
    "repeat": N_("A clinician has looked at this result, and advises repeating the test."),
}


def handout(result: Result, context: Context) -> Document:
    heading, meaning = map(gettext, _MEANING[result.outcome])
    said = [Text(meaning)]
    if cause_of(result) is Cause.BUTTON:
        missed = tr("You missed some of the high beeps. Hearing or tiredness can cause that too.")
        said.insert(0, Text(missed))
    what = tr(
        "The test records the brain's own waves through a cap, and a computer compares them with "
        "those of other people. It is still being researched, and it can be wrong."
    )
    decided = _DECIDED[context.review.decision] if context.review else _UNREVIEWED
    advice = [
        tr(
            "Tell the clinic if you or your family are worried about your memory, whatever this says."
        ),
        tr("Write down your questions, and bring someone with you to your next appointment."),
        tr("You can withdraw your data from research at any time. Your care will not change."),
    ]
    sections = [
        Section(heading, said, "no_result"),  # in grey: no colour should alarm or reassure
        Section(tr("What happens next"), [Text(gettext(decided))]),
        Section(tr("About the test"), [Text(what)]),
        Section(tr("What you can do"), [Bullets(advice)]),
    ]
    made = document(tr("Your brain wave test"), result, context, sections)
    return replace(made, about=made.about[:2], is_for_patient=True)
