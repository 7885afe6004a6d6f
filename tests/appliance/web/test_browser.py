"""The page in real Chromium."""

import os
import re

import pytest
from playwright.sync_api import expect

import erpscreen
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.simulation.offline import simulated_visit
from erpscreen.appliance.simulation.patient import Conditions
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.simulation.rig import Scene
from erpscreen.appliance.web.accounts import setup_code
from erpscreen.findings import Code, warning
from erpscreen.report import render_report
from erpscreen_bridge.emulators import Faults
from support import run
from support.documents import pdf_pages
from support.servers import PASSWORD, Pacer, command_served, served
from support.signals import scalp_eeg, write_edf
from support.tablet import MARKUP, Tablet
from support.visits import during


def through_any_breaks(nurse, to):
    on_a_break = nurse.page.get_by_text("Have a short rest")
    goal = nurse.page.get_by_text(to).filter(visible=True)
    while expect(on_a_break.or_(goal).first).to_be_visible() or not goal.is_visible():
        nurse.sees("Have a short rest", "break")
        nurse.tap("Resume")
        expect(on_a_break).to_be_hidden()


def test_from_first_set_up_to_the_report(chromium, tmp_path, pictures):
    """On a phone, with 16 electrodes, which is the tightest fit. test_morning.py has both widths."""
    width = 375
    profile = Profile(
        alpha_hz=8, alpha_size=1.3, theta_size=0.3, p3b_uv=15, p3b_ms=420, blinks_per_min=18
    )
    with served(tmp_path / "data", Scene(profile=profile), speed=None) as (device, url):
        nurse, rig = Tablet(chromium, url, width, pictures), device.station.hardware
        page, pacer = nurse.page, Pacer(device.station)
        page.goto("/")
        nurse.sees("Ready", "status")
        nurse.tap("Set up this device")
        nurse.fill(code=setup_code(tmp_path / "data").lower(), name=MARKUP, password=PASSWORD)
        nurse.sees("Create an administrator", "setup")
        nurse.tap("Create")
        nurse.sees("Check the amplifier")
        nurse.tap("Settings")
        nurse.sees("Protocol of every visit", "settings")
        page.select_option("[name=channels]", "16")
        nurse.tap("Save settings")
        nurse.sees("Saved.")

        nurse.tap("Visit")
        nurse.admit("SIM-0042")
        nurse.sees("Today is", "intake")
        nurse.tap("Begin the visit")
        nurse.sees("Check contact", "cap")
        rig.patient.ohms[[3, 6]] = 400_000, 50_000
        nurse.tap("Check contact")
        nurse.sees("Pz. Not touching", "contact-poor")
        page.get_by_text("Help with this step").click()
        nurse.sees("Most show FIX", "help")
        expect(page.get_by_text("They doze")).to_be_hidden()
        rig.patient.ohms[:] = 8000
        nurse.tap("Check again")
        nurse.sees("Every electrode has good contact", "contact-good")
        nurse.tap("Continue")
        nurse.sees("Put the headphones on", "hearing")
        nurse.tap("Start the hearing check")
        nurse.sees("Look at that spot", "open-eyes")
        nurse.tap("Start with eyes open")
        nurse.sees("Close your eyes", "rest-ready")
        pacer.go_on(to=during("rest", 0.2))
        nurse.tap("Start the rest")
        nurse.sees("eyes stay closed")
        page.reload()
        nurse.sees("At most", "rest")
        pacer.go_on()
        nurse.sees("The rest is over", "practice")
        nurse.tap("Start the practice")
        nurse.sees("unusual sounds", "task-ready")
        pacer.go_on(to=lambda visit: visit.step.progress.clean.get("target", 0) > 3)
        nurse.tap("Start the task")
        nurse.sees("Pz, in", "task-start")

        pacer.arrive()
        rig.board.unplug()
        pacer.go_on(to=lambda visit: visit.phase == "connecting")
        nurse.sees("Waiting for the amplifier", "unplugged")
        pacer.arrive()
        rig.board.plug_in()
        pacer.go_on()
        nurse.sees("Tell the patient, then resume", "recovered")
        pacer.go_on(to=lambda visit: visit.step.progress.clean["target"] >= 20)
        nurse.tap("Resume")
        through_any_breaks(nurse, to=re.compile(r"^[2-9]\d target"))
        nurse.sees("Clean trials", "task")
        pacer.go_on()
        through_any_breaks(nurse, to="Next patient")
        nurse.tap("See the result")
        nurse.sees("Refer for assessment (SIMULATED)", "result")
        result = device.store.results.get(1)
        assert result.rest.recorded_s >= load_protocol("outpatient").rest_stop.least_s
        marks = erpscreen.read_recording(
            device.store.visits.folder(1) / "recording.bdf"
        ).event_counts()
        assert marks["eyes_closed"] == 1  # the reload did not break the rest
        assert result.erp["Pz"].difference.p_value < 0.01
        nurse.sees("The link to the amplifier was lost during a step: listening task")

        page.get_by_text("Other formats").click()
        with nurse.context.expect_page() as opened:
            nurse.tap("Report as a web page")
        expect(opened.value.get_by_text(MARKUP, exact=True)).to_be_visible()
        expect(opened.value.locator(".outcome")).to_have_css("border-top-width", "2px")
        opened.value.pdf(path=pictures / f"{width}-report.pdf", format="A4")
        opened.value.close()

        nurse.tap("Upload")
        page.set_input_files("[name=files]", write_edf(tmp_path / "<b>=rest.edf", scalp_eeg()))
        nurse.sees("Screen a recording", "upload")
        nurse.tap("Read the files")
        nurse.admit("sim-0042")
        nurse.tap("Score the recording")
        page.wait_for_url("**/visits/2")
        nurse.sees("<b>=rest.edf has no marks")
        nurse.tap("Patient's history")
        page.select_option("[name=diagnosis]", "alzheimers")
        nurse.fill(note=MARKUP, mmse="22")
        nurse.reloads("Save")
        expect(page.locator("[name=note]")).to_have_value(MARKUP)
        nurse.sees("* Left out: simulated among real visits", "patient")
        nurse.tap("History")
        nurse.sees("SIM-0042", "history")
        nurse.fill(q=MARKUP)
        nurse.tap("Search")
        nurse.sees("No visit matches")
        page.goto("/visits/2")
        page.get_by_text("Other models").click()
        nurse.sees("Delete this visit", "more")
        nurse.tap("Delete this visit")
        page.wait_for_url("**/history")
        assert [visit.id for visit in device.store.visits.search()] == [1]
        page.goto("/admin/audit")
        nurse.sees("delete visit 2", "audit")
        nurse.tap("Account")
        nurse.sees(MARKUP, "account")
        nurse.tap("Sign out")
        nurse.sees("Ready")
        nurse.tap("Sign in")
        nurse.sees("Forgotten", "login")
        assert nurse.faults == []
        nurse.context.close()


