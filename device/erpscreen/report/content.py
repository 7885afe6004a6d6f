"""What the clinician's report holds, and in what order."""

from collections.abc import Iterator
from dataclasses import replace

from erpscreen.decision.result import Result
from erpscreen.findings import Code, Finding, sentence
from erpscreen.findings.catalogue import OUTCOMES
from erpscreen.i18n import N_, gettext, tr
from erpscreen.i18n.languages import translation_notice
from erpscreen.report import eeg_plots, finding, phrases
from erpscreen.report.advice import memory_facts
from erpscreen.report.context import Context, Previous, age_and_sex
from erpscreen.report.detail import detail_sections, score_sections
from erpscreen.report.document import Block, Bullets, Document, Drawing, Section, Text
from erpscreen.report.headline import DECISIONS, headline

_REPLACED = {
    "concern": N_("A worry about memory was recorded, until {user} changed that on {on}."),
    "sudden_onset": N_("Sudden confusion was recorded, until {user} changed that on {on}."),
    "animals": N_("A count of {was} animals was recorded, until {user} changed that on {on}."),
}


def report(result: Result, context: Context) -> Document:
    later = [*score_sections(result), *_trace(result, context), *detail_sections(result)]
    if result.score is not None:
        later[0] = replace(later[0], starts_page=True)
    sections = [*headline(result, context), *facts(result, context), *later]
    return document(tr("EEG screening report"), result, context, sections)


def document(title: str, result: Result, context: Context, sections: list[Section]) -> Document:
    code, visit = context.code(result)[:90], context.visit
    about = [(tr("Patient code") if visit or result.participant else tr("Recording"), code)]
    about.append((tr("Date"), context.date_text()))
    if visit:
        about += [(tr("Age"), age_and_sex(visit.age, visit.sex)), (tr("Operator"), visit.operator)]
    return Document(
        title=title,
        about=about,
        identity=f"{code[:60]} \N{MIDDLE DOT} {context.date_text()}",
        notice=f"{gettext(result.notice)} {translation_notice()}".strip(),
        simulated=result.simulated,
        sections=[section for section in sections if section.blocks],
    )


def facts(result: Result, context: Context) -> list[Section]:
    """The rest of page one: with the headline, all that a clinician needs to act."""
    caveats = phrases.caveats(result, context.caveats)
    return [
        Section(tr("Memory and health"), list(_person(result, context))),
        Section(finding_title(result), list(_finding(result, context))),
        *([Section(tr("Caveats about the recording"), [Bullets(caveats)])] if caveats else []),
    ]


def finding_title(result: Result) -> str:
    return tr("The recording: {finding}", finding=finding.name(result))


def _person(result: Result, context: Context) -> Iterator[Block]:
    yield from (Text(text, label=label) for label, text in memory_facts(context.person(result)))
    if context.visit is None:
        return
    for answer in context.visit.replaced_answers:
        yield Text(tr(_REPLACED[answer.name], **dict(answer)), "strong")
    if medicines := context.remark("medicines"):
        yield Text(medicines, label=tr("Medicines and conditions:"))
    if observed := context.remark("observations"):
        yield Text(observed, label=tr("Nurse's observations:"))
    if (threshold_db := context.visit.details.get("threshold_db")) is not None:
        text = tr(
            "threshold {threshold_db:.0f} dB SPL at 1 kHz; sounds played at {level_db:.0f} dB SPL.",
            threshold_db=threshold_db,
            level_db=context.visit.details["level_db"],
        )
        yield Text(text, label=tr("Hearing:"))
    yield Text(_previous(context.previous), label=tr("Previous visit:"))


def _previous(before: Previous | None) -> str:
    if before is None:
        return tr("none with a result.")
    said = [f"{before.visit.day}."]
    if decision := before.visit.decision:
        said.append(
            tr("Clinician's decision: {decision}", decision=gettext(DECISIONS[decision])) + "."
        )
    said.append(tr("The recording: {finding}", finding=gettext(OUTCOMES[before.outcome])) + ".")
    if before.score is not None:
        said.append(tr("Its score was {score:.2f}.", score=before.score))
    elif before.visit.score is not None:
        said.append(tr("Another model scored it, so the scores do not compare."))
    return " ".join(said)


def _finding(result: Result, context: Context) -> Iterator[Block]:
    yield Text(finding.found(result), label=tr("What was found:"))
    if result.score is None:
        yield Bullets(phrases.reasons(result))
    for each in result.findings:
        if each.code in (Code.REFERRAL_WITHHELD, Code.CLEARANCE_WITHHELD):
            yield Text(sentence(Finding(code=each.figures["doubt"])))
        elif each.code is Code.TARGETS_MISSED:
            yield Text(sentence(each))
    yield Text(finding.trust(result), label=tr("How far to trust it:"))
    if context.is_later_scoring:
        yield Text(
            tr("This is a later scoring, not the result that was given at the time."), "strong"
        )
    elif later := context.visit and context.visit.later_outcome:
        said = tr(
            "What was recorded was scored later, and gave: {outcome}.",
            outcome=gettext(OUTCOMES[later]),
        )
        yield Text(said, "strong")


def _trace(result: Result, context: Context) -> Iterator[Section]:
    if shown := context.excerpt:
        heading = tr("Ten typical seconds of eyes-closed rest")
        if not shown.is_rest:
            heading = tr("Ten seconds of the recording")
        yield Section(heading, [Drawing(eeg_plots.excerpt(shown), eeg_plots.caption(shown), "eeg")])
    elif context.visit and result.rest:
        missing = tr(
            "The trace could not be drawn; open See the EEG on the visit's page to learn why."
        )
        yield Section(tr("Ten seconds of the recording"), [Text(missing)])
