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
from erpscreen.decision.result import with_sentences
from erpscreen.findings import Code, Finding, Severity, reason
from erpscreen.findings.language import speaking
from erpscreen.formats.edf.writer import write_bdf
from erpscreen.languages.shelf import Shelf
from erpscreen.report import content, eeg, measures, render_report
from erpscreen.report.context import Context
from erpscreen.report.fhir import fhir_bundle
from erpscreen.report.handout import handout
from erpscreen.report.opening import Cause, cause_of, opening
from erpscreen.report.pdf import as_pdf
from erpscreen.report.summary import summary
from erpscreen.screening.pipeline import Reader
from erpscreen.simulation.offline import simulated_visit
from erpscreen.simulation.profile import Profile
from erpscreen.store.records import Particulars, StoredVisit
from erpscreen.store.reviews import Review
from erpscreen.viewing.traces import read_traces, typical_excerpt, write_traces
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
    "rest-clear": (Cause.REST, "resting EEG does not show the pattern"),
    "rest-refer": (Cause.REST, "resting EEG resembles"),
    "rest-unsure": (Cause.REST, "lies between"),
    "button": (Cause.BUTTON, "missed many of the target tones"),
    "erp-alone": (Cause.ERP_ALONE, "no usable resting EEG"),
    "erp-disagrees": (Cause.ERP_DISAGREES, "though the response to sounds"),
    "erp-settles": (Cause.ERP_SETTLES, "could not decide, and the response to sounds"),
    "withheld": (Cause.WITHHELD, "the referral is withheld"),
    "nothing": (Cause.NOTHING, "cannot be judged"),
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
    write_traces(folder, [folder / "a.bdf"], Reader(), bundle.manifest.design.analysis)
    return results, Context(visit=VISIT, day=VISIT.day, excerpt=typical_excerpt(folder))


def looked_at(name, pdf):
    if folder := os.environ.get("ERPSCREEN_SCREENSHOTS"):
        Path(folder, f"{name}.pdf").write_bytes(pdf)
    return pdf_pages(pdf)


@pytest.mark.parametrize("name", FOUND)
def test_the_headline_names_the_cause_and_every_page_says_whose_it_is(cases, name):
    (result, context), (cause, words) = (cases[0][name], cases[1]), FOUND[name]
    said = opening(result, 0)
    assert cause_of(result) is cause
    assert words in said.found
    assert [len(re.findall(r"\.( |$)", sentence)) for sentence in said] == [1, 1, 1]
    pages = looked_at(f"report-{name}", as_pdf(content.report(result, context)))
    assert pages[0].index(said.found) < pages[0].index("How far") < pages[0].index(said.next_step)
    for number, text in enumerate(pages, 1):
        for needed in (VISIT.code, "2026-03-04", f"Page {number} of {len(pages)}", "SIMULATED"):
            assert needed in text
        assert result.notice in text
    assert "Ten typical seconds" in " ".join(pages)
    (page,) = looked_at(f"handout-{name}", as_pdf(handout(result, context)))
    assert "score" not in page
    check_fhir(json.loads(fhir_bundle(result, context)))


def test_a_clinicians_decision_comes_before_what_the_test_alone_would_say(cases):
    review = Review(result_id=1, at="2026-03-05", user="doctor", decision="refer", comment="")
    result, context = cases[0]["rest-clear"], replace(cases[1], review=review)
    (page,) = looked_at("handout-overruled", as_pdf(handout(result, context)))
    assert page.index("advises a closer look") < page.index("no reason to look further")
    text = summary(result, context)
    assert text.index("Decision:") < text.index("Caveats")


def test_someone_too_young_is_not_told_to_repeat_the_test(cases):
    result = cases[0]["nothing"].with_findings(Particulars(code="A", age=50).exclusions())
    (page,) = pdf_pages(as_pdf(handout(result, cases[1])))
    assert "not meant for your age" in page
    assert "repeat" not in page + opening(result, 0).next_step


def test_a_referral_for_button_presses_never_speaks_of_the_pattern_even_from_release_1(cases):
    result = cases[0]["button"]
    old = type(result).model_validate(result.model_dump(exclude={"caused_by", "findings"}))
    assert (result.outcome, result.score < result.model.inconclusive[0]) == ("refer", True)
    for each in (result, old):
        assert "resembles" not in render_report(each) + summary(each, Context())
        assert cause_of(each) is Cause.BUTTON


def test_each_measure_outside_its_range_is_flagged_and_no_other(cases):
    result, context = cases[0]["rest-refer"], cases[1]
    theta, norm = result.rest.relative_power["theta"], result.norms["theta"]
    assert theta > norm.high[0]
    flags = summary(result, context).split("Outside the controls' range")[1].split("Caveats")[0]
    assert f"Theta power: {theta:.0%} (high); controls {100 * norm.low[0]:.0f} to" in flags
    for each in (*measures.of_rest(result), *measures.of_erp(result)):
        if each.controls and each.value and each.controls[0] < each.value < each.controls[2]:
            assert each.title not in flags


def test_notes_for_the_record_reach_the_report_the_pdf_and_the_terminal(cases):
    from erpscreen.cli.text import result_text

    note = Finding(code=Code.NOTE, severity=Severity.NOTE, figures={"text": "Scored 0 to 50 s."})
    result = cases[0]["nothing"].with_findings([note])
    pdf = " ".join(pdf_pages(as_pdf(content.report(result, Context()))))
    assert all(
        "Scored 0 to 50 s." in text for text in (pdf, render_report(result), result_text(result))
    )


def test_users_text_stays_text_in_the_pdf_fhir_and_the_summary(cases):
    review = Review(
        result_id=1, at="2026-03-05T09:00", user=TEXT, decision="repeat", comment=TYPED * 12
    )
    result, context = cases[0]["rest-clear"], replace(cases[1], review=review)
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
    with speaking(Shelf(tmp_path).load("es")):
        pages = looked_at("report-es", as_pdf(content.report(result, context)))
        (page,) = looked_at("handout-es", as_pdf(handout(result, context)))
        assert b"No referral" in fhir_bundle(result, context)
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
    write_traces(tmp_path, paths, Reader(), bundle.manifest.design.analysis)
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
    drawn = ElementTree.fromstring(eeg.excerpt(replace(typical_excerpt(tmp_path), samples_uv=step)))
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
