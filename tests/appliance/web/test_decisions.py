"""The advice and the clinician's decision, on every view: in Chromium, and over random orders."""

import csv
import html
import io
import os
import random
import re
import shutil
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

import erpscreen
from erpscreen import Event
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.visits import RECORDING
from support import person
from support.documents import check_fhir, pdf_pages
from support.servers import Pacer, add_staff, client, served, sign_in
from support.signals import recording, scalp_eeg, write_edf

SEEDS = int(os.environ.get("ERPSCREEN_SEEDS", 3))
# Each decision: its name, its heading on the handout, and the filter that finds it.
DECISIONS = {
    "same_day": ("Urgent medical care today", "advises medical care today", "same_day"),
    "refer": ("Refer for assessment", "advises a closer look", "refer"),
    "assess": ("Assess memory in this clinic", "advises a memory check", "assess"),
    "no_referral": ("No referral", "no further tests", "usual_care"),
    "repeat": ("Repeat the test", "advises repeating the test", "repeat"),
}


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    with served(tmp_path_factory.mktemp("clinic"), speed=None) as (device, url):
        add_staff(device)
        device.url, device.pacer = url, Pacer(device.station)
        yield device


@pytest.fixture
def tablet(tablet):
    yield tablet
    assert [fault for each in tablet.opened for fault in each.faults] == []


def upload(nurse, path, code):
    nurse.page.set_input_files("[name=files]", path)
    nurse.tap("Read the files")
    nurse.admit(code)
    nurse.tap("Score the recording")
    nurse.page.wait_for_url("**/visits/*")
    return int(nurse.page.url.rpartition("/")[2])


def unfold(user, summary):
    user.page.reload()
    user.page.locator("summary", has_text=summary).evaluate("(e) => (e.parentNode.open = true)")


def add_score(nurse, test, points):
    unfold(nurse, "Enter another test's score")
    nurse.page.select_option("[name=test]", test)
    nurse.fill(score=points)
    nurse.reloads("Add the score")


def sign_off(doctor, decision, comment=""):
    unfold(doctor, re.compile("Sign (this|off)"))
    doctor.page.select_option("[name=decision]", decision)
    doctor.fill(comment=comment)
    doctor.reloads("Sign off")


def note(nurse, text):
    unfold(nurse, "Write the nurse's observations")
    nurse.fill(text=text)
    nurse.reloads("Save the observations")


def heads(user, words):
    expect(user.page.locator(".outcome h2").first).to_contain_text(words)


def printed(user, visit_id, name):
    return pdf_pages(user.context.request.get(f"/api/visits/{visit_id}/{name}.pdf").body())[0]


def is_green(element):
    red, green, blue = map(
        int, re.findall(r"\d+", element.evaluate("(e) => getComputedStyle(e).color"))[:3]
    )
    return green > red + 20 and green > blue + 20


def test_a_patient_whom_the_eeg_misses_is_not_reassured_and_her_referral_lasts(tablet, data):
    nurse = tablet("nurse", "/upload")
    visit_id = upload(nurse, person(data, 6), "MISSED")
    heads(nurse, "A clinician should assess memory")
    nurse.sees("The recording: No sign found")
    nurse.sees("missed 39% of people")
    add_score(nurse, "MMSE", "14")
    add_score(nurse, "MoCA", "15")
    note(nurse, "got lost twice")
    heads(nurse, "Advice: Refer for assessment")
    page_one, handout = printed(nurse, visit_id, "report"), printed(nurse, visit_id, "handout")
    order = [
        "Refer for assessment",
        "dementia range: MMSE 14/30, MoCA 15/30",
        "got lost twice",
        "No sign",
    ]
    assert sorted(order, key=page_one.index) == order
    assert not re.search("no referral|there are none|ratio", page_one, re.IGNORECASE)
    assert "We suggest a closer look" in handout
    assert not re.search(
        "kyiv|bissau|expert|\\(high\\)|\\(low\\)", nurse.page.inner_text("main") + handout
    )

    doctor = tablet("doctor", f"/visits/{visit_id}")
    sign_off(doctor, "refer", "memory clinic, soon")
    note(nurse, "appointment booked")
    heads(nurse, "Clinician's decision: Refer for assessment")
    nurse.sees("memory clinic, soon")
    assert "Your clinician advises a closer look" in printed(nurse, visit_id, "handout")
    bundle = nurse.context.request.get(f"/api/visits/{visit_id}/fhir").json()
    check_fhir(bundle)
    report = bundle["entry"][0]["resource"]
    codes = [each["coding"][0]["code"] for each in report["conclusionCode"]]
    assert (report["status"], codes) == ("final", ["refer", "refer", "no_referral"])
    nurse.tap("History")
    nurse.page.get_by_text("Filters", exact=True).click()
    nurse.page.select_option("[name=action]", label="Refer for assessment")
    nurse.reloads("Apply the filters")
    row = nurse.page.locator(".list tr", has_text="MISSED")
    expect(row.locator(".badge")).to_have_text(["! Clinician's decision: Refer for assessment"])


