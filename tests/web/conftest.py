import os
from pathlib import Path

import pytest

from erpscreen.web.access import accounts
from support import need


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    path = need("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture(scope="module", autouse=True)
def _quick_passwords():
    """Servers in this process hash with less work. Those that a command starts use the real amount."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(accounts._scrypt, "__defaults__", (1 << 8, 8, 1))
        yield


@pytest.fixture
def pictures(tmp_path):
    """Set ERPSCREEN_SCREENSHOTS to a folder, to look at every screen afterwards."""
    folder = Path(os.environ.get("ERPSCREEN_SCREENSHOTS", tmp_path))
    folder.mkdir(exist_ok=True)
    return folder
