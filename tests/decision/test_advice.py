"""The rule that gives advice, and the facts that `screen` takes."""

import datetime
import itertools
import random
import re

import pytest

import erpscreen
from erpscreen import InputError, Options
from erpscreen.decision.advice import URGENCY, Cause, advise
from erpscreen.decision.cognition import Score, cutoffs
from erpscreen.decision.person import Person
from erpscreen.pipeline.options import person_in
from support import ROOT, refusal, run, run_json
from support.signals import recording, scalp_eeg, write_edf

TODAY = datetime.date(2026, 6, 1)
OF_RECORDING = [
    *(Cause.SLOW_EEG, Cause.ERP_SIGN, Cause.MISSED_TONES, Cause.COMBINED_SIGN),
    *(Cause.ERP_DISAGREES, Cause.TASK_NOT_DONE, Cause.RECORDING_UNDECIDED),
]
HIGHER_IS_WORSE = ("IQCODE", "AD8")


def code(*cognition, **facts):
    return advise([], person_in(Options(cognition=cognition, **{"concern": False} | facts))).code


# The last score that refers, the first and last that are borderline, and the first that is normal.
@pytest.mark.parametrize(
    ("test", "years", "dementia", "borderline", "normal"),
    [
        ("mmse", None, 23, (24, 27), 28),
        ("MoCA", None, 17, (18, 25), 26),
        ("mini-cog", None, 2, (), 3),
        ("slums", 12, 20, (21, 26), 27),
        ("slums", None, 20, (21, 26), 27),
        ("slums", 11, 19, (20, 24), 25),
        ("rudas", None, 22, (23,), 24),
        ("iqcode", None, 53 / 16, (), 52 / 16),
        ("ad8", None, 3, (2,), 1),
        ("animals", 0, None, (0, 8), 9),
        ("animals", 1, None, (0, 11), 12),
        ("animals", 7, None, (0, 11), 12),
        ("animals", 8, None, (0, 12), 13),
        ("animals", None, None, (0, 12), 13),
    ],
)
def test_each_cut_off_is_its_sources(test, years, dementia, borderline, normal):
    expected = {dementia: "refer", **dict.fromkeys(borderline, "assess"), normal: "usual_care"}
    expected.pop(None, None)
    assert {n: code(f"{test}={n}", schooling_years=years) for n in expected} == expected


def test_usual_care_needs_both_the_question_and_a_test():
    assert advise([], Person()).because == ["not_asked", "not_tested"]
    assert (code(), code("mmse=30", concern=None)) == ("assess", "assess")
    assert code("mmse=30", concern=True) == "assess"
    assert code("mmse=30", "moca=12") == "refer"
    assert code("mmse=10", sudden_onset=True) == "same_day"
    assert advise([], Person(concern=False, animals=20, diagnosed=True)).code == "assess"


@pytest.mark.parametrize(
    ("points", "days", "expected"),
    [
        *((29, 180, "usual_care"), (29, 181, "assess"), (29, -900, "usual_care")),
        *((14, 365, "refer"), (14, 366, "assess"), (14, -900, "refer")),
    ],
)
def test_a_score_counts_only_while_it_is_recent(points, days, expected):
    score = Score(test="MMSE", score=points, taken_on=TODAY - datetime.timedelta(days))
    assert advise([], Person(concern=False, scores=[score], seen_on=TODAY)).code == expected


def any_score(rng):
    test, instrument = rng.choice(list(cutoffs().tests.items()))
    best, worst = instrument.scale[:: 1 if test in HIGHER_IS_WORSE else -1]
    points = round(best + (worst - best) * rng.random() ** 3, instrument.decimals)
    return Score(test=test, score=points, taken_on=TODAY - datetime.timedelta(rng.randint(-9, 500)))


def anyone(rng):
    person = Person(
        concern=rng.choice([None, False, False, False, True]),
        sudden_onset=rng.choice([None, *[False] * 8, True]),
        schooling_years=rng.choice([None, *range(20)]),
        animals=rng.choice([None, rng.randint(5, 30)]),
        scores=[any_score(rng) for _ in range(rng.choice([0, 1, 1, 2]))],
        seen_on=TODAY,
    )
    return rng.sample(OF_RECORDING, rng.choice([0, 0, 0, 1, 2])), person


