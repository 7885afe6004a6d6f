"""The report, the handout, the summary and FHIR, for every way that an outcome can come about."""

import io
import json
import os
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import numpy as np
import pytest

import erpscreen
from erpscreen import Event
from erpscreen.analysis.quality.faults import Fault
from erpscreen.analysis.recipe import RATE_REST_HZ
from erpscreen.appliance.records.particulars import Particulars
from erpscreen.appliance.simulation.offline import simulated_visit
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.decision.cognition import Score
from erpscreen.decision.person import Person
from erpscreen.decision.result import with_sentences
from erpscreen.decision.visit import Review, StoredVisit
from erpscreen.findings import Code, Finding, Severity, reason
from erpscreen.formats.edf.writer import write_bdf
from erpscreen.i18n import use_language
from erpscreen.i18n.languages import Languages
from erpscreen.pipeline.screening import Pipeline
from erpscreen.pipeline.traces import read_traces, typical_excerpt, write_traces
from erpscreen.report import advice, content, eeg_plots, finding, measures, render_report
from erpscreen.report.context import Context
from erpscreen.report.fhir import fhir_bundle
from erpscreen.report.finding import DecidedBy, decided_by
from erpscreen.report.handout import handout
from erpscreen.report.pdf import as_pdf
from erpscreen.report.summary import summary
from support import refusal, run
from support.documents import check_fhir, pdf_pages
from support.signals import scalp_eeg, write_edf

TEXT = '=1+1 <img src="x"/> <b>&amp; {0} [a](b) \u0416\u03a9'
TYPED = f"{TEXT}\n=2+2\t@A1 \x1b[2J\u202e\xa0\u674e"
VISIT = StoredVisit(
    id=1,
    code="M\xfcller-7",
    started_at="2026-03-04T10:00:00+00:00",
    date_confirmed=True,
    age=74,
    sex="female",
    protocol="outpatient 1",
    operator=TEXT,
    simulated=True,
    status="completed",
    details={"observations": TYPED, "medicines": TYPED},
    outcome=None,
    score=None,
)
WITHHELD = reason(Code.REFERRAL_WITHHELD, doubt=Code.NO_RHYTHM)
FOUND = {
    "rest-clear": (DecidedBy.REST, "shows no clear slowing"),
    "rest-refer": (DecidedBy.REST, "slower than in healthy people"),
    "rest-unsure": (DecidedBy.REST, "lies between"),
    "button": (DecidedBy.BUTTON, "missed many of the target tones"),
    "erp-alone": (DecidedBy.ERP_ALONE, "no usable resting EEG"),
    "erp-disagrees": (DecidedBy.ERP_DISAGREES, "though the response to sounds"),
    "erp-settles": (DecidedBy.ERP_SETTLES, "could not decide, and the response to sounds"),
    "withheld": (DecidedBy.WITHHELD, "could explain that"),
    "nothing": (DecidedBy.NOTHING, "cannot be judged"),
}


@pytest.fixture(scope="module")
def cases(bundle, tmp_path_factory):
    """The last three are edited from a real result, since they take a score in a narrow band."""

    def recorded(stimuli, rest_s=50, **profile):
        return simulated_visit(Profile(**profile), stimuli=stimuli, rest_s=rest_s, seed=2)

    def edited(result, outcome, score, causes, *findings):
        fields = {"outcome": outcome, "score": score, "caused_by": causes}
        return result.model_copy(update=fields | with_sentences(findings))

    flat = {"p3b_uv": 0.5, "p3a_uv": -1, "slow_uv": -1.5, "n200_ms": 290, "sensory_gain": 0.7} | {
        "blinks_per_min": 3
    }
    ill, healthy = (
        recorded(220, alpha_hz=7.5, theta_size=1.5, **flat),
        recorded(220, blinks_per_min=3),
    )
    presses = [event for event in healthy.events if event.label == "button"]
    weak = recorded(300, 70, **flat)
    runs = {
        "rest-clear": healthy,
        "rest-refer": ill,
        "button": replace(
            healthy, events=tuple(e for e in healthy.events if e not in presses[::3])
        ),
        "erp-alone": replace(
            weak, events=tuple(e for e in weak.events if e.label != "eyes_closed")
        ),
        "erp-disagrees": weak,
        "nothing": recorded(0, rest_s=12),
    }
    results = {name: erpscreen.screen(each, model=bundle) for name, each in runs.items()}
    base, settles = results["rest-refer"], reason(Code.ERP_REFERS, score=0.8, threshold=0.68)
    results["rest-unsure"] = edited(base, "inconclusive", 0.55, ["rest"])
    results["erp-settles"] = edited(base, "refer", 0.55, ["erp"], settles)
    results["withheld"] = edited(base, "inconclusive", 0.9, ["rest"], WITHHELD)
    folder = tmp_path_factory.mktemp("traces")
    write_bdf(folder / "a.bdf", ill, range_uv=187_500)
    write_traces(
        folder,
        [erpscreen.read_recording(folder / "a.bdf")],
        Pipeline(),
        bundle.manifest.design.analysis,
    )
    return results, Context(visit=VISIT, day=VISIT.day, excerpt=typical_excerpt(folder))


