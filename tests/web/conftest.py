import os
from pathlib import Path

import pytest

from support import need


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    path = need("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture
def pictures(tmp_path):
    """Set ERPSCREEN_SCREENSHOTS to a folder, to look at every screen afterwards."""
    folder = Path(os.environ.get("ERPSCREEN_SCREENSHOTS", tmp_path))
    folder.mkdir(exist_ok=True)
    return folder
