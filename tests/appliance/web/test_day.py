"""What comes before and after a visit: practice, a crash, the tablet, and what leaves the clinic."""

import csv
import io
import json
from contextlib import closing

import pytest
from playwright.sync_api import expect

import erpscreen
from erpscreen.appliance.records.export import measures_csv
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.simulation.offline import simulated_visit
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.visit.completion import recover
from erpscreen.appliance.web.practice import FIRST_VISIT, PRACTICE_FOLDER
from erpscreen.findings import Code, warning
from erpscreen.report.context import Context
from erpscreen.report.fhir import fhir_bundle
from support.documents import check_fhir
from support.records import TODAY, add_visit, ago
from support.servers import PASSWORD, Pacer, add_staff, client, go_through, served, sign_in
from support.visits import short

PATIENT = {"code": "MADE-UP", "age": 70, "consent": True}
# WebKit's rules: a lock is granted only during a tap, and is dropped when the page is hidden.
WEBKIT_WAKE_LOCK = """
window.locks = [];
const request = async () => {
  if (!window.event || window.event.type !== "click") throw new Error("NotAllowedError");
  locks.push(new EventTarget());
  return locks[locks.length - 1];
};
Object.defineProperty(navigator, "wakeLock", { value: { request } });
window.hide = () => locks.pop().dispatchEvent(new Event("release"));
"""


@pytest.fixture
def clinic(tmp_path):
    with served(tmp_path / "data", speed=None) as (device, url):
        add_staff(device)
        device.url, device.pacer = url, Pacer(device.station)
        yield device


def signed_in(clinic, name):
    return closing(sign_in(client(clinic.url), name))


def switch(browser, method):
    browser.headers["X-CSRF-Token"] = browser.request(method, "/api/practice").json()["csrf_token"]


def test_the_cap_stays_on_when_recording_again_could_settle_the_result(clinic):
    def is_told_to_look(outcome, *codes):
        visit = add_visit(clinic.store, "P1", outcome, findings=map(warning, codes))
        folder = clinic.store.visits.folder(visit)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "recording.bdf").touch()
        return "before you take the cap off" in nurse.get(f"/visits/{visit}/closing").text

    with signed_in(clinic, "admin") as nurse:
        for code in (Code.NO_RHYTHM, Code.NO_SLOW_RHYTHM, Code.ROLLING_EYES):
            assert is_told_to_look("inconclusive", code)
            assert not is_told_to_look("no_referral", code)
        assert not is_told_to_look("inconclusive")
        assert is_told_to_look("no_result")


def test_a_practice_visit_never_enters_the_records_or_the_figures(clinic):
    add_visit(clinic.store, "REAL", decision="no_referral")
    views = ("/api/visits", "/api/worklist", "/api/clinic-results", "/api/admin/referrals")
    with signed_in(clinic, "admin") as learner, signed_in(clinic, "admin") as other:
        before = [other.get(path).json() for path in views]
        old_token = learner.headers["X-CSRF-Token"]
        switch(learner, "POST")
        # A form that was opened before must not file a real patient under practice.
        stale = learner.post("/api/visits", json=PATIENT, headers={"X-CSRF-Token": old_token})
        assert stale.status_code == 403
        assert learner.get("/api/visits").json() == []
        wanted = PATIENT | {"simulated_patient": "deaf", "research_consent": True}
        assert learner.post("/api/visits", json=wanted).json()["id"] == FIRST_VISIT
        assert other.get("/api/status").json()["state"] == "ready"
        go_through(learner)
        result = learner.get(f"/api/visits/{FIRST_VISIT}").json()["result"]
        assert result["simulated"]
        assert "hearing_too_poor" in [finding["code"] for finding in result["findings"]]
        learner.put(
            f"/api/visits/{FIRST_VISIT}/review", json={"result": 1, "decision": "refer"}
        ).raise_for_status()
        for method, path in (("DELETE", "/api/admin/visits/1"), ("POST", "/api/uploads")):
            assert "leave practice" in learner.request(method, path).json()["detail"]
        assert [other.get(path).json() for path in views] == before
        switch(learner, "DELETE")
        assert [learner.get(path).json() for path in views] == before
        assert learner.get(f"/visits/{FIRST_VISIT}").status_code == 404  # as the Back button asks
    assert not (clinic.store.root / PRACTICE_FOLDER).exists()
    stored = [path.read_bytes() for path in clinic.store.root.rglob("*") if path.is_file()]
    assert not any(b"MADE-UP" in content for content in stored)


