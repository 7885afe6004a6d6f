"""What the clinician's report holds, and in what order."""

from collections.abc import Iterator

from erpscreen.decision.result import Result
from erpscreen.findings import Code, Severity, sentence
from erpscreen.findings.catalogue import WORDING
from erpscreen.findings.language import gettext, tr
from erpscreen.languages.shelf import translation_notice
from erpscreen.report import drawings, eeg, measures, phrases
from erpscreen.report.context import Context, age_and_sex
from erpscreen.report.detail import detail_sections
from erpscreen.report.document import Block, Bullets, Document, Drawing, Section, Text
from erpscreen.report.opening import opening
from erpscreen.store.cognition import FULL_MARKS
from erpscreen.store.reviews import DECISIONS

_ON_THE_SCALE = (Code.SCORE_ABOVE_BAND, Code.SCORE_WITHIN_BAND, Code.SCORE_BELOW_BAND)


def report(result: Result, context: Context) -> Document:
    sections = [
        *first_sections(result, context),
        *_trace(result, context),
        *detail_sections(result),
    ]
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


def title(result: Result) -> str:
    name = gettext(WORDING[result.outcome][0])
    return tr("{outcome} (SIMULATED)", outcome=name) if result.simulated else name


def three_sentences(result: Result, context: Context) -> list[Text]:
    said = opening(result, len(phrases.caveats(result, context.caveats)))
    labels = (tr("What was found:"), tr("How far to trust it:"), tr("Next step:"))
    return [Text(text, label=label) for label, text in zip(labels, said, strict=True)]


def first_sections(result: Result, context: Context) -> list[Section]:
    """All that a clinician needs to act. The summary that is copied is these, as text."""
    caveats = phrases.caveats(result, context.caveats)
    middle = [
        Section(tr("Outside the controls' range"), _flags(result)),
        Section(tr("Caveats"), [Bullets(caveats) if caveats else Text(tr("There are none."))]),
        Section(tr("Context (not part of the score)"), list(_context(result, context))),
    ]
    outcome = Section(title(result), list(_outcome(result, context)), result.outcome)
    sign_off = Section(tr("Clinician's sign-off"), list(_sign_off(context)))
    return [outcome, sign_off, *middle] if context.review else [outcome, *middle, sign_off]


def _outcome(result: Result, context: Context) -> Iterator[Block]:
    yield from three_sentences(result, context)
    if result.score is None:
        yield Bullets(phrases.reasons(result))
    else:
        yield Drawing(drawings.score_scale(result), kind="scale")
        yield Text(
            tr("The score runs from 0 to 1. It is not the chance of having the disease."), "small"
        )
        reasons = [f for f in result.findings if f.severity is Severity.REASON]
        yield from (Text(sentence(f), "small") for f in reasons if f.code not in _ON_THE_SCALE)
    if context.is_later_scoring:
        yield Text(
            tr("This is a later scoring, not the result that was given at the time."), "strong"
        )
    elif later := context.visit and context.visit.later_outcome:
        said = tr(
            "What was recorded was scored later, and gave: {outcome}.",
            outcome=gettext(WORDING[later][0]),
        )
        yield Text(said, "strong")


def _flags(result: Result) -> list[Block]:
    compared = [m for m in (*measures.of_rest(result), *measures.of_erp(result)) if m.controls]
    if not compared or result.score is None:
        return []
    if not (flagged := measures.out_of_range(result)):
        return [Text(tr("None of the {count} measures that have a range.", count=len(compared)))]
    chance = tr(
        "{flagged} of {count} measures. One healthy person in ten is outside each range. These "
        "describe the recording; what set the score is listed further on.",
        flagged=len(flagged),
        count=len(compared),
    )
    return [Bullets([measure.line for measure in flagged]), Text(chance, "small")]


def _context(result: Result, context: Context) -> Iterator[Block]:
    if context.visit is None:
        return
    text = tr("none with a result.")
    if before := context.previous:
        figures = {"date": before.day, "outcome": gettext(WORDING[before.outcome][0])}
        text = tr(
            "{date}, {outcome}. Another model scored it, so the scores do not compare.", **figures
        )
        if before.score is not None:
            text = tr("{date}, {outcome}, score {score:.2f}.", **figures, score=before.score)
    yield Text(text, label=tr("Previous visit:"))
    scores = [
        f"{each.test} {each.score}/{FULL_MARKS[each.test]} ({each.taken_on})"
        for each in context.cognition
    ]
    yield Text(", ".join(scores) or tr("none was entered."), label=tr("Cognitive score:"))
    if (threshold_db := context.visit.details.get("threshold_db")) is not None:
        text = tr(
            "threshold {threshold_db:.0f} dB SPL at 1 kHz; sounds played at {level_db:.0f} dB SPL.",
            threshold_db=threshold_db,
            level_db=context.visit.details["level_db"],
        )
        yield Text(text, label=tr("Hearing:"))
    if medicines := context.remark("medicines"):
        yield Text(medicines, label=tr("Medicines and conditions:"))
    observed = context.remark("observations") or tr("none was entered.")
    yield Text(observed, label=tr("Nurse's observations:"))


def _sign_off(context: Context) -> Iterator[Block]:
    if review := context.review:
        text = tr("Signed off by {name} on {date}.", name=review.user, date=review.at[:10])
        yield Text(f"{gettext(DECISIONS[review.decision])}. {text}", label=tr("Decision:"))
        if review.comment:
            yield Text(review.comment, label=tr("Comment:"))
    else:
        yield Text(tr("Not yet reviewed by a clinician."))


def _trace(result: Result, context: Context) -> Iterator[Section]:
    if shown := context.excerpt:
        heading = tr("Ten typical seconds of eyes-closed rest")
        if not shown.is_rest:
            heading = tr("Ten seconds of the recording")
        yield Section(heading, [Drawing(eeg.excerpt(shown), eeg.caption(shown), "eeg")])
    elif context.visit and result.rest:
        missing = tr(
            "The trace could not be drawn; open See the EEG on the visit's page to learn why."
        )
        yield Section(tr("Ten seconds of the recording"), [Text(missing)])
