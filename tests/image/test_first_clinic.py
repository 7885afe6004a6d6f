"""From a new card to a restored one, with a browser alone. The patient is SIMULATED."""

import time
from contextlib import closing
from functools import partial

import pytest
from playwright.sync_api import expect

from erpscreen.appliance.equipment.mixer import CEILING_DB
from support.bench import PORT, Bench
from support.documents import decrypted_zip, pdf_pages
from support.owner import PASSPHRASE
from support.qemu import CODE, wait_for
from support.servers import PASSWORD
from support.tablet import Tablet

PATIENT = "SIM-ZEBRA-7741"


def encrypt(owner, choice):
    owner.page.goto("/")
    owner.sees("Restore a backup", "first-screen")
    owner.tap(choice)
    owner.fill(code=CODE.upper(), passphrase=PASSPHRASE, again=PASSPHRASE)
    owner.sees("Choose the box's passphrase", "passphrase")
    owner.tap("Encrypt the card")
    owner.sees("Recovery key of erpscreen", "recovery-key")
    key = owner.page.locator(".recovery-key").inner_text().strip()
    owner.fill(key_ending=key[-4:])
    owner.tap("I have kept it")
    return key


def sign_in(owner):
    owner.sees("Forgotten your password?")
    owner.fill(name="admin", password=PASSWORD)
    owner.page.get_by_role("button", name="Sign in").click()


def check_the_trigger(owner):
    """It rightly fails if the host stalls QEMU, as the sounds then lose time. So it may be repeated."""
    for attempt in range(1, 7):
        owner.reloads("Check the trigger")
        said = owner.page.get_by_text("of the pulses arrived").inner_text()
        print(f"Trigger check {attempt}: {said}")
        if "arrived," in said:
            break
    owner.sees("of the pulses arrived,", "trigger")


def check_the_equipment(owner, bench):
    owner.sees("Check the amplifier")
    owner.tap("Settings")
    owner.page.get_by_text("Equipment", exact=True).click()
    # QEMU's serial chip has another product id than the Cyton's dongle, so it is not searched for.
    owner.fill(port=PORT)
    owner.tap("Save settings")
    owner.sees("Saved.")
    owner.tap("Guided set-up")
    bench.patient.instruct("bench")
    owner.tap("Check the amplifier")
    owner.sees("packets a second", "amplifier")
    owner.tap("Next")
    owner.fill(percent="60")  # less than the adapter has when it is plugged in
    owner.reloads("Set the volume")
    owner.tap("Play the tone")
    owner.sees("Read the sound level meter now")
    wait_for(lambda: bench.meter_db() > 30, 60)
    time.sleep(2)
    reading = f"{bench.meter_db():.1f}"
    owner.fill(through_splitter_db=reading, straight_in_db=reading)
    owner.tap("Save the calibration")
    owner.sees("dB SPL at full scale", "sound")
    owner.tap("Next")
    check_the_trigger(owner)
    owner.tap("Next")
    owner.page.select_option("[name=key_device]", index=1)
    owner.tap("Check the button")
    owner.sees("Press the patient's button now")
    bench.patient.instruct("button")
    owner.sees("The USB button works")


def attend(nurse, bench):
    def start(button, step, then):
        nurse.tap(button)
        expect(nurse.page.get_by_role("button", name="Pause")).to_be_visible()
        bench.patient.instruct(step)
        expect(nurse.page.get_by_text(then).first).to_be_visible(timeout=400_000)

    nurse.tap("Visit")
    nurse.admit(PATIENT)
    nurse.tap("Begin the visit")
    nurse.tap("Check contact")
    nurse.sees("Every electrode has good contact")
    nurse.tap("Continue")
    start("Start the hearing check", "hearing", "Look at that spot")
    start("Start with eyes open", "open_eyes", "Close your eyes")
    start("Start the rest", "rest", "The rest is over")
    start("Start the practice", "practice", "unusual sounds")
    start("Start the task", "oddball", "Pz, in")

    bench.unplug("amplifier")
    nurse.sees("not plugged in", "no-amplifier")
    bench.plug_amplifier()
    nurse.sees("The amplifier is back")
    start("Resume", "oddball", "Keep the room quiet")
    time.sleep(10)
    bench.unplug("sound")
    nurse.sees("plug it in", "no-sound")
    bench.plug_sound()
    time.sleep(8)
    start("Resume", "oddball", "Keep the room quiet")
    time.sleep(10)
    bench.unplug("button")
    time.sleep(3)
    bench.plug_button()

    def has_ended():
        if nurse.page.get_by_text("Have a short rest").is_visible():
            nurse.tap("Resume")
        return nurse.page.wait_for_timeout(2000) or nurse.page.url.endswith("/closing")

    wait_for(has_ended, 900)


