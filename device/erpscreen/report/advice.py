"""The advice in words: its name, its causes, and what is known of the person's memory."""

from collections.abc import Iterator

from erpscreen.decision.advice import Advice, AdviceCode, Cause
from erpscreen.decision.cognition import Grade, Score, cutoffs
from erpscreen.decision.person import Person
from erpscreen.i18n import N_, gettext, tr

NAMES: dict[AdviceCode, str] = {
    "same_day": N_("See a clinician today"),
    "refer": N_("Refer for assessment"),
    "assess": N_("A clinician should assess memory"),
    "usual_care": N_("Usual care"),
}
_NEXT_STEPS: dict[AdviceCode, str] = {
    "same_day": N_(
        "Tell a clinician now, and do not send the patient home or wait for a memory clinic. If no "
        "clinician can see them today, use the emergency service."
    ),
    "refer": N_(
        "Refer for a memory assessment. Many people who are referred do not have dementia."
    ),
    "assess": N_(
        "A clinician takes a history, also from someone close, makes sure that memory is tested, and "
        "decides whether to refer."
    ),
    "usual_care": N_("Ask again in a year, or sooner if anyone becomes worried."),
}
_CAUSES = {
    Cause.SUDDEN_ONSET: N_(
        "Confusion came on within days. It may be delirium, which is an emergency, whatever the EEG "
        "shows."
    ),
    Cause.SCORE_IN_DEMENTIA_RANGE: N_("A score is in its test's dementia range: {dementia}."),
    Cause.SLOW_EEG: N_("The resting EEG is slow, which has many causes."),
    Cause.ERP_SIGN: N_("The response to sounds is unlike that of most healthy people."),
    Cause.MISSED_TONES: N_("The patient missed many of the target tones. Check hearing too."),
    Cause.COMBINED_SIGN: N_("Taken together, the measures are unlike those of healthy people."),
    Cause.DIAGNOSED: N_("A full assessment has already found a disorder."),
    Cause.REFERRED_LATELY: N_(
        "A visit in the past year led to a referral or to urgent care, and no diagnosis has come since. "
        "Today's result does not cancel that."
    ),
    Cause.CONCERN: N_("The patient, or someone close, is worried about memory."),
    Cause.SCORE_BORDERLINE: N_("A score is borderline: {borderline}."),
    Cause.OLD_LOW_SCORE: N_("An older score was in its test's dementia range. Repeat that test."),
    Cause.FEW_ANIMALS: N_("The patient named few animals in a minute: {animals}."),
    Cause.ERP_DISAGREES: N_(
        "The response to sounds is like that of people with mild disease, although the rest is not slow."
    ),
    Cause.TASK_NOT_DONE: N_(
        "The patient could not do the hearing check or the listening task. Poor hearing or a broken "
        "button can also cause that, so test both."
    ),
    Cause.RECORDING_UNDECIDED: N_("The recording decided nothing."),
    Cause.REST_NOT_SCORED: N_(
        "The rest could not be scored as it was exported, and may hold a sign. Export it again."
    ),
    Cause.NOT_ASKED: N_("It is not known whether anyone is worried about memory."),
    Cause.NOT_TESTED: N_(
        "Memory has not been tested lately, and an EEG alone cannot clear anyone."
    ),
    Cause.NO_SIGN: N_("The recording shows no sign."),
    Cause.NO_CONCERN: N_("Nobody is worried about memory."),
    Cause.NORMAL_TEST: N_("A brief test was normal."),
}
_GRADES = {
    Grade.NORMAL: N_("normal"),
    Grade.BORDERLINE: N_("borderline"),
    Grade.DEMENTIA: N_("dementia range"),
}


def name(advice: Advice) -> str:
    return gettext(NAMES[advice.code])


def causes(advice: Advice, person: Person) -> dict[Cause, str]:
    """Return a sentence for each cause of the advice."""
    scores_by_grade = {}
    current_scores = [score for score in person.scores if person.counts(score)]
    for grade in Grade:
        texts = [score_text(score) for score in current_scores if person.grade(score) is grade]
        scores_by_grade[grade.value] = ", ".join(texts)
    return {
        cause: tr(_CAUSES[cause], **scores_by_grade, animals=person.animals)
        for cause in advice.because
    }


def next_step(advice: Advice, person: Person) -> str:
    """Return what to do next, starting with asking about sudden confusion if nobody has."""
    step = gettext(_NEXT_STEPS[advice.code])
    if person.sudden_onset is not None:
        return step
    first = tr("First ask whether confusion came on within days; if so, get a clinician today.")
    return f"{first} {step}"


def score_text(score: Score) -> str:
    """Return a cognitive score with its test and the top of its scale."""
    instrument = cutoffs().tests[score.test]
    return f"{score.test} {score.score:.{instrument.decimals}f}/{instrument.scale[1]}"


def graded(score: Score, person: Person) -> str:
    """Return a cognitive score's grade in words, and whether it is too old to count."""
    grade = gettext(_GRADES[person.grade(score)])
    return grade if person.counts(score) else tr("{grade}, but too old to count", grade=grade)


def memory_facts(person: Person) -> Iterator[tuple[str, str]]:
    """Yield a label and a text for each thing that is asked about the person's memory."""
    answers = {True: tr("yes."), False: tr("no."), None: tr("not known.")}
    yield tr("Worried about memory:"), answers[person.concern]
    yield tr("Sudden confusion:"), answers[person.sudden_onset]
    years = person.schooling_years
    yield tr("Years of schooling:"), answers[None] if years is None else f"{years}."
    yield tr("Animals in a minute:"), _animal_naming_text(person)
    scores = []
    for score in reversed(person.scores):
        when = f" ({score.taken_on})" if score.taken_on else ""
        scores.append(f"{score_text(score)}{when}, {graded(score, person)}")
    yield tr("Cognitive scores:"), f"{'; '.join(scores)}." if scores else tr("none was entered.")


def _animal_naming_text(person: Person) -> str:
    if person.animals is None:
        return tr("not done.")
    if person.animals_grade() is Grade.NORMAL:
        return tr("{count}, which is normal.", count=person.animals)
    if person.schooling_years is None:
        return tr("{count}, which is low, unless they had little schooling.", count=person.animals)
    return tr("{count}, which is low for their schooling.", count=person.animals)