def looked_at(name, pdf):
    if folder := os.environ.get("ERPSCREEN_SCREENSHOTS"):
        Path(folder, f"{name}.pdf").write_bytes(pdf)
    return pdf_pages(pdf)


def about(cases, name, decision=None, comment="", user="doctor", **facts):
    """A case's result, and the context of a visit that has only that result."""
    result, context = cases[0][name], cases[1]
    known = {"recording_causes": list(result.advice_causes()), "person": Person(**facts)}
    visit = VISIT.model_copy(update=known)
    if decision:
        review = Review(
            result_id=1,
            at="2026-03-05T09:00:00+01:00",
            user=user,
            decision=decision,
            comment=comment,
            advice=visit.advice,
            person=visit.person,
        )
        visit = visit.model_copy(update={"reviews": [review]})
    return result, replace(context, visit=visit)


@pytest.mark.parametrize("name", FOUND)
def test_the_headline_names_the_cause_and_every_page_says_whose_it_is(cases, name):
    (result, context), (cause, words) = about(cases, name), FOUND[name]
    assert decided_by(result) is cause
    assert words in finding.description(result)
    pages = looked_at(f"report-{name}", as_pdf(content.report(result, context)))
    order = [
        "Advice:",
        "Next step:",
        "Worried about memory",
        finding.description(result),
        "How far",
    ]
    assert sorted(order, key=pages[0].index) == order
    assert not re.search("ratio|EEG score", pages[0].replace("observatio", ""))
    assert not re.search("kyiv|bissau|expert|no referral", " ".join(pages), re.IGNORECASE)
    for number, text in enumerate(pages, 1):
        for needed in (VISIT.code, "2026-03-04", f"Page {number} of {len(pages)}", "SIMULATED"):
            assert needed in text
        assert result.notice in text
    assert "Ten typical seconds" in " ".join(pages)
    (page,) = looked_at(f"handout-{name}", as_pdf(handout(result, context)))
    assert "score" not in page
    check_fhir(json.loads(fhir_bundle(result, context)))


WELL = {"concern": False, "sudden_onset": False, "schooling_years": 10, "animals": 18}
ADVICE = {
    "same_day": ("rest-refer", WELL | {"sudden_onset": True}, "Please see a clinician today"),
    "refer": ("rest-clear", WELL | {"scores": [Score(test="MMSE", score=14)]}, "a closer look"),
    "assess": ("erp-disagrees", WELL, "a talk with a clinician"),
    "usual_care": ("rest-clear", WELL, "another check in a year"),
}


@pytest.mark.parametrize("language", ["en", "es"])
@pytest.mark.parametrize("code", ADVICE)
def test_each_advice_leads_page_one_and_the_handout(cases, tmp_path, code, language):
    name, facts, told = ADVICE[code]
    result, context = about(cases, name, **facts)
    assert context.advice(result).code == code
    with use_language(Languages(tmp_path).load(language)):
        pages = looked_at(f"advice-{code}-{language}", as_pdf(content.report(result, context)))
        (page,) = looked_at(f"advice-{code}-{language}-handout", as_pdf(handout(result, context)))
        assert pages[0].index(advice.name(context.advice(result))) < pages[0].index(
            finding.description(result)
        )
    assert (told in page) == (language == "en")
    assert not re.search(r"\b(the|of|and|with)\b", pages[0] + page) or language == "en"


def test_a_clinicians_decision_comes_before_the_advice_and_the_finding(cases):
    result, context = about(cases, "rest-clear", "refer", **WELL)
    (page,) = looked_at("handout-overruled", as_pdf(handout(result, context)))
    assert page.index("advises a closer look") < page.index("cannot rule one out")
    assert "in a year" not in page
    order = ["decision: Refer", "Usual care", "No sign found"]
    assert sorted(order, key=summary(result, context).index) == order
    assert "Next step" not in summary(result, context)