def test_a_real_visit_stops_a_practice_one_and_keeps_another_from_starting(clinic):
    with signed_in(clinic, "nurse") as learner, signed_in(clinic, "doctor") as other:
        switch(learner, "POST")
        learner.post("/api/visits", json=PATIENT).raise_for_status()
        other.post("/api/visits", json=PATIENT).raise_for_status()
        go_through(learner)
        assert learner.get(f"/api/visits/{FIRST_VISIT}").json()["visit"]["status"] == "aborted"
        for browser, path in ((learner, "/api/visits"), (other, "/api/practice")):
            assert "A real visit is under way" in browser.post(path, json=PATIENT).json()["detail"]


def test_practice_is_one_tap_away_and_says_so_on_every_page(clinic, tablet):
    nurse = tablet("nurse", "/worklist", width=375)
    nurse.tap("Practise without a patient")
    nurse.sees("PRACTICE: simulated, and nothing is kept", "practice")
    expect(nurse.page.locator("[name=simulated_patient] option")).to_have_count(7)
    assert nurse.examine() == []
    add_visit(clinic.store, "REAL", "no_result", sudden_onset=True)
    nurse.tap("Worklist")
    nurse.sees("A real patient must be seen today")
    nurse.tap("Leave practice")
    nurse.sees("Practise without a patient")
    assert nurse.faults == []


def test_signing_in_after_a_crash_says_that_a_visit_was_interrupted(clinic, tablet):
    left_open = Intake(code="CUT-7", age=70, consent=True)
    clinic.store.visits.begin(left_open, protocol="p", operator="nurse", simulated=True)
    recover(clinic.store, clinic.station.model())
    nurse = tablet("nurse", "/login")
    nurse.sees("The last visit was interrupted", "interrupted")
    assert "CUT-7" not in nurse.page.content()
    assert "power" in nurse.page.get_attribute("body", "data-offline")
    nurse.fill(name="nurse", password=PASSWORD)
    nurse.page.locator("main button").click()
    nurse.sees("The visit of CUT-7 was interrupted", "interrupted-worklist")
    nurse.tap("See what to do.")
    nurse.tap("See the result")
    nurse.sees("what had been recorded until then was saved")


def test_the_wake_lock_is_taken_on_a_tap_and_again_after_the_page_was_hidden(clinic, tablet):
    clinic.station.start(Intake(**PATIENT), "nurse", short())
    nurse = tablet("nurse", "/history")
    nurse.context.add_init_script(WEBKIT_WAKE_LOCK)
    nurse.page.goto("/visit")
    nurse.sees("Check contact")
    assert nurse.page.evaluate("locks.length") == 0
    for button in ("Check contact", "Continue"):
        nurse.tap(button)
        assert nurse.page.evaluate("locks.length") == 1
    nurse.page.evaluate("hide()")
    nurse.tap("Start the rest")
    assert nurse.page.evaluate("locks.length") == 1


def test_changing_language_keeps_what_was_typed(clinic, tablet):
    nurse = tablet("nurse", "/visit")
    nurse.admit("AB-1", age="52")
    nurse.fill(medicines="two\nlines")
    nurse.page.select_option("[name=sex]", "male")
    nurse.page.check("[name=concern][value=true]")
    typed = "[...new FormData(document.querySelector('main form'))]"
    before = nurse.page.evaluate(typed)
    nurse.reloads("Español")
    nurse.sees("La prueba solo es aplicable a partir de los 55")
    assert nurse.page.evaluate(typed) == before
    assert nurse.page.evaluate("sessionStorage.length") == 0


