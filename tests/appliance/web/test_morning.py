"""A clinic's morning in real Chromium, from the leaflet to the confirmed diagnoses."""

import re

import pytest
from playwright.sync_api import expect

from erpscreen.appliance.protocols import protocol as protocols
from erpscreen.appliance.simulation.rig import Scene
from erpscreen.appliance.visit import station
from erpscreen.findings import Code
from erpscreen.i18n import tr, use_language
from support.documents import pdf_pages
from support.servers import PASSWORD, Pacer, add_staff, served
from support.tablet import IS_LOOKED_AT, Tablet

SEED = 2
RUNS = [(375, "es"), pytest.param(1024, "en", marks=pytest.mark.slow)]
DIAGNOSIS_LIKE = re.compile(
    r"(?i)alzheimer|dement|demenc|deliri|slow|\blent[oa]|refer |deriv|sign found"
)


class Staff(Tablet):
    """Is told what to do in English, and does it in the page's language."""

    def __init__(self, chromium, url, width, pictures, messages, language):
        super().__init__(chromium, url, width, pictures, unfold=False)
        self.messages, self.language, self.examined = messages, language, set()
        self.context.add_cookies([{"name": "erpscreen_language", "value": language, "url": url}])

    def says(self, english, **figures):
        with use_language(self.messages):
            return tr(english, **figures)

    def press(self, english):
        self.tap(self.says(english))

    def reads(self, english, **figures):
        self.sees(self.says(english, **figures))

    def open(self, english):
        self.page.locator("summary", has_text=self.says(english)).first.click()

    def sign_in(self, name):
        self.page.goto("/login")
        self.fill(name=name, password=PASSWORD)
        self.page.locator("main button").click()
        self.page.wait_for_url("**/worklist")

    def look(self, screen):
        """Each kind of screen passes axe once, with every fold open, and is then put back."""
        if screen in self.examined:
            return
        self.examined.add(screen)
        self.page.wait_for_load_state()
        name = f"morning-{self.language}-{self.width}-{screen}"
        if IS_LOOKED_AT:
            self.page.screenshot(path=self.pictures / f"{name}.png", full_page=True)
        closed = self.page.evaluate_handle("[...document.querySelectorAll('details:not([open])')]")
        assert self.examine(f"{name}-unfolded") == [], screen
        self.page.evaluate("(folds) => folds.forEach((fold) => (fold.open = false))", closed)

    def listed(self, stage):
        return self.page.locator(f"#{stage} li > div:first-child > a").all_text_contents()

    def for_patient(self, stage, code, english):
        row = self.page.locator(f"#{stage} li", has_text=code)
        with self.page.expect_navigation():
            row.get_by_text(self.says(english), exact=True).click()


@pytest.fixture
def _short_visits(monkeypatch):
    """The real protocol's steps and sounds, with a minute of rest and a task of 40 sounds."""
    real = protocols.load_protocol("outpatient")
    task = real.task.model_copy(update={"standards": 30, "targets": 6, "novels": 4})
    shortened = real.model_copy(update={"rest_s": 60, "open_eyes_s": 3, "task": task})
    monkeypatch.setattr(station, "load_protocol", lambda name: shortened)


def admit(nurse, code, kind, age="74", *, worried=False, loose=False):
    page = nurse.page
    page.wait_for_url("**/visit")
    page.select_option("[name=simulated_patient]", kind)
    nurse.fill(code=code, age=age)
    expect(page.locator("[data-acquaintance]")).not_to_be_empty()
    for name in ("sudden_onset", "other_brain_disease", "sedatives"):
        page.check(f"[name={name}][value=false]")
    page.check(f"[name=concern][value={str(worried).lower()}]")
    for box in page.locator("[name=consent], [name=now]").all():
        box.check()
    page.set_checked("[name=loose_electrode]", loose)


def fit_the_cap(nurse, animals):
    nurse.press("Begin the visit")
    nurse.reads("Check contact")
    nurse.look("cap")
    nurse.fill(animals=str(animals))
    nurse.press("Save the count")
    nurse.reads("Saved.")
    nurse.press("Check contact")


def rest(nurse):
    nurse.press("Start with eyes open")
    nurse.press("Start the rest")