@pytest.mark.parametrize("width", [375] + [1024] * ("ERPSCREEN_SCREENSHOTS" in os.environ))
def test_the_guided_set_up_with_an_installers_mistakes(chromium, tmp_path, pictures, width):
    scene = Scene(conditions=Conditions(trigger_wired=False), faults=Faults(shifted_payload=True))
    with served(tmp_path, scene, speed=200) as (device, url):
        rig, installer = device.station.hardware, Tablet(chromium, url, width, pictures)
        rig.comes_calibrated, page, installer.shots = False, installer.page, 50
        page.goto("/setup")
        installer.fill(code=setup_code(tmp_path), name="admin", password=PASSWORD)
        installer.tap("Create")
        installer.tap("Check the amplifier")
        installer.sees("failed its self-test", "amplifier-fails")
        scene.faults.shifted_payload = False
        page.select_option("[name=mains_hz]", "60")
        installer.tap("Check the amplifier")
        installer.sees("packets a second", "amplifier")
        installer.tap("Trigger")
        installer.tap("Check the trigger")
        installer.sees("has not been calibrated")

        installer.tap("Sound level")
        installer.fill(percent="60")
        with page.expect_navigation():
            installer.tap("Set the volume")
        installer.fill(through_splitter_db="57.5", straight_in_db="59")
        installer.tap("Save the calibration")
        installer.sees("has not been played")
        rig.speed = 1
        installer.tap("Play the tone")
        installer.sees("Read the sound level meter", "tone")
        with page.expect_navigation():
            installer.tap("Stop")
        rig.speed = 200
        installer.fill(straight_in_db="104")  # the sum, where the reading was asked for
        installer.tap("Save the calibration")
        installer.sees("turn the volume down")
        installer.fill(straight_in_db="59")
        installer.tap("Save the calibration")
        installer.sees("gives 104 dB SPL", "sound")
        assert rig.full_scale_db() == 104
        installer.tap("Next")

        installer.tap("Check the trigger")
        installer.sees("0% of the pulses arrived; check", "trigger-fails")
        scene.conditions = Conditions()
        installer.tap("Check the trigger")
        installer.sees("100% of the pulses")
        installer.tap("Next")
        page.select_option("[name=key_device]", index=1)
        installer.tap("Check the button")
        installer.sees("The USB button works", "button")
        page.select_option("[name=key_device]", index=0)
        installer.tap("Check the button")
        installer.sees("pin D11 works")
        installer.tap("Next")
        installer.tap("Check for crosstalk")
        installer.sees("No response to 150 sounds", "dummy-load")
        installer.tap("Next")
        installer.tap("Confirm the date")
        expect(page.locator(".good")).to_have_count(6)
        installer.sees("Summary", "summary")

        installer.tap("Settings")
        page.select_option("[name=channels]", "16")
        installer.tap("Save settings")
        installer.sees("Saved.")
        page.goto("/admin/equipment?stage=done")
        expect(page.get_by_text("Not checked with the present settings")).to_have_count(3)
        installer.sees("gives 104 dB SPL")
        assert [fault for fault in installer.faults if "409" not in fault] == []
        installer.context.close()