def resources(content):
    bundle = json.loads(content)
    check_fhir(bundle)
    return {entry["fullUrl"]: entry["resource"] for entry in bundle["entry"]}


def test_a_fhir_report_keeps_its_identifier_from_preliminary_to_final(clinic):
    for code in ("A", "B"):
        add_visit(clinic.store, code, "refer")
    with signed_in(clinic, "admin") as admin:
        first, other = (resources(admin.get(f"/api/visits/{n}/fhir").content) for n in (1, 2))
        admin.put("/api/visits/1/observations", json={"text": "tired"}).raise_for_status()
        admin.put("/api/visits/1", json={"code": "C", "age": 71}).raise_for_status()
        admin.put(
            "/api/visits/1/review", json={"result": 1, "decision": "refer"}
        ).raise_for_status()
        assert (
            admin.put("/api/admin/clinic", json={"patient_system": "our list"}).status_code == 422
        )
        admin.put("/api/admin/clinic", json={"patient_system": "urn:oid:1.2.3"}).raise_for_status()
        final = resources(admin.get("/api/visits/1/fhir").content)
    assert set(first) < set(final)
    assert not set(first) & set(other)
    assert all(first[url].get("code") == final[url].get("code") for url in first)
    (report, patient), (final_report, final_patient), (_, other_patient) = (
        list(each.values())[:2] for each in (first, final, other)
    )
    assert (report["status"], final_report["status"]) == ("preliminary", "final")
    assert report["identifier"] == final_report["identifier"]
    assert patient["identifier"][0]["system"] == other_patient["identifier"][0]["system"]
    assert final_patient["identifier"] == [{"system": "urn:oid:1.2.3", "value": "C"}]


def test_a_measure_with_no_peak_is_exported_as_absent_and_never_as_normal(bundle):
    result = erpscreen.screen(
        simulated_visit(Profile(), stimuli=260, rest_s=0, seed=0), model=bundle
    )

    def p3b():
        found = resources(fhir_bundle(result, Context())).values()
        (observation,) = (r for r in found if "p3b_amplitude_pz" in str(r.get("code")))
        return observation

    assert p3b()["interpretation"][0]["coding"][0]["code"] == "N"
    result.erp["Pz"].components["P3b"].at_edge = True
    assert {"interpretation", "valueQuantity", "dataAbsentReason"} & set(p3b()) == {
        "dataAbsentReason"
    }


def test_the_export_has_the_follow_up_as_days_and_never_as_dates(clinic):
    visit = add_visit(
        clinic.store, "SECRET", "refer", days_ago=30, decision="refer", research_consent=True
    )
    (clinic.store.visits.folder(visit) / "recording.bdf").touch()
    with signed_in(clinic, "doctor") as doctor:
        api = f"/api/visits/{visit}"
        score = {"test": "MoCA", "score": 19, "taken_on": str(TODAY)}
        doctor.post(f"{api}/cognitive-scores", json=score).raise_for_status()
        doctor.put(f"{api}/follow-up", json={"state": "seen", "on": str(ago(9))}).raise_for_status()
        diagnosis = {"diagnosis": "mci", "diagnosed_on": str(ago(2))}
        doctor.put(f"{api}/patient", json=diagnosis).raise_for_status()
    text = measures_csv(clinic.store).decode("utf-8-sig")
    (row,) = csv.DictReader(io.StringIO(text))
    new_facts = ("score_MoCA", "follow_up", "days_to_follow_up", "days_to_diagnosis")
    assert [row[name] for name in new_facts] == ["19", "seen", "21", "28"]
    assert not any(
        secret in text for secret in ("SECRET", "doctor", f"{TODAY.year}-", f"{TODAY.year - 1}-")
    )