def close(nurse, screen="closing"):
    nurse.page.wait_for_url("**/closing")
    nurse.look(screen)
    assert not DIAGNOSIS_LIKE.search(nurse.page.inner_text("main"))
    nurse.press("Next patient")


def see_six_patients(nurse):
    nurse.press("New visit")
    admit(nurse, "ILL", "impaired", worried=True, loose=True)
    nurse.page.check("[name=research_consent]")
    nurse.look("intake")
    fit_the_cap(nurse, animals=9)
    nurse.sees("P3. " + nurse.says("Not touching: part the hair and add gel."))
    nurse.look("loose")
    nurse.press("Continue anyway")
    nurse.press("Start the hearing check")
    rest(nurse)
    nurse.press("Continue anyway")  # P3 is still loose
    nurse.press("Start the practice")
    nurse.press("Start the task")
    close(nurse)

    admit(nurse, "DEAF", "deaf")
    fit_the_cap(nurse, animals=20)
    nurse.press("Continue")
    nurse.press("Start the hearing check")
    expect(nurse.page.locator(".stage .primary").first).to_have_text(
        nurse.says("Go on with rest alone")
    )
    nurse.look("hearing-failed")
    nurse.press("Go on with rest alone")
    rest(nurse)
    close(nurse)

    admit(nurse, "DROWSY", "drowsy")
    fit_the_cap(nurse, animals=20)
    nurse.press("Continue")
    nurse.press("Leave the sounds out")
    rest(nurse)
    nurse.reads("Continue anyway")
    nurse.look("drowsy")
    nurse.press("Continue anyway")
    close(nurse)

    admit(nurse, "SILENT", "unresponsive")
    fit_the_cap(nurse, animals=20)
    nurse.press("Continue")
    nurse.press("Start the hearing check")
    rest(nurse)
    nurse.press("Start the practice")
    nurse.press("Continue anyway")
    nurse.press("End the listening task")
    close(nurse)

    admit(nurse, "WELL", "healthy")
    fit_the_cap(nurse, animals=20)
    nurse.press("Continue")
    nurse.press("Leave the sounds out")
    rest(nurse)
    close(nurse)

    admit(nurse, "SUDDEN", "healthy", age="47")  # a slip of the finger, which the form points out
    expect(nurse.page.locator("[data-if-young]")).to_be_visible()
    nurse.look("young")
    nurse.fill(age="74")
    expect(nurse.page.locator("[data-if-young]")).to_be_hidden()
    nurse.page.check("[name=sudden_onset][value=true]")
    assert not DIAGNOSIS_LIKE.search(nurse.page.inner_text("[data-if-sudden]"))
    nurse.press("Save, without the test")
    nurse.reads("A clinician must see this patient today. Tell one now.")
    close(nurse, "closing-urgent")


def sign_off(doctor, code, decision):
    doctor.page.goto("/worklist")
    doctor.tap(code)
    doctor.look(f"result-{code.lower()}")
    if doctor.width < 500:  # the advice, the finding and the printouts fit a phone's one screen
        last = doctor.page.locator(".actions.pair").bounding_box()
        assert last["y"] + last["height"] <= 800, code
    doctor.open("Sign this result off")
    doctor.page.select_option("[name=decision]", decision)
    doctor.reloads(doctor.says("Sign off"))


def enter_diagnosis(doctor, code, diagnosis):
    doctor.page.goto("/worklist")
    doctor.for_patient("awaiting_diagnosis", code, "Enter the diagnosis")
    doctor.page.select_option("[name=diagnosis]", diagnosis)
    doctor.look("patient")
    doctor.reloads(doctor.says("Save"))