def test_someone_too_young_is_not_told_to_repeat_the_test(cases):
    result = cases[0]["nothing"].with_findings(Particulars(code="A", age=50).exclusions())
    (page,) = pdf_pages(as_pdf(handout(result, cases[1])))
    assert "not meant for your age" in page
    assert "repeat" not in page + summary(result, cases[1])


def test_a_referral_for_button_presses_never_speaks_of_the_pattern_even_from_release_1(cases):
    result = cases[0]["button"]
    old = type(result).model_validate(result.model_dump(exclude={"caused_by", "findings"}))
    assert (result.outcome, result.score < result.model.inconclusive[0]) == ("refer", True)
    for each in (result, old):
        assert "slower than" not in render_report(each) + summary(each, Context())
        assert decided_by(each) is DecidedBy.BUTTON
        assert each.advice.because == ["missed_tones"]


def test_a_measure_is_flagged_only_beyond_its_range_in_the_direction_of_disease(cases):
    result = cases[0]["rest-refer"]
    theta, norm = result.rest.relative_power["theta"], result.norms["theta"]
    assert theta > norm.high[0]
    flags = render_report(result).split("towards disease")[1].split("</section>")[0]
    assert f"Theta power: {theta:.0%} (high); controls {100 * norm.low[0]:.0f} to" in flags
    ranged = [
        each for each in (*measures.of_rest(result), *measures.of_erp(result)) if each.controls
    ]
    high = {each.key for each in ranged if replace(each, value=1e6).flag}
    low = {each.key for each in ranged if replace(each, value=-1e6).flag}
    assert {key.rpartition("_")[0] if key[1].isdigit() else key for key in high} == {
        *("delta", "theta", "theta_alpha_ratio", "slow_db", "n200_latency", "n100_amplitude")
    }
    assert low == {each.key for each in ranged} - high
    assert not any(replace(each, value=each.controls[1]).flag for each in ranged)


def test_notes_for_the_record_reach_the_report_the_pdf_and_the_terminal(cases):
    from erpscreen.cli.text import result_text

    note = Finding(code=Code.NOTE, severity=Severity.NOTE, figures={"text": "Scored 0 to 50 s."})
    result = cases[0]["nothing"].with_findings([note])
    pdf = " ".join(pdf_pages(as_pdf(content.report(result, Context()))))
    assert all(
        "Scored 0 to 50 s." in text for text in (pdf, render_report(result), result_text(result))
    )


def test_users_text_stays_text_in_the_pdf_fhir_and_the_summary(cases):
    result, context = about(cases, "rest-clear", "repeat", TYPED * 12, TEXT)
    pdf = " ".join(looked_at("report-signed", as_pdf(content.report(result, context))))
    assert f"observations: {TEXT} =2+2 @A1 [2J [U+674E]" in pdf
    text = summary(result, context)
    assert f"observations: {TEXT} =2+2 @A1 [2J \u674e\n" in text
    assert not re.search(r"(?m)^[=+@-]|[\t\x1b\u202e]", text)
    bundle = json.loads(fhir_bundle(result, context))
    check_fhir(bundle)
    report = bundle["entry"][0]["resource"]
    narrative = ElementTree.parse(io.StringIO(report["text"]["div"])).getroot()
    assert {element.tag.rpartition("}")[2] for element in narrative.iter()} == {"div", "p"}
    assert [p.text for p in narrative] == [line for line in text.splitlines() if line]
    assert (report["status"], report["resultsInterpreter"]) == ("final", [{"display": TEXT}])


def test_fhir_holds_the_measures_with_no_borrowed_code_and_the_schema_can_fail(cases):
    result = cases[0]["rest-refer"]
    text = fhir_bundle(result, cases[1]).decode()
    bundle = json.loads(text)
    resources = {entry["fullUrl"]: entry["resource"] for entry in bundle["entry"]}
    assert set(re.findall(r'"reference": "(.*?)"', text)) < set(resources)
    report = bundle["entry"][0]["resource"]
    found = [resources[each["reference"]] for each in report["result"]]
    by_code = {each["code"]["coding"][0]["code"]: each for each in found}
    assert by_code["score"]["valueQuantity"]["value"] == pytest.approx(result.score, abs=1e-4)
    assert by_code["theta"]["interpretation"][0]["coding"][0]["code"] == "H"
    assert (report["status"], report["effectiveDateTime"]) == ("preliminary", "2026-03-04")
    assert all(each["meta"]["security"][0]["code"] == "HTEST" for each in resources.values())
    assert not re.search("loinc|snomed", text, re.IGNORECASE)
    report["status"] = "unsigned"
    with pytest.raises(jsonschema.ValidationError):
        check_fhir(bundle)


