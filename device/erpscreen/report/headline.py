"""What heads a report: the clinician's decision, if there is one, and then the device's advice."""

from collections.abc import Iterator

from erpscreen.decision.advice import Advice
from erpscreen.decision.result import Result
from erpscreen.decision.visit import Decision, Review, StoredVisit
from erpscreen.i18n import N_, gettext, tr
from erpscreen.report import advice as advice_text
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
    return tr("Advice: {advice}", advice=advice_text.name(advice))


def signed(review: Review) -> str:
    """Return who signed a result off, and when."""
    return tr("Signed off by {name} on {date}.", name=review.user, date=review.at[:10])


def headline(result: Result, context: Context) -> list[Section]:
    """Return the sections for the clinician's decision and the device's advice, in order.

    Advice that a clinician has weighed is not framed, and names no next step. The advice goes above
    the decision only for an emergency that arose after it.
    """
    visit, advice = context.visit, context.advice(result)
    title, causes = advice_title(advice), _cause_blocks(result, context)
    step = Text(advice_text.next_step(advice, context.person(result)), label=tr("Next step:"))
    if advice.code in ("assess", "usual_care") and context.remark("observations"):
        causes.append(
            Text(tr("Read the nurse's note below: this advice has not weighed it."), "strong")
        )
    if not (visit and visit.reviews):
        unreviewed = Text(tr("Not yet reviewed by a clinician."), "small")
        return [
            Section(_mark_if_simulated(title, result), [*causes, step, unreviewed], advice.code)
        ]
    tone = visit.reviews[-1].action
    if visit.needs_another_look and tone == "usual_care":
        tone = "assess"
    decision_section = Section(
        _mark_if_simulated(decision_title(visit), result), list(_decision_blocks(visit)), tone
    )
    if visit.needs_another_look:
        advice_section = Section(title, [*causes, step], advice.code)
        is_unseen_emergency = advice.code == "same_day" and visit.decision != "same_day"
        if is_unseen_emergency:
            return [advice_section, decision_section]
        return [decision_section, advice_section]
    review = visit.reviews[-1]
    assert review.advice is not None
    assert review.person is not None
    weighed_title = tr(
        "The device's advice when this was decided: {advice}", advice=advice_text.name(advice)
    )
    weighed_causes = advice_text.causes(review.advice, review.person)
    return [decision_section, Section(weighed_title, [Bullets(list(weighed_causes.values()))])]


def _mark_if_simulated(title: str, result: Result) -> str:
    return tr("{outcome} (SIMULATED)", outcome=title) if result.simulated else title


def _cause_blocks(result: Result, context: Context) -> list[Block]:
    causes = advice_text.causes(context.advice(result), context.person(result))
    visit_causes = set(context.visit.recording_causes if context.visit else ())
    from_other_scorings = visit_causes - result.advice_causes()
    items = []
    for cause, text in causes.items():
        if cause in from_other_scorings:
            items.append(f"{text} {tr('That is from another scoring of this recording.')}")
        else:
            items.append(text)
    return [Bullets(items)]


def _decision_blocks(visit: StoredVisit) -> Iterator[Block]:
    *earlier, review = visit.reviews
    yield Text(signed(review))
    # A review without advice is one that release 2 set aside. Its comment is not printed, as it
    # may be about another patient.
    if review.comment and review.advice:
        yield Text(review.comment, label=tr("Comment:"))
    if visit.needs_another_look:
        yield Text(
            f"{_what_changed(review, visit.advice)} {tr('A clinician should sign off again.')}",
            "strong",
        )
    if earlier:
        history = (
            f"{gettext(DECISIONS[old.decision])} ({old.user}, {old.at[:10]})" for old in earlier
        )
        yield Text("; ".join(history) + ".", label=tr("Earlier decisions:"))


def _what_changed(review: Review, current: Advice) -> str:
    if review.advice is None:
        return tr("A note or a correction was saved after this decision.")
    if review.advice.code != current.code:
        return tr(
            "Since this decision, the advice has changed to: {advice}.",
            advice=advice_text.name(current),
        )
    if review.corrected_since:
        return tr("Since this decision, the visit's code, date or details have been corrected.")
    return tr("Since this decision, the reasons for the advice have changed.")
