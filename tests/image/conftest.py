import os
import subprocess

import pytest

from support import ROOT, need
from support.qemu import U_BOOT, Box

COMPRESSED, UPDATE = ROOT / "dist/erpscreen.img.xz", ROOT / "dist/erpscreen.raucb"


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    if not (COMPRESSED.exists() and U_BOOT.exists()):
        pytest.fail("Run `make image`, and install the packages that docs/development.md lists.")
    assert COMPRESSED.stat().st_size <= 600e6
    path = tmp_path_factory.mktemp("image") / "erpscreen.img"
    with path.open("wb") as file:
        subprocess.run([need("xz"), "-dc", "-T0", COMPRESSED], stdout=file, check=True)
    yield path
    path.unlink()


@pytest.fixture
def update():
    return UPDATE


@pytest.fixture
def new_box(image, tmp_path):
    boxes = []

    def make(**options):
        boxes.append(Box(image, tmp_path / f"box{len(boxes)}", **options))
        return boxes[-1]

    yield make
    for box in boxes:
        box.switch_off()
        if "ERPSCREEN_KEEP_CARDS" not in os.environ:
            box.card.unlink()


@pytest.fixture
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        options = ["--disable-quic", "--ignore-certificate-errors"]
        browser = playwright.chromium.launch(executable_path=need("chromium"), args=options)
        yield browser
        browser.close()