def test_a_low_score_after_a_sign_off_needs_another_look_and_keeps_its_history(tablet, tmp_path):
    nurse = tablet("nurse", "/upload")
    visit_id = upload(nurse, write_edf(tmp_path / "a.edf", scalp_eeg(seed=3)), "LATER")
    add_score(nurse, "IQCODE", "3.06")
    heads(nurse, "Advice: Usual care")
    assert not is_green(nurse.page.locator(".outcome h2"))
    doctor = tablet("doctor", f"/visits/{visit_id}")
    sign_off(doctor, "no_referral", "seems well")
    add_score(nurse, "MoCA", "12")
    heads(nurse, "needs another look: No referral")
    nurse.sees("the advice has changed to: Refer for assessment")
    nurse.sees("seems well", "another-look")
    assert "needs to look at this again" in printed(nurse, visit_id, "handout")
    doctor.page.goto("/history?awaiting_review=true&action=refer")
    expect(doctor.page.locator(".list tr", has_text="LATER")).to_contain_text("Needs another look")
    doctor.tap("LATER")
    doctor.page.select_option("[name=decision]", "refer")
    doctor.page.get_by_text("Write the nurse's observations").click()
    doctor.fill(text="letter sent")
    doctor.reloads("Save the observations")
    expect(doctor.page.locator(".outcome").first).to_be_in_viewport()
    doctor.reloads("Sign off")  # the choice has outlasted the other form
    heads(doctor, "Clinician's decision: Refer for assessment")
    doctor.sees("Earlier decisions: No referral (doctor")
    unfold(doctor, "Every decision")
    doctor.sees("seems well")
    assert doctor.examine() == []
    assert is_green(doctor.page.locator("output").first)  # as "Saved." is, so the check can tell


def test_sudden_confusion_says_a_clinician_today_before_any_cap(clinic, tablet):
    nurse = tablet("nurse", "/visit")
    warning = nurse.page.get_by_text("A clinician must see this patient today")
    expect(warning).to_be_hidden()
    nurse.page.check("[name=sudden_onset][value=true]")
    expect(warning).to_be_visible()
    nurse.admit("SUDDEN")
    expect(warning).to_be_hidden()
    nurse.page.check("[name=sudden_onset][value=true]")
    nurse.page.check("[name=concern][value='']")
    nurse.page.uncheck("[name=consent]")
    nurse.sees("Do not fit the cap", "sudden")
    nurse.tap("Save, without the test")
    nurse.tap("See the result")
    heads(nurse, "See a clinician today")
    assert clinic.station.visit is None
    (stored,) = clinic.store.visits.of_patient("SUDDEN")
    assert (stored.awaits_review, stored.person.concern) == (True, None)
    assert "Please see a clinician today" in printed(nurse, stored.id, "handout")


def test_animal_naming_is_timed_counted_and_saved_while_the_gel_settles(clinic, tablet):
    nurse = tablet("nurse", "/visit")
    page = nurse.page
    page.clock.install()
    page.reload()
    nurse.admit("ANIMALS")
    nurse.fill(schooling_years="4")
    nurse.tap("Begin the visit")
    nurse.tap("Start the minute")
    page.locator(".tally").click()
    page.clock.fast_forward(90_000)  # the tablet slept
    nurse.sees("nothing was saved")
    assert clinic.store.visits.of_patient("ANIMALS")[0].person.animals is None
    page.clock.run_for(2000)
    nurse.tap("Start the minute")
    page.locator(".tally").click(click_count=8)
    page.reload()
    expect(page.locator(".tally strong")).to_have_text("8")
    page.locator(".tally").click(click_count=4)
    nurse.tap("Take one back")
    nurse.sees("Cancel the minute", "naming")
    assert nurse.examine() == []
    nurse.tap("Check contact")
    nurse.sees("Finish or cancel the minute")
    page.clock.run_for(60_000)
    nurse.sees("Time is up")
    nurse.sees("Saved.")
    nurse.tap("Stop without a result")
    nurse.tap("See the result")
    nurse.sees("The patient named few animals in a minute: 11")
    unfold(nurse, "Animal naming")
    nurse.fill(animals="12")
    nurse.reloads("Save the count")
    nurse.sees("12, which is normal")