def test_the_demo_opens_already_signed_in_on_loopback(chromium, tmp_path, pictures):
    with command_served("demo", "--data", tmp_path / "demo") as demo:
        assert demo.url.startswith("http://127.0.0.1:")
        visitor = Tablet(chromium, demo.url, 800, pictures)
        visitor.page.goto(re.search(r"Open (\S+)", demo.said)[1])
        visitor.sees("SIMULATED")
        visitor.admit("SIM-1")
        visitor.fill(age="50")
        visitor.tap("Save, without the test")
        visitor.sees("This test is not made for your age")
        visitor.tap("See the result")
        visitor.sees("applies only from age 55", "not-eligible")
        visitor.context.close()


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_each_page_that_a_browser_prints_says_whose_it_is(chromium, pictures, bundle, paper):
    result = erpscreen.screen(
        simulated_visit(Profile(), stimuli=300, rest_s=60, seed=0), model=bundle
    )
    long = "a long explanation of what went wrong, " * 5
    result = result.with_findings(
        warning(Code.NOTE, text=f"Warning {n}: {long}") for n in range(12)
    )
    result.participant = 'sub-"}</style>'
    page = chromium.new_page()
    page.set_content(render_report(result))
    page.pdf(path=pictures / f"{paper}.pdf", format=paper)
    page.close()
    pages = pdf_pages((pictures / f"{paper}.pdf").read_bytes())
    assert 2 <= len(pages) <= 3
    for number, text in enumerate(pages, 1):
        for words in (
            "SIMULATED",
            "not a diagnosis",
            result.participant,
            f"{number}/{len(pages)}",
        ):
            assert words in text
    assert all(f"Warning {n}:" in " ".join(pages) for n in range(12))


def test_screen_writes_the_same_self_contained_report(tmp_path):
    path = write_edf(tmp_path / "<script>.edf", scalp_eeg())
    run("screen", path, "--report", tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text()
    without_trace = re.sub(
        r'(?s) *<section class="part">\s*<h2>Ten typical.*?</section>\n', "", html
    )
    assert without_trace != html
    assert (
        without_trace.split("<main>")[1] == render_report(erpscreen.screen(path)).split("<main>")[1]
    )
    assert "<svg" in html
    assert not re.search(r"<script|src=|https?:|url\(", html)


@pytest.mark.parametrize("language", ["en", "es"])
def test_the_nurses_guide_prints_on_one_page(chromium, tmp_path, pictures, language):
    with served(tmp_path / "data") as (device, url):
        nurse = Tablet(chromium, url, 375, pictures)
        token = device.accounts.open_session("nurse", "operator")
        nurse.context.add_cookies([{"name": "erpscreen_session", "value": token, "url": url}])
        nurse.page.goto(f"/guide?language={language}")
        assert nurse.examine(f"guide-{language}") == []
        for paper in ("A4", "Letter"):
            (text,) = pdf_pages(nurse.page.pdf(format=paper, path=pictures / f"{language}.pdf"))
            assert "FIX" in text or language == "es"
        nurse.context.close()