@pytest.mark.usefixtures("_short_visits")
@pytest.mark.parametrize(("width", "language"), RUNS + [(375, "en"), (1024, "es")] * IS_LOOKED_AT)
@pytest.mark.long
def test_a_morning_of_six_patients_through_review_referral_and_diagnosis(
    chromium, tmp_path, pictures, width, language
):
    with served(tmp_path, Scene(seed=SEED), speed=None) as (device, url):
        add_staff(device)
        Pacer(device.station)
        messages = device.languages.load(language)
        admin, nurse, doctor = (
            Staff(chromium, url, width, pictures, messages, language) for _ in range(3)
        )
        admin.sign_in("admin")
        admin.page.goto("/admin")
        admin.page.fill("[autocomplete=organization]", "Clínica <Norte>")
        admin.fill(telephone="555 0100")
        admin.press("Save the clinic")
        admin.reads("Saved.")
        admin.look("settings")

        nurse.sign_in("nurse")
        nurse.look("worklist-empty")
        (leaflet,) = pdf_pages(nurse.page.request.get("/api/leaflet.pdf").body())
        assert "Clínica <Norte>" in leaflet
        assert not DIAGNOSIS_LIKE.search(leaflet)
        see_six_patients(nurse)

        ill, deaf, drowsy, silent, well, _ = (device.store.results.get(n) for n in range(1, 7))
        assert [r.advice.code for r in (ill, deaf, drowsy, silent, well)] == [
            "refer", "assess", "assess", "assess", "usual_care",
        ]  # fmt: skip
        assert (deaf.outcome, deaf.has(Code.HEARING_TOO_POOR)) == ("no_referral", True)
        assert "task_not_done" in silent.advice.because
        assert any("poor contact at P3" in warning for warning in ill.warnings)
        assert any("The patient may be drowsy" in warning for warning in drowsy.warnings)
        assert not ill.has(Code.NO_RESPONSE)  # its task was merely short
        withdrawal = nurse.says(
            "You can withdraw your data from research at any time. Your care will not change."
        )
        for number, has_consented in ((1, True), (2, False)):
            (handout,) = pdf_pages(
                nurse.page.request.get(f"/api/visits/{number}/handout.pdf").body()
            )
            assert "555 0100" in handout
            assert (withdrawal[:30] in handout) == has_consented

        doctor.sign_in("doctor")
        doctor.look("worklist-clinician")
        assert doctor.listed("same_day") == ["SUDDEN"]
        assert doctor.listed("to_review") == ["ILL", "DEAF", "DROWSY", "SILENT", "WELL"]
        decisions = {"SUDDEN": "same_day", "ILL": "refer", "DEAF": "no_referral"}
        decisions |= {"DROWSY": "repeat", "SILENT": "refer", "WELL": "no_referral"}
        for code, decision in decisions.items():
            sign_off(doctor, code, decision)
        doctor.look("result-signed")

        nurse.page.goto("/worklist")
        nurse.look("worklist-nurse")
        assert nurse.listed("not_yet_seen") == ["ILL", "SILENT"]
        assert (nurse.listed("to_review"), nurse.listed("due_again")) == ([], ["DROWSY"])
        nurse.for_patient("same_day", "SUDDEN", "They were seen")
        nurse.for_patient("not_yet_seen", "ILL", "They were seen")
        nurse.for_patient("not_yet_seen", "SILENT", "Declined, or not reached")
        enter_diagnosis(doctor, "ILL", "alzheimers")

        doctor.page.goto("/clinic-results")
        doctor.reads(
            "Referred, and never followed up to a diagnosis: {count} of {all}.", count=1, all=2
        )
        doctor.reads(
            "Sensitivity is unknown while only the referred are followed up: whoever was missed is "
            "among the others. Draw some of them at random, below."
        )
        doctor.look("clinic-results")
        doctor.page.select_option("[name=share]", "1")
        doctor.press("Draw at random")
        doctor.page.wait_for_url("**/worklist#not_yet_seen")
        doctor.look("worklist-drawn")
        assert doctor.listed("not_yet_seen") == ["DEAF", "WELL"]
        doctor.for_patient("not_yet_seen", "WELL", "They were seen")
        enter_diagnosis(doctor, "WELL", "control")
        doctor.page.goto("/clinic-results")
        doctor.look("clinic-results-drawn")
        expect(doctor.page.locator("#followed td")).to_have_text(
            ["1", "1", "0", "1", "0", "1", "0", "0", "1"]
        )
        expect(doctor.page.locator("#eeg .facts td")).to_have_text(
            [re.compile(r"100 ?% \(21 ?%"), doctor.says("not known"), doctor.says("not known")]
        )
        for each in (admin, nurse, doctor):
            assert each.faults == []
            each.context.close()
