"""A clinic's day in real Chromium: records, stale tabs, and every page's accessibility."""

import datetime
import io
import json
import os
import re
import zipfile

import edfio
import pytest
from playwright.sync_api import expect

from erpscreen import Event
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.restore import restore
from erpscreen.appliance.web.tls import authority
from support.documents import check_fhir, pdf_pages
from support.servers import Pacer, add_staff, served
from support.signals import scalp_eeg, write_edf
from support.tablet import MARKUP
from support.visits import attend, during, once, short

STALE = "was changed elsewhere"
LOOKS = [("es", 375)]
if "ERPSCREEN_SCREENSHOTS" in os.environ:
    LOOKS += [("en", 375), ("en", 1024), ("es", 1024)]


def intake(code, age=74, **answers):
    return Intake(code=code, age=age, consent=True, research_consent=True, **answers)


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    """Visit 1 is whole, 2 was stopped after its rest, and 3 was interrupted. Tests add their own."""
    with served(tmp_path_factory.mktemp("clinic"), speed=None) as (device, url):
        add_staff(device)
        station = device.station
        whole = short(40, sounds=80, practice_s=5)
        attend(station, whole, intake=intake("M\xfcller", sedatives=True, medicines="sertraline"))
        stop = once(during("rest", 0.9), lambda visit: visit.command("abort"))
        attend(station, short(45), stop, intake("STOPPED"))
        attend(
            station, short(9), once(during("rest"), lambda v: v.end("interrupted")), intake("CUT")
        )
        device.url, device.pacer = url, Pacer(station)
        device.host.authority = authority(device.store.root)
        yield device


def saved(user, link):
    with user.page.expect_download() as download:
        user.tap(link)
    return download.value.path().read_bytes()


def test_a_withdrawal_outlasts_forms_that_were_open_in_other_tabs(clinic, tablet):
    path = "/visits/3/patient"
    first, second, third = tablet("nurse", path), tablet("nurse", path), tablet("nurse", "/visit")
    third.admit("cut")
    third.sees("They agree to research")
    first.reloads("Withdraw consent")
    first.sees("Withdrawn. Recorded on this page (nurse)")
    second.tap("Save")
    second.sees(STALE)
    third.tap("Begin the visit")
    third.sees(STALE)
    third.sees("They do not agree to research")
    headers = {"X-CSRF-Token": first.page.get_attribute("[name=csrf-token]", "content")}
    as_release_1 = first.context.request.put(
        f"/api{path}", data={"research_consent": True}, headers=headers
    )
    assert as_release_1.status == 409
    assert not clinic.store.patients.get("CUT").research_consent
    assert clinic.station.visit is None
    tablet("admin", "/admin/audit").sees("research consent withdrawn visit 3")


def test_stale_settings_are_refused_and_a_bad_one_is_explained_without_a_pattern(tablet):
    first, second = tablet("admin", "/admin"), tablet("admin", "/admin")
    for gain in ("12", "24"):
        first.page.get_by_text("Equipment", exact=True).evaluate(
            "(e) => (e.parentNode.open = true)"
        )
        first.page.select_option("[name=gain]", gain)
        first.page.select_option("[name=mains_hz]", "60")
        first.tap("Save settings")
        first.sees("Saved.")
    second.tap("Save settings")
    second.sees(STALE)
    first.fill(port="COM3")
    first.tap("Save settings")
    first.sees("Serial port: give a full path")
    tablet("nurse", "/admin").sees("That is not available")


def test_a_stale_skip_skips_nothing_a_cut_reply_strands_nobody_and_stop_scores(clinic, tablet):
    visit_id = clinic.station.start(intake("LIVE"), "nurse", short(40, sounds=10))
    first = tablet("nurse", "/visit")
    for button in ("Check contact", "Continue", "Start the hearing check", "Start the rest"):
        first.tap(button)
    second = tablet("nurse", "/visit")
    second.sees("The rest is over")
    second.sees("100 \N{MICRO SIGN}V")
    cut_off = {
        "status": 200,
        "content_type": "application/json",
        "body": f'{{"id": {visit_id}, "ste',
    }
    second.page.route("**/panels", lambda route: route.fulfill(**cut_off))
    second.sees("The device does not answer")
    first.tap("Skip this step")
    first.sees("unusual sounds")
    with second.page.expect_response("**/commands") as answer:
        second.tap("Skip this step")
    assert STALE in answer.value.json()["detail"]
    second.page.unroute("**/panels")
    second.sees("unusual sounds")
    second.tap("Stop and score")
    first.tap("See the result")
    first.sees("A step was skipped or cut short: practice")
    assert clinic.store.visits.get(visit_id).score is not None


