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

_REPLACED_ANSWERS = {
    "concern": N_("A worry about memory was recorded, until {user} changed that on {on}."),
    "sudden_onset": N_("Sudden confusion was recorded, until {user} changed that on {on}."),
    "animals": N_("A count of {was} animals was recorded, until {user} changed that on {on}."),
}


def report(result: Result, context: Context) -> Document:
    """Return the clinician's report."""
    details = [*score_sections(result), *_trace_sections(result, context), *detail_sections(result)]
    if result.score is not None:
        details[0] = replace(details[0], starts_page=True)
    sections = [*headline(result, context), *facts(result, context), *details]
    return document(title(result), result, context, sections)


def title(result: Result) -> str:
    return tr("Imaging report") if result.is_from_imaging() else tr("EEG screening report")


def document(title: str, result: Result, context: Context, sections: list[Section]) -> Document:
    """Return the sections that are not empty, under the heading and notice that all documents have."""
    code, visit = context.code(result)[:90], context.visit
    code_label = tr("Patient code") if visit or result.participant else tr("Recording")
    about = [(code_label, code), (tr("Date"), context.date_text())]
    if visit:
        about += [(tr("Age"), age_and_sex(visit.age, visit.sex)), (tr("Operator"), visit.operator)]
    return Document(
        title=title,
        about=about,
        letterhead=context.clinic.letterhead(),
        identity=f"{code[:60]} \N{MIDDLE DOT} {context.date_text()}",
        notice=f"{gettext(result.notice)} {translation_notice()}".strip(),
        simulated=result.simulated,
        sections=[section for section in sections if section.blocks],
    )


def facts(result: Result, context: Context) -> list[Section]:
    """Return the sections below the headline on page one: all else that a clinician needs to act."""
    sections = [
        Section(tr("Memory and health"), list(_person_blocks(result, context))),
        Section(finding_title(result), list(_finding_blocks(result, context))),
    ]
    if caveats := phrases.caveats(result, context.caveats):
        sections.append(Section(tr("Caveats about the recording"), [Bullets(caveats)]))
    return sections


def finding_in_brief(result: Result) -> list[str]:
    """Return what must be read with the finding's name, even by someone who opens no detail."""
    if result.score is None:
        return phrases.reasons(result)[: 2 if result.has(Code.SIGN_AT_WRONG_AGE) else 1]
    if result.outcome == "no_referral":
        return [tr("This does not rule dementia out.")]
    if result.outcome == "refer":
        return [tr("This is not a diagnosis.")]
    return _confounds(result) or [tr("This neither points to the disease nor rules it out.")]


def _confounds(result: Result) -> list[str]:
    """Return what kept the rest from deciding, if a guard did."""
    withheld = (Code.REFERRAL_WITHHELD, Code.CLEARANCE_WITHHELD)
    return [
        sentence(Finding(code=f.figures["doubt"])) for f in result.findings if f.code in withheld
    ]


def finding_title(result: Result) -> str:
    return tr("The recording: {finding}", finding=finding.name(result))


def _person_blocks(result: Result, context: Context) -> Iterator[Block]:
    yield from (Text(text, label=label) for label, text in memory_facts(context.person(result)))
    if context.visit is None:
        return
    for answer in context.visit.replaced_answers:
        yield Text(tr(_REPLACED_ANSWERS[answer.name], **dict(answer)), "strong")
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
    yield Text(_previous_visit_text(context.previous), label=tr("Previous visit:"))


def _previous_visit_text(previous: Previous | None) -> str:
    if previous is None:
        return tr("none with a result.")
    sentences = [f"{previous.visit.day}."]
    if decision := previous.visit.decision:
        sentences.append(
            tr("Clinician's decision: {decision}", decision=gettext(DECISIONS[decision])) + "."
        )
    sentences.append(
        tr("The recording: {finding}", finding=gettext(OUTCOMES[previous.outcome])) + "."
    )
    if previous.score is not None:
        sentences.append(tr("Its score was {score:.2f}.", score=previous.score))
    elif previous.visit.score is not None:
        sentences.append(tr("Another model scored it, so the scores do not compare."))
    return " ".join(sentences)


def _finding_blocks(result: Result, context: Context) -> Iterator[Block]:
    yield Text(finding.description(result), label=tr("What was found:"))
    if result.score is None:
        yield Bullets(phrases.reasons(result))
    yield from map(Text, _confounds(result))
    for each in result.findings:
        if each.code is Code.TARGETS_MISSED:
            yield Text(sentence(each))
    yield Text(finding.confidence_text(result), label=tr("How far to trust it:"))
    if context.is_later_scoring:
        yield Text(
            tr("This is a later scoring, not the result that was given at the time."), "strong"
        )
    elif context.visit and context.visit.later_outcome:
        text = tr(
            "What was recorded was scored later, and gave: {outcome}.",
            outcome=gettext(OUTCOMES[context.visit.later_outcome]),
        )
        yield Text(text, "strong")


def _trace_sections(result: Result, context: Context) -> Iterator[Section]:
    if excerpt := context.excerpt:
        heading = tr("Ten typical seconds of eyes-closed rest")
        if not excerpt.is_rest:
            heading = tr("Ten seconds of the recording")
        yield Section(
            heading, [Drawing(eeg_plots.excerpt(excerpt), eeg_plots.caption(excerpt), "eeg")]
        )
    elif context.visit and result.rest:
        missing = tr(
            "The trace could not be drawn; open See the EEG on the visit's page to learn why."
        )
        yield Section(tr("Ten seconds of the recording"), [Text(missing)])
