"""Renew the manual's pictures of the page and the report, from one SIMULATED visit: `make pictures`."""

import io
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import Browser, sync_playwright

from erpscreen import Event
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.simulation.rig import Scene
from erpscreen.appliance.web.context import Device
from support.imitated_box import ImitatedBox
from support.owner import set_up
from support.records import add_visit
from support.servers import PASSWORD, Pacer, client, served
from support.signals import scalp_eeg, write_edf
from support.tablet import Tablet

IMAGES = Path(__file__).parents[1] / "docs" / "images"
PATIENT = Profile(
    alpha_hz=8.2, alpha_size=1.4, theta_size=0.27, p3b_uv=10, p3b_ms=420, blinks_per_min=6
)


def keep(name: str, png: bytes) -> None:
    """With few colours, so that the repository stays small."""
    few = (
        Image.open(io.BytesIO(png))
        .convert("RGB")
        .quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
    )
    few.save(IMAGES / f"{name}.png", optimize=True)


def photograph(name: str, tablet: Tablet, down_to: str) -> None:
    """From the top of the page to the foot of the first element that `down_to` selects."""
    tablet.page.wait_for_load_state()
    tablet.page.evaluate("scrollTo(0, 0); document.activeElement.blur()")
    tablet.page.mouse.move(0, 0)
    box = tablet.page.locator(down_to).first.bounding_box()
    clip = {"x": 0, "y": 0, "width": tablet.width, "height": box["y"] + box["height"] + 12}
    keep(name, tablet.page.screenshot(full_page=True, clip=clip))


def visit(nurse: Tablet, device: Device) -> None:
    pacer, rig = Pacer(device.station), device.station.hardware
    nurse.page.goto("/visit")
    nurse.admit("SIM-0042")
    nurse.page.check("[name=concern][value=true]")
    nurse.fill(schooling_years="10")
    nurse.tap("Begin the visit")
    nurse.sees("Check contact")
    nurse.fill(animals="11")
    nurse.tap("Save the count")
    nurse.sees("Saved.")
    rig.patient.ohms[[3, 6]] = 400_000, 50_000
    nurse.tap("Check contact")
    nurse.sees("Pz. Not touching")
    photograph("contact", nurse, "[data-panel=contact]")
    rig.patient.ohms[:] = 8000
    nurse.tap("Check again")
    nurse.sees("Every electrode has good contact")
    for button in (
        "Continue",
        "Start the hearing check",
        "Start with eyes open",
        "Start the rest",
        "Start the practice",
    ):
        nurse.tap(button)
    nurse.sees("unusual sounds")
    pacer.go_on(to=lambda under_way: under_way.step.progress.clean.get("target", 0) >= 19)
    nurse.tap("Start the task")
    pacer.arrive()
    nurse.sees("19 target")
    photograph("task", nurse, "[data-panel=signal]")
    pacer.go_on()
    resume, result = (
        nurse.page.get_by_text(name, exact=True) for name in ("Resume", "See the result")
    )
    resume.or_(result).wait_for()
    if resume.is_visible():
        resume.click()
    nurse.tap("See the result")
    nurse.sees("Next step")
    photograph("result", nurse, "main")
    nurse.page.goto("/visit")
    nurse.page.get_by_text("How to fit the cap").click()
    keep("fitting", nurse.page.locator(".fitting").screenshot())


def worklist(nurse: Tablet, device: Device) -> None:
    add_visit(device.store, "SIM-0017", "refer", days_ago=45, decision="refer", simulated=True)
    add_visit(device.store, "SIM-0003", days_ago=380, decision="no_referral", simulated=True)
    add_visit(device.store, "SIM-0043", "no_result", sudden_onset=True, simulated=True)
    nurse.page.goto("/worklist")
    photograph("worklist", nurse, "#to_review")


def report(nurse: Tablet) -> None:
    pdf = nurse.context.request.get("/api/visits/1/report.pdf").body()
    for number, name in ((1, "report"), (2, "report-measures")):
        pages = ("-f", str(number), "-l", str(number))
        drawn = subprocess.run(
            ["pdftoppm", "-png", "-r", "100", *pages], input=pdf, capture_output=True, check=True
        )
        keep(name, drawn.stdout)


def upload(nurse: Tablet, scratch: Path) -> None:
    marks = [Event(5, "eyes closed"), Event(50, "phase B")]
    nurse.page.goto("/upload")
    nurse.page.set_input_files(
        "[name=files]", write_edf(scratch / "visit.edf", scalp_eeg(90), events=marks)
    )
    nurse.tap("Read the files")
    nurse.page.wait_for_url("**/upload/*")
    photograph("upload", nurse, ".actions")


def group(chromium: Browser, scratch: Path) -> None:
    cohort, out = scratch / "cohort", scratch / "results"
    simulate = ("erpscreen_train", "simulate", cohort, "--people=40", "--stimuli=100")
    for command in (simulate, ("erpscreen", "screen", cohort, "--out", out)):
        subprocess.run([sys.executable, "-m", *command], check=True)
    page = chromium.new_page(viewport={"width": 1200, "height": 1040})
    page.goto((out / "group.html").as_uri())
    keep("group", page.screenshot())


def box(chromium: Browser, scratch: Path) -> None:
    (scratch / "box").mkdir()
    with pytest.MonkeyPatch.context() as patch, closing(ImitatedBox(scratch / "box", patch)) as box:
        box.switch_on(more="Wi-Fi password = for the picture")
        with client(box.url) as browser:
            set_up(browser)
            browser.get("/api/admin/backup.zip.gpg")
            cookie = {"name": "erpscreen_session", "value": browser.cookies["erpscreen_session"]}
        owner = Tablet(chromium, box.url, 700, scratch)
        owner.context.add_cookies([cookie | {"url": box.url}])
        owner.page.goto("/admin/box")
        photograph("box", owner, "main section >> nth=3")


def main(chromium: Browser, scratch: Path) -> None:
    with served(scratch / "data", Scene(profile=PATIENT), speed=None) as (device, url):
        device.accounts.save_user("admin", "administrator", PASSWORD)
        nurse = Tablet(chromium, url, 1024, scratch, unfold=False)
        for name, role in (("admin", "administrator"), ("nurse", "operator")):
            session = device.accounts.open_session(name, role)
            nurse.context.add_cookies([{"name": "erpscreen_session", "value": session, "url": url}])
            if role == "administrator":
                nurse.page.goto("/admin/equipment?stage=sound")
                photograph("set-up", nurse, "main")
        visit(nurse, device)
        report(nurse)
        upload(nurse, scratch)
        worklist(nurse, device)
    box(chromium, scratch)
    group(chromium, scratch)


if __name__ == "__main__":
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        main(
            playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=["--disable-quic"]
            ),
            Path(folder),
        )