def test_a_stopped_visit_can_be_scored_and_history_marks_and_filters(clinic, tablet):
    nurse = tablet("nurse", "/history")
    rows = nurse.page.locator(".list tr")
    expect(rows.filter(has_text="CUT")).to_contain_text("Interrupted")
    nurse.tap("STOPPED")
    nurse.reloads("Score what was recorded")
    nurse.sees("The recording: No sign found")
    nurse.sees("The visit was stopped before its end")
    nurse.tap("History")
    nurse.page.get_by_text("Filters", exact=True).click()
    nurse.page.select_option("[name=outcome]", "no_result")
    nurse.page.check("[name=awaiting_review]")
    nurse.reloads("Apply the filters")
    expect(rows.locator("a")).to_have_text(["CUT", "STOPPED"])
    expect(rows.last).to_contain_text("No sign found")
    assert (
        "scored later, and gave: No sign found"
        in nurse.context.request.get("/api/visits/2/summary").text()
    )
    assert "EEG score" in nurse.context.request.get("/visits/2").text()
    nurse.fill(until="2001-01-01")
    nurse.tap("Apply the filters")
    nurse.sees("No visit matches")


def test_a_report_from_the_nurses_notes_to_the_clinicians_signature(clinic, tablet):
    nurse = tablet("nurse", "/visits/1/patient")
    nurse.page.select_option("[name=test]", "Mini-Cog")
    nurse.fill(score="24", taken_on="2020-02-03")
    nurse.tap("Add the score")
    nurse.sees("Mini-Cog goes up to 5")
    nurse.page.select_option("[name=test]", "MoCA")
    nurse.reloads("Add the score")
    nurse.page.goto("/visits/1")
    doctor = tablet("doctor", "/visits/1")
    expect(nurse.page.get_by_text("Sign this result off")).to_have_count(0)
    nurse.page.get_by_text("Write the nurse's observations").click()
    nurse.fill(text=MARKUP)
    nurse.reloads("Save the observations")
    doctor.page.select_option("[name=decision]", "repeat")
    doctor.tap("Sign off")
    doctor.sees(STALE)
    doctor.page.reload()
    doctor.page.select_option("[name=decision]", "repeat")
    doctor.reloads("Sign off")

    doctor.context.grant_permissions(["clipboard-read"])
    doctor.tap("Copy summary")
    doctor.sees("Copied.")
    copied = doctor.page.evaluate("navigator.clipboard.readText()")
    printed = " ".join(pdf_pages(saved(doctor, "Report (PDF)")))
    for words in (
        MARKUP,
        "MoCA 24/30 (2020-02-03)",
        "sertraline",
        "antidepressant",
        "Signed off by doctor",
    ):
        assert words in copied
        assert words in printed
    assert "Ten typical seconds" in printed
    doctor.page.get_by_text("Other formats").click()
    check_fhir(json.loads(saved(doctor, "FHIR R4")))
    assert "aconseja repetir" in pdf_pages(saved(doctor, "Handout: Espa\xf1ol"))[0]

    doctor.tap("See the EEG")
    doctor.sees("Negative is up")
    doctor.page.get_by_label("Position").press("End")
    doctor.tap("\u2190 Earlier")
    expect(doctor.page.locator(".eeg text").get_by_text("target").first).to_be_visible()
    assert nurse.faults + doctor.faults == [
        f for f in nurse.faults + doctor.faults if re.search("409|422", f)
    ]

    nurse.page.reload()
    nurse.page.get_by_text("Correct the code").click()
    nurse.fill(age="47")
    nurse.reloads("Save the correction")
    nurse.sees("applies only from age 55")
    nurse.sees("needs another look: Repeat the test")
    nurse.page.get_by_text("Correct the code").click()
    nurse.fill(age="74")
    nurse.reloads("Save the correction")
    assert "applies only" not in nurse.page.inner_text("#result")