def test_spanish_printouts_say_that_they_are_machine_translated(cases, tmp_path):
    result, context = cases[0]["erp-disagrees"], cases[1]
    with use_language(Languages(tmp_path).load("es")):
        pages = looked_at("report-es", as_pdf(content.report(result, context)))
        (page,) = looked_at("handout-es", as_pdf(handout(result, context)))
        assert b"No slowing" in fhir_bundle(result, context)
    assert all("Machine-translated, not clinically reviewed" in text for text in (*pages, page))
    assert not re.search(r"\b(the|of|and|with)\b", " ".join([*pages, page]))


def test_the_trace_is_true_to_its_scale_and_shades_what_the_analysis_left_out(tmp_path, bundle):
    x = scalp_eeg(80)
    x[50 * 256 : 53 * 256, 3] = 0
    paths = [
        write_edf(
            tmp_path / f"{n}.edf",
            samples,
            events=[
                Event(1, "eyes_closed", 1),
                Event(5, "eyes_open"),
                Event(20, "eyes_closed", 55),
            ],
        )
        for n, samples in enumerate((scalp_eeg(80, seed=1), x))
    ]
    write_traces(
        tmp_path,
        [*map(erpscreen.read_recording, paths)],
        Pipeline(),
        bundle.manifest.design.analysis,
    )
    traces = read_traces(tmp_path)
    flat = [[each for each in t.rejected if each.fault is Fault.FLAT] for t in traces.tracks]
    assert (flat[0], [each[:3] for each in flat[1]]) == ([], [(50, 53, "Pz")])
    result = erpscreen.screen(*paths, model=bundle)
    lost_s = sum(
        r.end_s - r.start_s for t in traces.tracks for r in t.rejected if r.electrode == "Pz"
    )
    assert lost_s == result.rest.recorded_s - result.quality["Pz"].rest_clean_s
    assert typical_excerpt(tmp_path).is_rest

    step = np.zeros((1280, 8))
    step[:, 0] = -50 * (np.arange(1280) / RATE_REST_HZ >= 5)
    drawn = ElementTree.fromstring(
        eeg_plots.excerpt(replace(typical_excerpt(tmp_path), samples_uv=step))
    )
    ys = {
        kind: [
            float(pair.split(",")[1])
            for pair in drawn.find(f"*[@class='{kind}']").get("points").split()
        ]
        for kind in ("trace", "ruler")
    }
    assert ys["trace"][0] - ys["trace"][-1] == pytest.approx(np.ptp(ys["ruler"]) / 2, abs=0.1)
    assert "100 \N{MICRO SIGN}V" in [text.text for text in drawn.iter("text")]


def test_screen_writes_a_pdf_and_fhir_whatever_the_files_name(tmp_path):
    path = write_edf(tmp_path / "a.edf", scalp_eeg(), events=[Event(0, "eyes_closed")]).rename(
        tmp_path / os.fsdecode(b"<b>M\xfcller.edf")
    )
    outputs = ("--report", tmp_path / "r.PDF", "--fhir", tmp_path / "r.json", "--language", "es")
    run("screen", path, *outputs)
    assert "<b>M" in pdf_pages((tmp_path / "r.PDF").read_bytes())[0]
    check_fhir(json.loads((tmp_path / "r.json").read_bytes()))
    assert "choose from en, es" in refusal("screen", path, *outputs[:-1], "spanish")


def test_a_task_without_any_button_is_no_cause_but_one_that_falls_silent_is(bundle):
    whole = simulated_visit(Profile(), stimuli=220, rest_s=50, seed=2)
    presses = [event for event in whole.events if event.label == "button"]

    def causes(kept):
        events = tuple(event for event in whole.events if event not in presses[kept:])
        return erpscreen.screen(replace(whole, events=events), model=bundle).advice_causes()

    assert [causes(kept) for kept in (0, 1, len(presses) // 2)] == [set(), *[{"task_not_done"}] * 2]