def test_animal_naming_can_be_skipped_and_leaves_with_its_step(tablet):
    nurse = tablet("nurse", "/visit")
    nurse.admit("SKIPS")
    nurse.tap("Begin the visit")
    nurse.tap("Skip animal naming")
    expect(nurse.page.locator("#naming")).to_be_hidden()
    nurse.page.reload()
    nurse.sees("Start the minute")
    for button in ("Check contact", "Continue"):
        nurse.tap(button)
    nurse.sees("Put the headphones on")
    expect(nurse.page.locator("#naming")).to_be_hidden()


@pytest.mark.parametrize("language", ["en", pytest.param("es", marks=pytest.mark.long)])
def test_no_flag_of_the_command_reaches_a_nurse(tablet, tmp_path, language):
    marks = [Event(5, "eyes closed"), Event(50, "phase B")]
    nurse = tablet("nurse", "/upload")
    path = write_edf(tmp_path / "a.edf", scalp_eeg(70, seed=ord(language[1])), events=marks)
    assert "--ignore LABEL" in " ".join(erpscreen.screen(path).warnings)
    nurse.page.set_input_files("[name=files]", path)
    nurse.tap("Read the files")
    nurse.sees("pass over them with \u201cIgnore it\u201d.")
    review = nurse.page.url

    def has_no_flag(url):
        nurse.page.goto(f"{url}language={language}")
        text = nurse.page.locator("main").text_content()
        return "\u201c" in text and not re.search(r"--\w|LABEL|ETIQUETA", text)

    assert has_no_flag(f"{review}?unit=parsec&")
    assert has_no_flag(f"{review}?")
    nurse.page.goto(review)
    nurse.admit(f"FLAG-{language}")
    nurse.tap("Score the recording")
    nurse.page.wait_for_url("**/visits/*")
    assert has_no_flag(f"{nurse.page.url}?")