def test_an_upload_is_shown_corrected_dated_and_never_filed_twice(clinic, tablet, tmp_path):
    path = write_edf(
        tmp_path / "old.edf",
        scalp_eeg(70),
        labels=[f"Ch{n}" for n in range(8)],
        events=[Event(20, f"Q, {MARKUP}"), Event(40, "Z9")],
        recording=edfio.Recording(startdate=datetime.date(2019, 5, 6)),
    )

    def upload():
        nurse.page.goto("/upload")
        nurse.page.set_input_files("[name=files]", path)
        nurse.tap("Read the files")
        nurse.sees("0 of 8 are used")

    nurse, before = tablet("nurse", "/upload", 375), len(clinic.store.visits.search())
    upload()
    for box, name in zip(
        nurse.page.locator("[name=channel]").all(),
        ["Fp2", "Fz", "Cz", "Pz", "P3", "P4", "T5", "T6"],
        strict=True,
    ):
        box.fill(name)
    nurse.sees("has marks that are not understood, so none of it was taken as rest")
    nurse.page.get_by_label(f"Q, {MARKUP}").select_option(label="Rest starts")
    nurse.page.get_by_label("Z9").select_option(label="Ignore it")
    expect(nurse.page.get_by_text("Score the recording")).to_be_hidden()
    nurse.tap("Apply the corrections")
    nurse.sees("8 of 8 are used. Fp2, Fz, Cz, Pz, P3, P4, P7, P8")
    nurse.sees("0:20 to 1:10")
    nurse.sees("256 Hz")
    assert len(clinic.store.visits.search()) == before
    nurse.admit("M\xdcLLER")
    nurse.sees("has been here before")
    nurse.page.get_by_label("it is the same person").check()
    nurse.tap("Score the recording")
    nurse.sees("does not fit this one")
    stored = clinic.store.visits.search()[0]
    assert (stored.code, str(stored.day)) == ("M\xfcller", "2019-05-06")
    assert clinic.store.results.get(stored.id).rest.recorded_s == 50
    nurse.sees("Previous visit: none")
    nurse.sees("Rest is 20 to 70 s of old.edf")

    nurse.page.get_by_text("Correct the code").click()
    nurse.fill(code="OTHER")
    nurse.reloads("Save the correction")
    assert [visit.id for visit in clinic.store.visits.of_patient("OTHER")] == [stored.id]
    upload()
    nurse.sees("stored already, under the code OTHER")
    nurse.admit("THIRD")
    nurse.tap("Score the recording")
    nurse.sees("if that code is wrong")
    assert clinic.store.patients.spellings("THIRD") == []


def test_a_trend_and_a_previous_visit_compare_only_like_with_like(clinic, tablet):
    store, result = clinic.store, clinic.store.results.get(1)
    other_model = result.model.model_copy(update={"version": "0.9", "sha256": "0" * 64})
    ids = []
    for day, changes in (
        ("2020-04-01", {"score": 0.44}),
        ("2020-01-01", {"score": 0.11}),
        ("2020-02-01", {"score": 0.22, "model": other_model}),
        ("2020-03-01", {"score": 0.33, "simulated": True}),
    ):
        when = f"{day}T09:00:00+00:00"
        ids.append(
            store.visits.begin(
                intake("TREND"), protocol="p", operator="o", simulated=False, recorded_at=when
            )
        )
        stored = result.model_copy(update={"simulated": False} | changes)
        store.finish(ids[-1], "completed", stored, {"threshold_db": 45, "level_db": 85})
    nurse = tablet("nurse", f"/visits/{ids[0]}/patient")
    expect(nurse.page.locator(".visits td p")).to_have_text(
        ["EEG score 0.11", "Score *", "Score *", "EEG score 0.44"]
    )
    expect(nurse.page.locator("figure").first.locator("circle")).to_have_count(2)
    nurse.sees("Last change")
    nurse.page.goto(f"/visits/{ids[0]}")
    nurse.sees("Previous visit: 2020-02-01. The recording: No sign found. Another model scored it")
    nurse.sees("The quietest tone that the patient heard was 45 dB")