def download(owner, link, path):
    with owner.page.expect_download() as started:
        link.click()
    started.value.save_as(path)
    return path


def test_from_a_new_card_through_a_visit_to_a_second_card(new_box, chromium, pictures, tmp_path):
    box = new_box()
    with closing(Bench(box)) as bench:
        box.switch_on(*bench.qemu_options())
        bench.plug_amplifier(), bench.plug_sound(), bench.plug_button()
        print(f"\nEMULATED: {box.wait_for_page():.0f} s from power to page")
        owner = Tablet(chromium, box.url, 800, pictures)
        first_key = encrypt(owner, "New clinic")
        owner.sees("Create an administrator", "administrator")
        owner.fill(name="admin", password=PASSWORD, password_again=PASSWORD)
        owner.tap("Create")
        sign_in(owner)
        check_the_equipment(owner, bench)
        attend(owner, bench)
        loudest_db, (before, after) = bench.loudest_db(), bench.burst_peaks()
    print(f"The loudest 100 ms had {loudest_db:.1f} dB SPL")
    assert 60 < loudest_db <= CEILING_DB
    assert after == pytest.approx(before, rel=0.01)  # the volume was put back

    visit = owner.page.evaluate("fetch('/api/visits/1').then((answer) => answer.json())")
    result = visit["result"]
    print(
        result["outcome"], [finding["code"] for finding in result["findings"]], result["behaviour"]
    )
    assert result["outcome"] in ("no_referral", "inconclusive")
    assert result["erp"]["Pz"]["difference"]["amplitude_uv"] > 3
    owner.page.goto("/visits/1")
    report = download(owner, owner.page.locator("[href*='report.pdf']").first, tmp_path / "a.pdf")
    assert PATIENT in pdf_pages(report.read_bytes())[0]
    owner.page.goto("/admin/box")
    owner.sees("The box runs erpscreen", "box")
    links = partial(owner.page.get_by_role, "link")
    backup = download(owner, links(name="Download a backup"), tmp_path / "backup.gpg")
    support = download(owner, links(name="Download the support"), pictures / "support")
    assert "Out of memory" not in support.read_text()
    owner.tap("Shut down")
    owner.sees("and then unplug it", "shut-down")
    expect(links()).to_have_count(0)
    wait_for(lambda: not box.is_on)

    assert PATIENT.encode() not in backup.read_bytes() + support.read_bytes()
    assert not box.card_holds(PATIENT, PASSPHRASE, first_key)
    assert box.card_holds("has started from this card")  # so the search can find something
    with decrypted_zip(backup.read_bytes(), PASSPHRASE, tmp_path) as archive:
        assert PATIENT.encode() in archive.read("erpscreen.sqlite")

    second = new_box().switch_on()
    second.wait_for_page()
    owner = Tablet(chromium, second.url, 375, pictures)
    assert encrypt(owner, "Restore a backup") != first_key
    owner.sees("A backup on this tablet", "restore")
    owner.page.set_input_files("[name=file]", backup)
    owner.tap("Restore this file")
    sign_in(owner)
    owner.sees("The backup was restored", "restored")
    restored = owner.page.evaluate("fetch('/api/visits/1').then((answer) => answer.json())")
    assert (restored["result"], restored["patient"]) == (result, visit["patient"])
    assert box.boot.read("status.txt") != second.boot.read("status.txt")  # the fingerprints