class Record:
    """Changes one visit through the server, and keeps its own account of what was decided."""

    def __init__(self, clinic, admin, sample, seed):
        self.store, self.admin, self.sample, self.rng = (
            clinic.store,
            admin,
            sample,
            random.Random(seed),
        )
        self.code, self.age = f"R{seed}-0", 70
        intake = Intake(code=self.code, age=self.age, consent=True, research_consent=True)
        self.id = self.store.visits.begin(
            intake, protocol="adaptive", operator="nurse", simulated=False
        )
        shutil.copy(sample.path, self.store.visits.folder(self.id))
        self.store.finish(self.id, "completed", self.any_result(), {})
        self.api, self.decided, self.signed_on = f"/api/visits/{self.id}", [], None

    def any_result(self):
        outcome = self.rng.choice(["no_referral", "no_referral", "inconclusive", "refer"])
        return self.sample.result.model_copy(update={"outcome": outcome})

    def send(self, method, path, body=None):
        self.admin.request(method, self.api + path, json=body).raise_for_status()

    def visit(self):
        return self.admin.get(self.api).json()["visit"]

    def score_again(self):
        self.store.results.add(self.id, self.any_result())

    def note(self):
        before = self.visit()["needs_another_look"]
        self.send("PUT", "/observations", {"text": f"note {self.rng.random()}"})
        assert self.visit()["needs_another_look"] == before

    def add_score(self):
        score = {"test": "MoCA", "score": self.rng.choice([12, 22, 28, 29])}
        self.send("POST", "/cognitive-scores", score | {"taken_on": str(self.store.clock.today())})

    def remove_score(self):
        for (score_id,) in self.store.database.rows(
            "SELECT id FROM cognitive_scores WHERE code = ? LIMIT 1", self.code
        ):
            self.send("DELETE", f"/cognitive-scores/{score_id}")

    def answer(self):
        self.send(
            "PUT",
            "/memory",
            {
                "concern": self.rng.choice([None, False, True]),
                "sudden_onset": self.rng.random() < 0.2,
            },
        )

    def name_animals(self):
        self.send("PUT", "/animal-naming", {"animals": self.rng.choice([None, 5, 20])})

    def correct(self):
        self.age += 1
        self.code = self.rng.choice([self.code, f"{self.code.partition('-')[0]}-{self.age}"])
        self.send("PUT", "", {"code": self.code, "age": self.age})
        self.signed_on = None

    def sign_off(self):
        decision, comment = self.rng.choice(list(DECISIONS)), f"comment {self.rng.random()}"
        result = self.rng.choice(self.store.results.of_visit(self.id)).id
        self.send("PUT", "/review", {"result": result, "decision": decision, "comment": comment})
        self.decided.append((decision, comment))
        self.signed_on = self.visit()["advice"]

    def text(self, path, **query):
        return html.unescape(self.admin.get(path, params=query).raise_for_status().text)

    def check(self):
        visit, shown = self.visit(), self.rng.choice(self.store.results.of_visit(self.id)).id
        assert [(each["decision"], each["comment"]) for each in visit["reviews"]] == self.decided
        report = self.admin.get(f"{self.api}/fhir?result={shown}").json()["entry"][0]["resource"]
        first = report["conclusionCode"][0]["coding"][0]["code"]
        exported = list(csv.DictReader(io.StringIO(self.text("/api/admin/measures.csv"))))
        mark = self.store.patients.get(self.code).export_id
        (row,) = (each for each in exported if each["participant_id"].endswith(mark))
        assert row["advice"] == visit["advice"]["code"]
        if not self.decided:
            assert (first, report["status"]) == (visit["advice"]["code"], "preliminary")
            return
        (decision, comment), is_stale = self.decided[-1], visit["needs_another_look"]
        if self.signed_on is None or self.signed_on["code"] != visit["advice"]["code"]:
            assert is_stale
        elif self.signed_on == visit["advice"] and decision in ("refer", "same_day"):
            assert not is_stale
        assert (visit["decision"], first, row["decision"]) == (decision,) * 3
        assert (report["status"], visit["awaits_review"]) == (
            "preliminary" if is_stale else "final",
            is_stale,
        )
        name, told, action = DECISIONS[decision]
        documents = [
            self.text(path, result=shown)
            for path in (f"/visits/{self.id}", f"{self.api}/report", f"{self.api}/summary")
        ]
        lists = [
            self.text("/history", q=self.code, action=action),
            self.text(f"/visits/{self.id}/patient"),
        ]
        is_unseen_emergency = is_stale and visit["advice"]["code"] == "same_day" != decision
        for text in (*documents, *lists):
            if is_unseen_emergency and text in documents:
                text = text.split("Advice: See a clinician today", 1)[1]
                text = text[text.index("use the emergency service") :]
            assert re.search(r"(Clinician's decision|Advice)[^:]*: ([\w ]+\w)", text).groups() == (
                "Clinician's decision",
                name,
            )
            assert ("eeds another look" in text) == is_stale
        assert all(comment in text for text in documents)
        handout = self.text(f"{self.api}/handout", result=shown)
        assert (told in handout, "look at it again" in handout) == (True, is_stale)
        assert "has not looked" not in handout
        if decision in ("refer", "no_referral"):
            for outcome in ("refer", "no_referral"):
                found = self.admin.get(
                    "/api/visits", params={"q": self.code, "outcome": outcome}
                ).json()
                assert bool(found) == (outcome == decision)


@pytest.fixture(scope="module")
def sample(tmp_path_factory, bundle):
    path = write_edf(tmp_path_factory.mktemp("sample") / RECORDING, scalp_eeg(2))
    return SimpleNamespace(path=path, result=erpscreen.screen(recording(scalp_eeg()), model=bundle))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, SEEDS))]
)
def test_in_any_order_every_view_agrees_on_the_decision_and_none_is_lost(clinic, sample, seed):
    with client(clinic.url) as admin:
        record = Record(clinic, sign_in(admin, "admin"), sample, seed)
        steps = [
            *(
                record.score_again,
                record.note,
                record.add_score,
                record.remove_score,
                record.answer,
            ),
            *(record.name_animals, record.correct, record.sign_off, record.sign_off),
        ] * 2
        record.rng.shuffle(steps)
        for step in steps:
            step()
            record.check()
