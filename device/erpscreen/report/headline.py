"""What heads a report: the clinician's decision, if there is one, and then the device's advice."""

from collections.abc import Iterator

from erpscreen.decision.advice import Advice
from erpscreen.decision.result import Result
from erpscreen.decision.visit import Decision, Review, StoredVisit
from erpscreen.i18n import N_, gettext, tr
from erpscreen.report import advice as words
from erpscreen.report.context import Context
from erpscreen.report.document import Block, Bullets, Section, Text

DECISIONS: dict[Decision, str] = {
    "same_day": N_("Urgent medical care today"),
    "refer": N_("Refer for assessment"),
    "assess": N_("Assess memory in this clinic"),
    "no_referral": N_("No referral"),
    "repeat": N_("Repeat the test"),
}


def decision_title(visit: StoredVisit) -> str:
    decision = gettext(DECISIONS[visit.reviews[-1].decision])
    if visit.needs_another_look:
        return tr("Clinician's decision, which needs another look: {decision}", decision=decision)
    return tr("Clinician's decision: {decision}", decision=decision)


def advice_title(advice: Advice) -> str:
    return tr("Advice: {advice}", advice=words.name(advice))


def signed(review: Review) -> str:
    return tr("Signed off by {name} on {date}.", name=review.user, date=review.at[:10])


def headline(result: Result, context: Context) -> list[Section]:
    """Advice that a clinician has weighed is no longer framed, and names no next step.

    Only an emergency that arose after the decision goes above it.
    """
    visit, advice = context.visit, context.advice(result)
    title, why = advice_title(advice), _why(result, context)
    step = Text(words.next_step(advice, context.person(result)), label=tr("Next step:"))
    if advice.code in ("assess", "usual_care") and context.remark("observations"):
        why.append(
            Text(tr("Read the nurse's note below: this advice has not weighed it."), "strong")
        )
    if not (visit and visit.reviews):
        unreviewed = Text(tr("Not yet reviewed by a clinician."), "small")
        return [Section(_stamped(title, result), [*why, step, unreviewed], advice.code)]
    tone = visit.reviews[-1].action
    if visit.needs_another_look and tone == "usual_care":
        tone = "assess"
    decided = Section(_stamped(decision_title(visit), result), list(_decision(visit)), tone)
    if visit.needs_another_look:
        advised = Section(title, [*why, step], advice.code)
        is_unseen_emergency = advice.code == "same_day" and visit.decision != "same_day"
        return [advised, decided] if is_unseen_emergency else [decided, advised]
    review = visit.reviews[-1]
    assert review.advice is not None
    assert review.person is not None
    weighed = tr("The device's advice when this was decided: {advice}", advice=words.name(advice))
    return [
        decided,
        Section(weighed, [Bullets([*words.causes(review.advice, review.person).values()])]),
    ]


def _stamped(title: str, result: Result) -> str:
    return tr("{outcome} (SIMULATED)", outcome=title) if result.simulated else title


def _why(result: Result, context: Context) -> list[Block]:
    causes = words.causes(context.advice(result), context.person(result))
    elsewhere = (
        set(context.visit.recording_causes if context.visit else ()) - result.advice_causes()
    )
    return [
        Bullets(
            [
                f"{text} {tr('That is from another scoring of this recording.')}"
                if cause in elsewhere
                else text
                for cause, text in causes.items()
            ]
        )
    ]


def _decision(visit: StoredVisit) -> Iterator[Block]:
    *earlier, review = visit.reviews
    yield Text(signed(review))
    # Release 2 took a set-aside comment out of print, and it may be about another patient.
    if review.comment and review.advice:
        yield Text(review.comment, label=tr("Comment:"))
    if visit.needs_another_look:
        yield Text(
            f"{_what_changed(review, visit.advice)} {tr('A clinician should sign off again.')}",
            "strong",
        )
    if earlier:
        history = (f"{gettext(DECISIONS[r.decision])} ({r.user}, {r.at[:10]})" for r in earlier)
        yield Text("; ".join(history) + ".", label=tr("Earlier decisions:"))


def _what_changed(review: Review, now: Advice) -> str:
    if review.advice is None:
        return tr("A note or a correction was saved after this decision.")
    if review.advice.code != now.code:
        return tr(
            "Since this decision, the advice has changed to: {advice}.", advice=words.name(now)
        )
    if review.corrected_since:
        return tr("Since this decision, the visit's code, date or details have been corrected.")
    return tr("Since this decision, the reasons for the advice have changed.")