def made_worse(person):
    """Each way in which one fact could be worse."""
    changes = [
        {"concern": True},
        {"sudden_onset": True},
        {"diagnosed": True},
        {"referred_lately": True},
    ]
    if person.animals:
        changes.append({"animals": person.animals - 1})
    if person.schooling_years is not None:  # the same score says more after more schooling
        changes.append({"schooling_years": person.schooling_years + 1})
    for at, score in enumerate(person.scores):
        least, most = cutoffs().tests[score.test].scale
        worse = (
            min(most, score.score + 1)
            if score.test in HIGHER_IS_WORSE
            else max(least, score.score - 1)
        )
        scores = [*person.scores]
        scores[at] = score.model_copy(update={"score": worse})
        changes.append({"scores": scores})
    return [person.model_copy(update=change) for change in changes]


def test_a_worse_fact_never_gives_milder_advice_and_only_what_was_missing_lowers_it():
    rng, seen = random.Random(21), set()
    for _ in range(3000):
        causes, person = anyone(rng)
        before = advise(causes, person)
        seen.add(before.code)
        worse = [advise(causes, each) for each in made_worse(person)]
        worse += [advise([*causes, more], person) for more in OF_RECORDING]
        assert all(URGENCY.index(each.code) <= URGENCY.index(before.code) for each in worse)
        added = advise(
            causes, person.model_copy(update={"scores": [*person.scores, any_score(rng)]})
        )
        if URGENCY.index(added.code) > URGENCY.index(before.code):
            assert set(before.because) <= {"not_tested", "old_low_score"}
    assert seen == set(URGENCY)


def test_no_recording_reassures_by_itself():
    for count in range(3):
        for causes in itertools.combinations(OF_RECORDING, count):
            assert advise(causes, Person()).code in ("refer", "assess")


def test_the_facts_change_the_advice_and_nothing_else_alike_in_python_and_the_command(
    tmp_path, bundle
):
    path = write_edf(tmp_path / "rest.edf", scalp_eeg())
    plain = erpscreen.screen(path, model=bundle).to_dict()
    facts = Options(cognition={"Mini Cog": 1, "iqcode": 3.1}, concern=True, schooling_years=4)
    informed = erpscreen.screen(path, model=bundle, options=facts).to_dict()
    assert {key for key in plain if plain[key] != informed[key]} == {"advice", "person"}
    assert informed["advice"] == {
        "code": "refer",
        "because": ["score_in_dementia_range", "concern"],
    }
    flags = ("--cognition", "minicog=1", "--cognition", "IQCODE = 3,1", "--concern", "Yes")
    (printed,) = run_json("screen", path, *flags, "--schooling-years", 4)
    assert (printed["advice"], printed["person"]) == (informed["advice"], informed["person"])
    text = run("screen", path, "--sudden-onset").stdout
    assert text.index("SEE A CLINICIAN TODAY") < text.index("The recording:")


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        ({"cognition": ["mmse"]}, "such as mmse=23"),
        ({"cognition": {"mmse": float("nan")}}, "such as mmse=23"),
        ({"cognition": {"mmse": -1}}, "such as mmse=23"),
        ({"cognition": ["mmse=31"]}, "up to 30"),
        ({"cognition": ["mmse=23.5"]}, "whole points"),
        ({"cognition": ["iqcode=53"]}, "divide the total"),
        ({"cognition": ["animals=2.5"]}, "whole number"),
        ({"cognition": ["ace=80"]}, "choose from moca"),
        ({"concern": "perhaps"}, "concern"),
        ({"schooling_years": -1}, "schooling_years"),
    ],
)
def test_a_fact_that_cannot_be_is_refused_with_its_cure(facts, cause):
    with pytest.raises(InputError, match=cause):
        erpscreen.screen(recording(scalp_eeg(2)), options=Options(**facts))


def test_one_persons_facts_are_not_given_to_a_folder_of_people(tmp_path):
    for seed, name in enumerate(("sub-1", "sub-2")):
        (tmp_path / name / "eeg").mkdir(parents=True)
        write_edf(tmp_path / name / "eeg" / f"{name}_task-rest_eeg.edf", scalp_eeg(2, seed=seed))
    assert "about one person" in refusal("screen", tmp_path, "--concern", "no")
    with pytest.raises(InputError, match="about one person"):
        next(erpscreen.screen_folder(tmp_path, options=Options(cognition={"mmse": 30})))


def test_the_manuals_table_of_cut_offs_is_the_data_files():
    def span(ends):
        return "none" if ends is None else " to ".join(dict.fromkeys(f"{end:g}" for end in ends))

    manual = (ROOT / "docs" / "advice.md").read_text()
    for name, instrument in {**cutoffs().tests, "Animals": cutoffs().animals}.items():
        listed = re.findall(rf"^\| {name}\b[^|]*\| ([^|]*) \| ([^|]*) \|", manual, re.MULTILINE)
        assert listed == [(span(band.dementia), span(band.borderline)) for band in instrument.bands]