def test_the_administrator_backs_up_exports_and_adds_a_language(clinic, tablet, tmp_path):
    clinic.station.start(intake("RESEARCH"), "nurse", short(3))
    admin = tablet("admin", "/visit")
    for button in (
        "Check contact",
        "Continue",
        "Start the rest",
        "Continue anyway",
        "See the result",
    ):
        admin.tap(button)
    admin.sees("The visit went on although a step reported a problem")
    admin.tap("Settings")
    admin.sees("No backup has been made")
    template = saved(admin, "Download the template, to translate it.").decode()
    french = template.replace('"Records"\nmsgstr ""', '"Records"\nmsgstr "Dossiers <b>"')
    (tmp_path / "fr.po").write_text(french)
    admin.page.set_input_files("[accept='.po']", tmp_path / "fr.po")
    admin.reloads("Add the language")
    names = zipfile.ZipFile(io.BytesIO(saved(admin, "Research export (BIDS)"))).namelist()
    assert any(name.endswith("_eeg.bdf") for name in names)
    (tmp_path / "backup.zip").write_bytes(saved(admin, "Download a backup"))
    restore(tmp_path / "backup.zip", tmp_path / "restored", replace=False)
    assert (tmp_path / "restored" / "languages" / "fr.po").read_text() == french
    admin.reloads("fr")
    admin.sees("Dossiers <b>")
    admin.sees(f"The last backup was made on {clinic.store.clock.today()}")
    admin.sees("has not been clinically reviewed")
    assert list((clinic.store.root / "outgoing").iterdir()) == []
    (clinic.store.root / "languages" / "fr.po").unlink()


@pytest.mark.parametrize(("language", "width"), LOOKS)
@pytest.mark.long
def test_axe_finds_nothing_and_nothing_is_clipped_on_any_page(
    clinic, tablet, tmp_path, language, width
):
    admin, faults = tablet("admin", "/upload", width, language), {}

    def examine(name):
        faults[name] = admin.examine(f"{language}-{width}-{name}")
        if language == "es" and name not in (
            "audit",
            "admin",
        ):  # those show a log, and a model's card
            text = admin.page.locator("body").inner_text()
            faults[name] += re.findall(r".*\b(?:the|and|with|of)\b.*", text)

    examine("upload")
    admin.page.evaluate("document.querySelector('form').append(document.createElement('input'))")
    assert admin.examine()[0].startswith("label:")  # so axe-core does run
    events = [Event(5, "eyes_closed"), Event(9, "cough")]
    admin.page.set_input_files(
        "[name=files]", write_edf(tmp_path / "a.edf", scalp_eeg(40), events=events)
    )
    with admin.page.expect_navigation():
        admin.page.click(".primary")
    admin.fill(code="cut", age="90")
    expect(admin.page.locator("[data-acquaintance].problem")).to_be_visible()
    examine("upload-review")
    stages = ("amplifier", "sound", "trigger", "button", "dummy_load", "done")
    for path in (
        *("/", "/login", "/setup", "/trust", "/account", "/visit", "/history", "/nowhere"),
        *("/visits/1", "/visits/3", "/visits/1/patient", "/visits/1/trace"),
        *("/api/visits/1/report", "/api/visits/1/handout", "/api/leaflet"),
        *("/admin", "/admin/audit", "/admin/referrals"),
        *(f"/admin/equipment?stage={stage}" for stage in stages),
    ):
        admin.page.goto(path)
        if path.endswith("trace"):
            expect(admin.page.locator(".eeg svg")).to_be_visible()
        examine("audit" if "audit" in path else "-".join(re.findall(r"\w+", path)) or "status")

    protocol = short(35, sounds=30, practice_s=5).model_copy(update={"open_eyes_s": 2})
    clinic.station.start(intake("SEEN"), "nurse", protocol)
    rig, visit = clinic.station.hardware, clinic.station.visit
    admin.page.goto("/visit")

    def reach(turn, phase, name):
        button = admin.page.locator(f"[data-version$='/{turn}-{phase}']").first
        expect(button).to_be_enabled()
        examine(name)
        return button

    reach(0, "ready", "cap").click()
    reach(0, "review", "contact").click()
    reach(1, "ready", "hearing").click()
    reach(2, "ready", "eyes-open").click()
    start = reach(3, "ready", "rest")
    clinic.pacer.go_on(to=during("rest", 0.1))
    start.click()
    expect(admin.page.locator("progress")).to_be_visible()
    rig.board.faults.railed = (3,)
    clinic.pacer.go_on(to=during("rest", 0.9))
    expect(admin.page.locator("[data-panel=controls] .problem")).to_be_visible()
    reach(3, "running", "rest-advice").click()
    reach(3, "paused", "rest-paused")
    visit.command("finish")
    admin.page.wait_for_url("**/closing")
    assert {name: found for name, found in faults.items() if found} == {}
